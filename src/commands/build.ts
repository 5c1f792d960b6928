import { resolve } from 'node:path'
import { StitchError, usageError } from '../base/errors.ts'
import { once } from '../base/tasks.ts'
import { itemize } from '../base/text.ts'
import { type FileLine, hasFilesFor, parseFileLine } from '../build/added-files.ts'
import type { App } from '../build/app.ts'
import { buildImages } from '../build/assemble.ts'
import { buildsOn, openBase, type PlatformBuild, platformsOn, scratch } from '../build/base.ts'
import { BuildContext } from '../build/context.ts'
import { openGoApp } from '../build/go/app.ts'
import { parseInstructions } from '../build/instructions.ts'
import { prefixFromEnvironment, repositoryFor } from '../build/naming.ts'
import { openNodeApp } from '../build/node/app.ts'
import type { Resolved } from '../graph/resolve.ts'
import { requiredPlatforms } from '../index/select.ts'
import { koScheme } from '../kubernetes/image-uses.ts'
import { formatPlatform, isEveryPlatform, type Platform } from '../oci/platform.ts'
import { isTag } from '../oci/reference.ts'
import type { EntryOptions } from '../options/entries.ts'
import type { Options } from '../options/table.ts'
import { withLayerTarget } from '../pipeline/sources.ts'
import { isFileLocation, parseLocation } from '../stores/location.ts'
import type { RunContext } from '../stores/stores.ts'
import type { Target } from '../tags/targets.ts'
import { join, withoutSigners } from './join.ts'
import { type IndexTask, openTasks } from './publish/tasks.ts'
import { publishIndexes } from './publish.ts'
import type { Result } from './result.ts'

export async function build(options: Options, context: RunContext, entries: readonly EntryOptions[]): Promise<Result> {
  const buildContext = once(
    () =>
      new BuildContext(
        context,
        entries.flatMap((own) => fileTargetsOf(own, context)),
      ),
  )
  const tasks = await openTasks(entries, context, (own, ownContext) => planBuild(own, ownContext, buildContext))
  return (options.join === undefined ? publishIndexes : join)(tasks, options, context)
}

/** Where one image goes, and how its platforms are made. */
async function planBuild(
  options: EntryOptions,
  context: RunContext,
  sharedContext: () => BuildContext,
): Promise<Partial<IndexTask>> {
  const files = options.files.map(parseFileLine)
  const instructions = parseInstructions(options.config)
  if (files.length + options.entrypoint.length + instructions.length === 0 && !options.app) {
    if (options.join !== undefined && !options.naming) return { options: await forLastStep(options, context) }
    throw usageError(
      'There is nothing to build: `files`, `entrypoint`, `config` and `app` are empty.',
      'Set one. If it comes from an expression, check that it has a value.',
    )
  }
  const buildContext = sharedContext()
  const app = await openApp(options, buildContext)
  const destination = destinationOf(app, options, context)
  const base = await buildContext.base(options.base ?? app?.defaults.base ?? scratch, options.wait)
  const platforms = requiredPlatforms({ ...options, platforms: platformsOn(base, options.platforms) })
  const builds = buildsOn(base, platforms)
  const findSources = async (targets: readonly Target[]): Promise<Resolved> => {
    const { layerTarget } = withLayerTarget(options, targets, context)
    // The layers of the base may be read for its folders, and for what it starts.
    if (!options.dryRun) context.stores.layers.expect({ reads: 1, targets: targets.map(({ store }) => store) })
    const own = options.join === undefined ? builds : await buildsOfThisJob(builds, files, context)
    return buildImages(
      { app, files, entrypoint: options.entrypoint, instructions, layerTarget },
      base,
      own,
      options,
      buildContext,
    )
  }
  return { options: { ...options, ...destination, platforms: indexPlatforms(options, platforms) }, findSources }
}

/** The last step of a `join` publishes what the jobs have built, or fails. The base only says what `all` means. */
async function forLastStep(options: EntryOptions, context: RunContext): Promise<EntryOptions> {
  const platforms = isEveryPlatform(options.platforms)
    ? [...platformsOn(await openBase(options.base ?? scratch, context), options.platforms)]
    : options.platforms
  return withoutSigners({ ...options, platforms }, context.log)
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
  { env }: RunContext,
): Pick<Options, 'repository' | 'tags'> {
  const { repository, tags, naming } = options
  const isSpelledOut = repository.length > 0 || (tags[0] !== undefined && !isTag(tags[0]))
  if (!app || (isSpelledOut && !naming)) return { repository, tags }
  const prefixes = repository.length > 0 ? repository : [prefixFromEnvironment(env) || []].flat()
  if (prefixes.length === 0 && options.dryRun && !naming) return { repository, tags }
  if (prefixes.length === 0)
    throw usageError(`There is no repository to push ${app.name} to.`, 'Set `repository`, or KO_DOCKER_REPO.')
  return {
    repository: prefixes.map((prefix) => repositoryFor(prefix, app.name, naming ?? app.defaults.naming)),
    tags: tags.length > 0 || options.pushByDigest ? tags : ['latest'],
  }
}

/**
 * What the index must hold, and nothing else. Under `append` that is more than is built. Under `all` the user has
 * not said, so that `dropped-platform` notices a base that has lost one.
 */
function indexPlatforms(options: Options, built: readonly Platform[]): Options['platforms'] {
  const { platforms, append } = options
  if (options.join !== undefined) return isEveryPlatform(platforms) ? [...built] : platforms
  return append || isEveryPlatform(platforms) ? [] : platforms
}

function fileTargetsOf({ tags }: Options, { cwd }: RunContext): string[] {
  return tags
    .filter(isFileLocation)
    .map(parseLocation)
    .flatMap((location) => (location.kind === 'file' ? [resolve(cwd, location.path)] : []))
}

/** A job of a `join` builds the platforms whose files it has. */
async function buildsOfThisJob(
  builds: readonly PlatformBuild[],
  files: readonly FileLine[],
  { cwd }: RunContext,
): Promise<PlatformBuild[]> {
  const isHere = await Promise.all(builds.map(({ wanted }) => hasFilesFor(files, wanted, cwd)))
  if (isHere.includes(true)) return builds.filter((_, at) => isHere[at])
  const platforms = builds.map(({ wanted }) => formatPlatform(wanted)).join(', ')
  const message = `This job has no files to build any of these platforms: ${platforms}. In ${cwd} it looked for:${itemize(files.map(({ source }) => source))}`
  throw new StitchError('not-found', message, { remedy: 'Check `files`, and the step that builds them.' })
}
