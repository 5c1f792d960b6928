import { resolve } from 'node:path'
import { StitchError, usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { type FileLine, hasFilesFor, parseFileLine } from '../build/added-files.ts'
import type { App } from '../build/app.ts'
import { buildsOn, openBase, type PlatformBuild, platformsOn, scratch } from '../build/base.ts'
import { BuildContext } from '../build/context.ts'
import { openGoApp } from '../build/go/app.ts'
import { prefixFromEnvironment, repositoryFor } from '../build/naming.ts'
import { openNodeApp } from '../build/node/app.ts'
import { koScheme } from '../kubernetes/image-uses.ts'
import { formatPlatform, isEveryPlatform, matchesAny, type Platform } from '../oci/platform.ts'
import { isTag } from '../oci/reference.ts'
import type { Options } from '../options/table.ts'
import { isFileLocation, parseLocation } from '../stores/location.ts'
import type { CommandContext } from './context.ts'
import { buildImages } from './steps/build-images.ts'
import { deliver } from './steps/deliver.ts'
import { waiveTrustInSlots } from './steps/demand-trust.ts'

export async function build(options: Options, context: CommandContext): Promise<void> {
  context.outcome.writeStatus = 'Nothing was pushed.'
  context.outcome.set({ published: false, passed: false, findings: [] })
  const files = options.files.map(parseFileLine)
  if (files.length + options.entrypoint.length === 0 && !options.app) {
    if (options.join !== undefined && !options.naming) return finishJoin(options, context)
    throw usageError(
      'There is nothing to build: `files`, `entrypoint` and `app` are empty.',
      'Set one. If it comes from an expression, check that it has a value.',
    )
  }
  const buildContext = new BuildContext(context, fileTargetsOf(options, context))
  const app = await openApp(options, buildContext)
  const destination = destinationOf(app, options, context)
  const base = await buildContext.base(options.base ?? app?.defaults.base ?? scratch)
  const platforms = platformsOn(base, options.platforms).filter((one) => !matchesAny(options.excludePlatforms, one))
  const builds = buildsOn(base, platforms)
  await deliver(
    async () => {
      const own = options.join === undefined ? builds : await buildsOfThisJob(builds, files, context)
      return buildImages({ app, files, entrypoint: options.entrypoint }, base, own, options, buildContext)
    },
    { ...options, ...destination, platforms: requiredPlatforms(options, platforms) },
    context,
  )
}

/** The last step of a `join`: it publishes what the jobs have built, or fails. The base only says what `all` means. */
async function finishJoin(options: Options, context: CommandContext): Promise<void> {
  const platforms = isEveryPlatform(options.platforms)
    ? [...platformsOn(await openBase(options.base ?? scratch, context), options.platforms)]
    : options.platforms
  const settings = waiveTrustInSlots({ ...options, platforms }, context.log)
  await deliver(async () => ({ sources: [], waived: [] }), settings, context)
}

async function openApp({ app, platforms, naming }: Options, buildContext: BuildContext): Promise<App | undefined> {
  if (app?.startsWith(koScheme)) return openGoApp(app.slice(koScheme.length), platforms, buildContext)
  if (app) return openNodeApp(app, buildContext)
  if (naming) throw usageError('`naming` names the repository of an `app`, and there is none.', 'Leave it out.')
  return undefined
}

/** `repository` and full tags mean what they mean in `create`. Only `naming` or KO_DOCKER_REPO makes a name for an app. */
function destinationOf(
  app: App | undefined,
  options: Options,
  { env }: CommandContext,
): Pick<Options, 'repository' | 'tags'> {
  const { repository, tags, naming } = options
  const isSpelledOut = repository !== undefined || (tags[0] !== undefined && !isTag(tags[0]))
  if (!app || (isSpelledOut && !naming)) return { repository, tags }
  const prefix = repository ?? prefixFromEnvironment(env)
  if (!prefix && options.dryRun && !naming) return { repository, tags }
  if (!prefix) throw usageError(`Nothing says where ${app.name} goes.`, 'Set `repository`, or KO_DOCKER_REPO.')
  return {
    repository: repositoryFor(prefix, app.name, naming ?? app.defaults.naming),
    tags: tags.length > 0 || options.pushByDigest ? tags : ['latest'],
  }
}

/**
 * What the index must hold, and nothing else. Under `append` that is more than is built. Under `all` the user has
 * not said, so that `dropped-platform` notices a base that has lost one.
 */
function requiredPlatforms({ platforms, append, join }: Options, built: readonly Platform[]): Options['platforms'] {
  if (join !== undefined) return isEveryPlatform(platforms) ? [...built] : platforms
  return append || isEveryPlatform(platforms) ? [] : platforms
}

function fileTargetsOf({ tags }: Options, { cwd }: CommandContext): string[] {
  return tags
    .filter(isFileLocation)
    .map(parseLocation)
    .flatMap((location) => (location.kind === 'file' ? [resolve(cwd, location.path)] : []))
}

/** A job of a `join` builds the platforms whose files it has. */
async function buildsOfThisJob(
  builds: readonly PlatformBuild[],
  files: readonly FileLine[],
  { cwd }: CommandContext,
): Promise<PlatformBuild[]> {
  const isHere = await Promise.all(builds.map(({ wanted }) => hasFilesFor(files, wanted, cwd)))
  if (isHere.includes(true)) return builds.filter((_, at) => isHere[at])
  const platforms = builds.map(({ wanted }) => formatPlatform(wanted)).join(', ')
  const message = `This job has the files of none of ${platforms}. In ${cwd} it looked for:${itemize(files.map(({ source }) => source))}`
  throw new StitchError('not-found', message, { remedy: 'Check `files`, and the step that builds them.' })
}
