import { usageError } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { assemble, type BuildSpec } from '../../build/assemble.ts'
import type { Base, PlatformBuild } from '../../build/base.ts'
import type { BuildContext } from '../../build/context.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'

/** Makes the images that `deliver` takes as its sources. */
export async function buildImages(
  spec: Omit<BuildSpec, 'family'>,
  { source, images }: Base,
  builds: readonly PlatformBuild[],
  options: Options,
  buildContext: BuildContext,
): Promise<Resolved> {
  const { log } = buildContext.context
  if (builds.length === 0) throw usageError('`exclude-platforms` leaves no platform to build.', 'Set `platforms`.')
  if (!source && options.signers.length > 0)
    throw usageError('`signers` vouch for the base of a build, and scratch has none.', 'Leave out `signers`.')
  if (source) log.info(`The base ${source.label} is ${source.root.descriptor.digest}`)
  if (options.platforms.length === 0 && images.length !== 1) {
    const names = builds.map(({ platform }) => formatPlatform(platform)).join(', ')
    log.notice(`\`platforms\` is empty, so only ${names} is built.`)
  }
  const family = options.format === 'docker' ? 'docker' : 'oci'
  const sources = await settleAll(builds.map((build) => assemble({ ...spec, family }, build, buildContext)))
  return { sources, waived: [] }
}
