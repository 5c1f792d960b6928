import { absentAsUndefined, causesOf, StitchError } from '../base/errors.ts'
import { failInEntry } from '../base/group-entry.ts'
import type { Log } from '../base/log.ts'
import { settleAll, sleep } from '../base/tasks.ts'
import { formatDuration } from '../base/units.ts'
import { readManifest } from '../graph/read.ts'
import { jointRequest, readSlot } from '../join/slot-format.ts'
import { type FilledSlots, platformsOf, type Slot, type SlotIndex } from '../join/slots.ts'
import { childrenOf } from '../oci/manifest.ts'
import type { EntryOptions } from '../options/entries.ts'
import type { Options } from '../options/table.ts'
import { waitingReport } from '../report/join-report.ts'
import type { Outputs } from '../report/outputs.ts'
import type { RunContext } from '../stores/stores.ts'
import type { TagOptions } from '../tags/write-tags.ts'
import { wantsTrust } from '../trust/signer.ts'
import { describeIncomplete } from './join/incomplete.ts'
import { slotsToPublish } from './join/released-slots.ts'
import { type JoinTask, openSlots } from './join/task.ts'
import { writeSlots } from './join/write-slots.ts'
import { type IndexTask, startSources } from './publish/tasks.ts'
import { publishIndexes } from './publish.ts'
import { combine, Failure, merge, type Result } from './result.ts'

// One job's part in a `join`. docs/internals/join.md has the argument for each wait and each read.

const [firstPause, longestPause] = [200, 2000]
/** Each further round needs another job's rerun, so this many mean that something else writes the slots. */
const mostRounds = 20

/** The tasks' sources are this job's images. The last step has none. A `group` is published once all its sets are complete. */
export async function join(given: readonly IndexTask[], options: Options, context: RunContext): Promise<Result> {
  const { log, signal } = context
  const found = await settleAll(
    (await startSources(given.map(openSlots))).map(async ({ task, sources }) => ({
      task,
      ...(await sources.catch(failInEntry(task.options.entry))),
    })),
  )
  const own = found.filter(({ task, sources }) => sources.length + task.options.images.length > 0)
  const isLastStep = own.length === 0
  const { staged, hasReplaced } = isLastStep
    ? { staged: {}, hasReplaced: false }
    : await writeSlots(own, options, context)
  try {
    const tasks = found.map(({ task }) => task)
    const wait = options.dryRun ? 0 : options.joinWait
    const deadline = performance.now() + wait
    log.group('The other jobs')
    if (isLastStep && tasks.some((task) => task.options.annotations.length > 0))
      log.notice(
        "This step's `annotations` are ignored: a `join` without `images` uses those of the jobs that added the images.",
      )
    if (hasReplaced && wait > 0) {
      log.info(
        `This job replaced an earlier image for its platform. Waiting ${formatDuration(wait)}, until every job can see the new one.`,
      )
      await sleep(wait, signal)
    }
    const filled = await waitForSlots(tasks, deadline, signal)
    if (isComplete(tasks, filled)) {
      log.info('Every platform has its image.')
      const publishers = found.map(({ task, sources }) =>
        sources.some(({ origin }) => origin.kind === 'build')
          ? { ...task, options: withoutSigners(task.options, task.context.log) }
          : task,
      )
      return await publishUntilSettled(publishers, filled, { ...options, force: hasReplaced }, context)
    }
    const results = await settleAll(tasks.map((task) => describeIncomplete(task, filled, isLastStep)))
    const slots = tasks.map(({ options: { entry }, joinSlots }) => ({ entry, joinSlots }))
    return merge(staged, combine(results, { report: waitingReport(slots, filled, options.dryRun) }))
  } catch (error) {
    throw new Failure(error, staged)
  }
}

function isComplete(tasks: readonly JoinTask[], filled: FilledSlots): boolean {
  return tasks.every(({ joinSlots }) => joinSlots.missingIn(filled).length === 0)
}

/** Reads the slots that `known` lacks. */
async function readSlots(tasks: readonly JoinTask[], known: FilledSlots = new Map()): Promise<FilledSlots> {
  const read = await Promise.all(tasks.map(({ joinSlots }) => joinSlots.read(joinSlots.missingIn(known))))
  return new Map([known, ...read].flatMap((slots) => [...slots]))
}

/** Reads until all slots are there. The last read starts after `deadline`, so it sees every write made `join-wait` before that. */
async function waitForSlots(tasks: readonly JoinTask[], deadline: number, signal: AbortSignal): Promise<FilledSlots> {
  let filled: FilledSlots = new Map<Slot, SlotIndex>()
  for (let pause = firstPause; ; pause = Math.min(longestPause, pause * 1.5)) {
    const isLast = performance.now() >= deadline
    filled = await readSlots(tasks, filled)
    if (isLast || (isComplete(tasks, filled) && (await isReadable(filled)))) return filled
    await sleep(Math.max(0, Math.min(pause, deadline - performance.now())), signal)
  }
}

/** A replica may show a tag before what lies below it. What is read here is not read again. */
async function isReadable(filled: FilledSlots): Promise<boolean> {
  const children = [...filled.values()].flatMap(({ root, store }) =>
    childrenOf(root).map((child) => readManifest(store, child).catch(absentAsUndefined)),
  )
  return (await Promise.all(children)).every(Boolean)
}

/** Slots are never deleted, so one that has gone is a read that lags. */
async function readAgain(tasks: readonly JoinTask[], filled: FilledSlots): Promise<FilledSlots> {
  return new Map([...filled, ...(await readSlots(tasks))])
}

/** A slot that changes meanwhile may have been published by its own job just before our write undid that. */
async function publishUntilSettled(
  tasks: readonly JoinTask[],
  first: FilledSlots,
  options: Options & TagOptions,
  context: RunContext,
): Promise<Result> {
  let { filled, result } = await publishSlots(tasks, first, options, context)
  try {
    for (let round = 1; !options.dryRun; round++) {
      const now = await readAgain(tasks, filled)
      const changed = changedSlots(filled, now)
      if (changed.length === 0) break
      if (round === mostRounds) {
        const repositories = new Set(tasks.map(({ joinSlots }) => joinSlots.store.name))
        throw new StitchError('unavailable', `The join-… tags in ${[...repositories].join(' and ')} keep changing.`, {
          remedy:
            'Another run may be using the same `join` key. Use a key that is unique to this run, such as its run ID.',
        })
      }
      context.log.info(`Another job has replaced ${platformsOf(changed)}. Publishing again.`)
      const next = await publishSlots(tasks, now, { ...options, force: true }, context)
      filled = next.filled
      result = afterEarlier(next.result, result)
    }
    return result
  } catch (error) {
    throw new Failure(error, { ...result, stdout: undefined, writeStatus: undefined })
  }
}

/** Returns the slots that it went by. If another job gives an immutable tag its own set first, that is the release. */
async function publishSlots(
  tasks: readonly JoinTask[],
  filled: FilledSlots,
  options: Options & TagOptions,
  context: RunContext,
): Promise<{ filled: FilledSlots; result: Result }> {
  const choose = async (seen: FilledSlots): Promise<FilledSlots> =>
    new Map((await settleAll(tasks.map((task) => slotsToPublish(task, seen)))).flatMap((each) => [...each]))
  const publish = (slots: FilledSlots, seen: FilledSlots): Promise<Result> =>
    publishIndexes(
      tasks.map((task) => fromSlots(task, slots, seen)),
      options,
      context,
    )
  const chosen = await choose(filled)
  try {
    return { filled, result: await publish(chosen, filled) }
  } catch (error) {
    const hasImmutableTags = tasks.some((task) => task.options.immutableTags.length > 0)
    if (!hasImmutableTags || !causesOf(error).some(({ code }) => code === 'refused')) throw error
    const now = await readAgain(tasks, filled)
    const next = await choose(now)
    if (changedSlots(chosen, next).length === 0) throw error
    return { filled: now, result: await publish(next, now) }
  }
}

function changedSlots(before: FilledSlots, after: FilledSlots): Slot[] {
  return [...after].flatMap(([slot, { root }]) =>
    root.descriptor.digest === before.get(slot)?.root.descriptor.digest ? [] : slot,
  )
}

/** What the tags held before this job is what they held before its first round. */
function afterEarlier(next: Result, { outputs = {} }: Result): Result {
  const kept = ({ previous, changed }: Outputs): Outputs => ({ previous, ...(changed && { changed }) })
  const results = Object.entries(outputs.results ?? {}).map(([name, own]) => [name, kept(own)])
  return merge(next, {
    outputs: { ...kept(outputs), ...(outputs.results && { results: Object.fromEntries(results) }) },
  })
}

/** An ordinary `create`, whose sources are the `chosen` slots. */
function fromSlots(task: JoinTask, chosen: FilledSlots, filled: FilledSlots): IndexTask {
  const { store, slots } = task.joinSlots
  const read = slots.flatMap((slot) => {
    const index = chosen.get(slot)
    if (!index) return []
    const label = store.locate(slot.tag)
    const content = readSlot(index.root, label)
    const origin = { kind: 'slot', ...content } as const
    return [{ content, source: { ...index, label, origin, line: { location: label, platform: slot.platform } } }]
  })
  // The other jobs have left their signatures there since this one last looked.
  store.forgetReferrers()
  const seen = [...filled].filter(([slot]) => slots.includes(slot))
  return {
    ...task,
    options: { ...task.options, ...jointRequest(read.map(({ content }) => content)), attestations: true },
    findSources: async () => ({ sources: read.map(({ source }) => source), waived: [] }),
    slots: { repository: store.name, tags: seen.map(([{ tag }, { root }]) => [tag, root.descriptor.digest]) },
  }
}

/** For the slots that `build` has filled. */
export function withoutSigners(options: EntryOptions, log: Log): EntryOptions {
  if (wantsTrust(options))
    log.notice(
      'In `build`, each job checks its base image against `signers`. The images that the jobs built are not checked, since nobody has signed them yet.',
    )
  return { ...options, signers: [], trustedRoot: undefined }
}
