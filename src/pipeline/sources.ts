import { maskedOutputHint, usageError } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { type Resolved, resolveSources, type SourceRequest } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import { type WaitResult, waitForSources } from '../graph/wait.ts'
import { requiredPlatforms } from '../index/select.ts'
import { FilledStore } from '../stores/filled-store.ts'
import { isFileLocation, parseLocation } from '../stores/location.ts'
import type { Store } from '../stores/store.ts'
import { openRepository, type RunContext } from '../stores/stores.ts'
import { defaultRepositoryOf, type Target } from '../tags/targets.ts'

export interface SourceOptions extends Omit<SourceRequest, 'defaultRepository'> {
  readonly fillFrom: readonly string[]
  readonly wait?: number | undefined
  readonly append?: boolean
  readonly join?: string | undefined
  readonly joinRepository?: string | undefined
  readonly dryRun: boolean
}

/** `verb` is what the command would do with them. `append` needs none to annotate, or to take a platform out. */
export function requireImages(
  options: Record<'images' | 'excludePlatforms' | 'annotations', readonly unknown[]> & { append: boolean },
  verb: string,
): void {
  const { images, append, excludePlatforms, annotations } = options
  if (images.length > 0 || (append && excludePlatforms.length + annotations.length > 0)) return
  const others = verb === 'combine' ? ' The same goes for `group` and `finish`.' : ''
  throw usageError(
    '`images` is empty.',
    `Name the images to ${verb}. If they come from an expression, check that it has a value.${others} ${maskedOutputHint}`,
  )
}

/** The sources that `images` names, for a run with these targets. */
export async function resolveImages(
  options: SourceOptions,
  targets: readonly Target[],
  context: RunContext,
): Promise<Resolved> {
  const [resolved] = await settleAll([
    resolveSources(
      { ...options, defaultRepository: defaultRepositoryOf(targets) },
      withLayerTarget(options, targets, context),
    ),
    // Opened before the first request, so that one token serves these too.
    ...options.fillFrom.map((text) => openFiller(text, context)),
  ])
  return { ...resolved, sources: await withFillers(resolved.sources, targets, options.fillFrom, context) }
}

/** The context in which to make or read sources, so that a layer can be on its way while it is being compressed. */
export function withLayerTarget(
  { dryRun, joinRepository }: Pick<SourceOptions, 'dryRun' | 'joinRepository'>,
  targets: readonly Target[],
  context: RunContext,
): RunContext {
  if (dryRun) return context
  return {
    ...context,
    layerTarget: joinRepository ? openRepository(joinRepository, 'push', context) : defaultRepositoryOf(targets),
  }
}

/** With `wait`: ends once the sources are in their registries, or the time is up. */
export async function waitForImages(
  options: SourceOptions,
  targets: readonly Target[],
  context: RunContext,
): Promise<WaitResult> {
  const { wait, platforms = [], excludePlatforms = [], append, join } = options
  if (!wait) return {}
  // The other platforms come from the tag, or from other jobs.
  const required = append || join !== undefined ? [] : requiredPlatforms({ platforms, excludePlatforms })
  const request = { ...options, wait, required, defaultRepository: defaultRepositoryOf(targets) }
  return waitForSources(request, withLayerTarget(options, targets, context))
}

/** Lets the sources that are files get what they lack from the targets, from each other, and from `fill-from`. */
export async function withFillers(
  sources: readonly Source[],
  targets: readonly Target[],
  fillFrom: readonly string[],
  context: RunContext,
): Promise<Source[]> {
  const named = await settleAll(fillFrom.map((text) => openFiller(text, context)))
  const files = new Set(sources.map(({ store }) => store).filter(({ canBeSparse }) => canBeSparse))
  const fillers = { targets: targets.map(({ store }) => store), others: [...files, ...named.flat()] }
  const filled = new Map([...files].map((store) => [store, new FilledStore(store, fillers)]))
  return sources.map((source) => ({ ...source, store: filled.get(source.store) ?? source.store }))
}

async function openFiller(text: string, context: RunContext): Promise<Store[]> {
  const location = isFileLocation(text) ? parseLocation(text) : undefined
  if (location?.kind !== 'file') return [openRepository(text, 'pull', context)]
  return (await import('../stores/files/open.ts')).openFiles(location, context)
}
