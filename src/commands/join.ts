import { absentAsUndefined, causesOf, StitchError, usageError } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { sleep } from '../base/tasks.ts'
import { itemize } from '../base/text.ts'
import { formatDuration } from '../base/units.ts'
import { readManifest } from '../graph/read.ts'
import type { Resolved } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import { requiredPlatforms } from '../index/select.ts'
import { fillSlot, jointRequest, readSlot } from '../join/slot-format.ts'
import { type FilledSlots, JoinSlots, platformsOf, type Slot, type SlotIndex } from '../join/slots.ts'
import { childrenOf } from '../oci/manifest.ts'
import { formatPlatform } from '../oci/platform.ts'
import type { Options } from '../options/table.ts'
import { prepare } from '../pipeline/prepare.ts'
import { push } from '../pipeline/push.ts'
import { resolveImages } from '../pipeline/sources.ts'
import { writeTags } from '../pipeline/tags.ts'
import { verify } from '../pipeline/verify.ts'
import { partsOf } from '../publish/copy.ts'
import { platformTagRequests, refuseOverwritingSources } from '../publish/platform-tags.ts'
import { TagCache } from '../publish/tag-cache.ts'
import { planTagMoves } from '../publish/tag-moves.ts'
import { defaultRepositoryOf, openRepository, openTargets, type Target } from '../publish/targets.ts'
import { RegistryError } from '../registry/registry-error.ts'
import { waitingReport } from '../report/join-report.ts'
import type { RunContext } from '../stores/stores.ts'
import { wantsTrust } from '../trust/signer.ts'
import { imageRequest, publishIndex } from './create.ts'
import { Failure, merge, type Result, requirePassed } from './result.ts'

// One job's part in a `join`. docs/matrix.md has the argument for each wait and each read.

const [firstPause, longestPause] = [200, 2000]
/** Each further round needs another job's rerun, so this many mean that something else writes the slots. */
const mostRounds = 20

interface Job {
  readonly slots: JoinSlots
  readonly targets: readonly Target[]
  readonly options: Options
}

/** `findSources` gives this job's images. The last step of a `join` has none. */
export async function join(
  options: Options,
  context: RunContext,
  findSources = (targets: readonly Target[]): Promise<Resolved> => resolveImages(options, targets, context),
): Promise<Result> {
  const { log, signal } = context
  const targets = await openTargets(options, context)
  const job = { slots: openSlots(targets, options, context), targets, options }
  const { sources } = await findSources(targets)
  const isLastStep = sources.length === 0 && options.images.length === 0
  const { staged, hasReplaced } = isLastStep
    ? { staged: {}, hasReplaced: false }
    : await writeSlots(sources, job, context)
  try {
    const wait = options.dryRun ? 0 : options.joinWait
    const deadline = performance.now() + wait
    log.group('The other jobs')
    if (isLastStep && options.annotations.length > 0)
      log.notice("A `join` without `images` takes its annotations from the jobs' slots, not from this step.")
    if (hasReplaced && wait > 0) {
      log.info(`The slot held another image. Waiting ${formatDuration(wait)}, until every job can see the new one.`)
      await sleep(wait, signal)
    }
    const filled = await waitForSlots(job.slots, deadline, signal)
    const missing = job.slots.missingIn(filled)
    if (missing.length === 0) {
      const isBuilt = sources.some(({ origin }) => origin.kind === 'build')
      const publisher = isBuilt ? { ...job, options: withoutSigners(options, log) } : job
      return await publishUntilSettled(filled, hasReplaced, publisher, context)
    }
    if (isLastStep) throw incompleteError(missing, job.slots)
    log.info(`Still awaited: ${platformsOf(missing)}. The job that completes the set will publish.`)
    const report = waitingReport(job.slots, filled, options.dryRun)
    return merge(staged, { outputs: { published: false, changed: false }, report })
  } catch (error) {
    throw new Failure(error, staged)
  }
}

function openSlots(targets: readonly Target[], options: Options, context: RunContext): JoinSlots {
  const platforms = requiredPlatforms(options)
  if (platforms.length === 0)
    throw usageError(
      '`join` needs `platforms`, to know when the set is complete.',
      'List the platforms of all jobs there, in every job.',
    )
  if (options.append)
    throw usageError('`join` makes the index of its jobs alone, so it cannot `append`.', 'Leave out one of the two.')
  const store = options.joinRepository
    ? openRepository(options.joinRepository, options.dryRun ? 'pull' : 'push', context)
    : defaultRepositoryOf(targets)
  if (!store)
    throw usageError('`join` needs a repository in which the jobs can meet.', 'Set `join-repository`, or `repository`.')
  const tags = targets.flatMap((each) => each.names.map((name) => (name ? each.store.locate(name) : each.store.name)))
  return new JoinSlots(store, { key: options.join ?? '', tags, platforms })
}

/** Checks this job's images, pushes them to the slots' repository, and tags their slots. */
async function writeSlots(
  sources: readonly Source[],
  { slots, targets, options }: Job,
  context: RunContext,
): Promise<{ staged: Result; hasReplaced: boolean }> {
  const { store } = slots
  context.log.group("This job's images")
  const plan = await prepare(imageRequest(options, [], Promise.resolve({ sources, waived: [] })), context)
  // Only this job knows its sources.
  refuseOverwritingSources(platformTagRequests(options.platformTags, plan.index.entries, targets), sources)
  const checked = requirePassed(
    await verify([{ ...plan, checkTarget: { ...plan.checkTarget, isPartial: true } }], context),
  )
  const isSigned = options.signers.length > 0
  const own = slots.slots.flatMap((slot) => {
    const content = fillSlot(slot.platform, plan.inputs, options, isSigned)
    if (!content) return []
    const indexes = content.signed.map((each) => ({
      title: 'source index',
      descriptor: each.root.descriptor,
      store: each.store,
    }))
    return [{ slot, store, names: [slot.tag], root: content.root, parts: [...partsOf(content.taken), ...indexes] }]
  })
  const staged = merge(checked, options.dryRun ? {} : { writeStatus: 'No tag of the index was moved.' })
  try {
    const tagMoves = await planTagMoves(own, new TagCache(), { immutableTags: [] })
    const pushed = await push(
      [{ requests: own, tagMoves }],
      { ...options, referrers: options.referrers || isSigned },
      context,
    )
    const moves = await writeTags(pushed.pendingTags, options, context)
    for (const [at, { slot, root, parts }] of own.entries())
      slots.noteWrite(
        slot,
        { root, store: (options.dryRun && parts[0]?.store) || store },
        moves[at]?.previous ?? undefined,
      )
    return { staged, hasReplaced: moves.some(({ previous, isUnchanged }) => previous && !isUnchanged) }
  } catch (error) {
    throw new Failure(explainImmutable(error), staged)
  }
}

/** Reads until all slots are there. The last read starts after `deadline`, so it sees every write made `join-wait` before that. */
async function waitForSlots(slots: JoinSlots, deadline: number, signal: AbortSignal): Promise<FilledSlots> {
  const filled = new Map<Slot, SlotIndex>()
  for (let pause = firstPause; ; pause = Math.min(longestPause, pause * 1.5)) {
    const isLast = performance.now() >= deadline
    for (const [slot, index] of await slots.read(slots.missingIn(filled))) filled.set(slot, index)
    if (isLast || (slots.missingIn(filled).length === 0 && (await isReadable(filled)))) return filled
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

/** A slot that changes meanwhile may have been published by its own job just before our write undid that. */
async function publishUntilSettled(
  first: FilledSlots,
  hasReplaced: boolean,
  job: Job,
  context: RunContext,
): Promise<Result> {
  const { slots, options } = job
  let [filled, result] = [first, await publishSlots(first, hasReplaced, job, context)]
  try {
    for (let round = 1; !options.dryRun; round++) {
      // Slots are never deleted, so one that has gone is a read that lags.
      const now = new Map([...filled, ...(await slots.read())])
      const changed = slots.slots.filter(
        (slot) => now.get(slot)?.root.descriptor.digest !== filled.get(slot)?.root.descriptor.digest,
      )
      if (changed.length === 0) break
      if (round === mostRounds) {
        throw new StitchError('unavailable', `The slots in ${slots.store.name} keep changing.`, {
          remedy: 'Check that `join` is a key of this run alone, such as its run ID.',
        })
      }
      context.log.info(`Another job has replaced ${platformsOf(changed)}. Publishing again.`)
      filled = now
      const next = await publishSlots(filled, true, job, context)
      const { previous, changed: hasChanged } = result.outputs ?? {}
      result = merge(next, { outputs: { previous, changed: hasChanged || next.outputs?.changed } })
    }
    return result
  } catch (error) {
    throw new Failure(error, { ...result, stdout: undefined, writeStatus: undefined })
  }
}

/** An ordinary `create`, whose sources are the slots. */
function publishSlots(
  filled: FilledSlots,
  force: boolean,
  { slots, targets, options }: Job,
  context: RunContext,
): Promise<Result> {
  const read = slots.slots.flatMap((slot) => {
    const index = filled.get(slot)
    if (!index) return []
    const label = slots.store.locate(slot.tag)
    const content = readSlot(index.root, label)
    const origin = { kind: 'slot', ...content } as const
    return [{ content, source: { ...index, label, origin, line: { location: label, platform: slot.platform } } }]
  })
  // The other jobs have left their signatures there since this one last looked.
  slots.store.forgetReferrers()
  const joint = { ...options, ...jointRequest(read.map(({ content }) => content)), attestations: true, force }
  const sources = Promise.resolve({ sources: read.map(({ source }) => source), waived: [] })
  return publishIndex(() => sources, targets, joint, context)
}

/** For the slots that `build` has filled. */
export function withoutSigners(options: Options, log: Log): Options {
  if (wantsTrust(options))
    log.notice('In `build`, each job verifies its base. The slots are not verified, since nobody has signed them yet.')
  return { ...options, signers: [], trustedRoot: undefined }
}

function incompleteError(missing: readonly Slot[], { store }: JoinSlots): Failure {
  const remedy =
    'Check that those jobs succeeded, and that they have the same `join`, `tags` and `platforms` as this step.'
  const rule = 'missing-platform'
  const named = missing.map(({ platform, tag }) => ({ platform: formatPlatform(platform), slot: store.locate(tag) }))
  const findings = named.map(
    ({ platform, slot }) =>
      ({ rule, level: 'error', platform, message: `No job has filled ${slot}.`, remedy }) as const,
  )
  const message = `The set is not complete. No job has added:${itemize(named.map(({ platform, slot }) => `${platform} (${slot})`))}`
  return new Failure(new StitchError('not-found', message, { remedy, title: rule }), { outputs: { findings } })
}

function explainImmutable(error: unknown): unknown {
  const causes = causesOf(error)
  if (!causes.some((cause) => cause instanceof RegistryError && cause.isImmutableTag)) return error
  return new StitchError('refused', causes.map(({ message }) => message).join('\n'), {
    remedy: 'A rerun must be able to replace its slot. Set `join-repository` to a repository whose tags may move.',
    cause: error,
  })
}
