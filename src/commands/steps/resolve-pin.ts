import { hasCode, StitchError, throwAny } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { quote } from '../../base/text.ts'
import { flatten } from '../../graph/flatten.ts'
import { withManifest } from '../../graph/read.ts'
import { imagesIn, platformsIn, type Source } from '../../graph/source.ts'
import type { ImageUse } from '../../kubernetes/image-uses.ts'
import { canRun } from '../../kubernetes/scheduling.ts'
import { formatPlatform, isEveryPlatform, type Platform } from '../../oci/platform.ts'
import { parseReference, type Reference } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import type { CommandContext } from '../context.ts'
import { demandTrust } from './demand-trust.ts'

/** Checks an image that YAML names, and gives its name, as it is written, with tag and digest. */
export async function pinImage(
  uses: readonly [ImageUse, ...ImageUse[]],
  options: Options,
  context: CommandContext,
): Promise<string> {
  const [{ image }] = uses
  const { repository, tag, digest } = parseImage(image)
  const store = context.stores.repository(repository)
  const source = { store, root: await store.resolve(digest ?? tag ?? 'latest'), label: image }
  const listed = isEveryPlatform(options.platforms) ? [] : options.platforms
  const nodes = listed.filter((platform) => uses.some(({ runsOn }) => runsOn(platform)))
  await settleAll([requireNodePlatforms(source, nodes), demandTrust(source, options, context)])
  return digest ? image : `${image}${tag ? '' : ':latest'}@${source.root.descriptor.digest}`
}

/** Stricter than `images`: the cluster will read this text. A fault in it is the file's, not the call's. */
function parseImage(image: string): Reference {
  const remedy = 'Write it as host/repository:tag, in lower case. A template must be rendered first.'
  try {
    const reference = parseReference(image)
    const hasCapitals = reference.lowered && /[A-Z]/.test(image.replace(/^[^/]*[.:][^/]*\/|[:@][^/]*$/g, ''))
    if (!hasCapitals && !image.includes('://')) return reference
  } catch (cause) {
    throw hasCode(cause, 'usage') ? new StitchError('invalid', cause.message, { remedy, cause }) : cause
  }
  throw new StitchError('invalid', `Kubernetes does not take ${quote(image)} as an image.`, { remedy })
}

async function requireNodePlatforms(source: Source, nodes: readonly Platform[]): Promise<void> {
  if (nodes.length === 0) return
  const images = imagesIn((await flatten(source)).entries)
  const offered = [...new Set(platformsIn(images).map(formatPlatform))].join(', ') || 'no platform'
  const faults = nodes.map(async (node): Promise<StitchError[]> => {
    const fitting = images.filter(({ descriptor: { platform } }) => platform && canRun(node, platform))
    // A clean-up of untagged manifests leaves an index that lists what is gone.
    const problem = (await Promise.all(fitting.map(withManifest))).find((entry) => entry.problem)?.problem
    if (fitting.length > 0 && !problem) return []
    const reason = problem?.message ?? `It has: ${offered}.`
    return [
      new StitchError('finding', `${source.label} would not run on ${formatPlatform(node)}. ${reason}`, {
        title: problem ? 'missing-content' : 'missing-platform',
        remedy: 'Use an image that has this platform, or keep the pod off such nodes with a nodeSelector.',
      }),
    ]
  })
  throwAny((await Promise.all(faults)).flat())
}
