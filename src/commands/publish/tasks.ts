import { groupBy } from '../../base/collections.ts'
import { throwAny, usageError } from '../../base/errors.ts'
import { entryContext, failInEntry, type OfGroupEntry } from '../../base/group-entry.ts'
import { inBackground, settleAll } from '../../base/tasks.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { failAfterWait } from '../../graph/wait.ts'
import type { EntryOptions } from '../../options/entries.ts'
import type { ImageRequest } from '../../pipeline/prepare.ts'
import { resolveImages, waitForImages } from '../../pipeline/sources.ts'
import type { RunContext } from '../../stores/stores.ts'
import type { PendingImage } from '../../tags/pending.ts'
import type { TagMove } from '../../tags/tag-moves.ts'
import { openTargets, type Target } from '../../tags/targets.ts'

/** One index that a run is to make: the only one, or an entry of `group`. */
export interface IndexTask {
  readonly options: EntryOptions
  readonly targets: readonly Target[]
  /** Its log names the entry. */
  readonly context: RunContext
  findSources(targets: readonly Target[]): Promise<Resolved>
  /** Set by `join`, for a later `finish` to compare with. */
  readonly slots?: PendingImage['slots']
  readonly deferredRelease?: ImageRequest['deferredRelease']
}

/** Opens the targets of each image. `prepareEntry` may refuse its options, change them, or bring other sources than `images`. */
export async function openTasks<Given extends EntryOptions>(
  entries: readonly Given[],
  runContext: RunContext,
  prepareEntry: (options: Given, context: RunContext) => Promise<Partial<IndexTask>>,
): Promise<IndexTask[]> {
  const open = async (given: Given): Promise<IndexTask> => {
    const context = entryContext(given.entry, runContext)
    const { options = given, ...own } = await prepareEntry(given, context)
    const targets = await openTargets(options, context)
    return { options, targets, context, findSources: () => resolveImages(options, targets, context), ...own }
  }
  const tasks = await settleAll(entries.map((options) => open(options).catch(failInEntry(options.entry))))
  refuseSharedTags(tasks.flatMap(({ options: { entry }, targets }) => tagsOf({ entry, targets })))
  return tasks
}

type EntryTag = Pick<TagMove, 'entry' | 'name' | 'reference'>

export function tagsOf({ entry, targets }: OfGroupEntry & { targets: readonly Target[] }): EntryTag[] {
  return targets.flatMap(({ store, names }) => names.map((name) => ({ entry, name, reference: store.locate(name) })))
}

export function refuseSharedTags(tags: readonly EntryTag[]): void {
  const named = tags.filter(({ name }) => name)
  const shared = [...groupBy(named, ({ reference }) => reference)].flatMap(([reference, claims]) => {
    const entries = [...new Set(claims.map(({ entry }) => entry))]
    const remedy = 'Give each image in `group` its own `repository` or `tags`.'
    return entries.length > 1 ? [usageError(`${entries.join(' and ')} would both write ${reference}.`, remedy)] : []
  })
  throwAny(shared)
}

/** Starts to find the sources of each. With `wait`, that is once all are there, so that no tag is read long before it counts. */
export async function startSources<Task extends IndexTask>(
  tasks: readonly Task[],
): Promise<{ task: Task; sources: Promise<Resolved> }[]> {
  const waits = tasks.map(async (task) => {
    const { options, targets, context } = task
    return { task, waited: await waitForImages(options, targets, context).catch(failInEntry(options.entry)) }
  })
  return (await Promise.all(waits)).map(({ task, waited }) => {
    const sources = task.findSources(task.targets).catch(failAfterWait(waited))
    return { task, sources: inBackground(sources) }
  })
}

export function imageRequest(
  options: EntryOptions,
  targets: readonly Target[],
  sources: Promise<Resolved>,
): ImageRequest {
  return { ...options, sources, targets, policy: options, prefetch: options }
}
