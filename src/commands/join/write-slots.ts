import { causesOf, StitchError } from '../../base/errors.ts'
import { failInEntry } from '../../base/group-entry.ts'
import { settleAll } from '../../base/tasks.ts'
import type { Source } from '../../graph/source.ts'
import { fillSlot, readSlot } from '../../join/slot-format.ts'
import type { Slot } from '../../join/slots.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Options } from '../../options/table.ts'
import { type Plan, prepare } from '../../pipeline/prepare.ts'
import { push } from '../../pipeline/push.ts'
import { verify } from '../../pipeline/verify.ts'
import { RegistryError } from '../../registry/registry-error.ts'
import { type CurrentTag, pointsTo } from '../../stores/store.ts'
import type { RunContext } from '../../stores/stores.ts'
import { planTagMoves } from '../../tags/plan-tags.ts'
import { platformTagRequests, refuseOverwritingSources } from '../../tags/platform-tags.ts'
import { TagCache } from '../../tags/tag-cache.ts'
import { writeTags } from '../../tags/write-tags.ts'
import { type PushRequest, partsOf } from '../../transfer/copy.ts'
import { imageRequest } from '../publish/tasks.ts'
import { Failure, merge, type Result } from '../result.ts'
import { requirePassed } from '../step-results.ts'
import type { JoinTask } from './task.ts'

const longestHistory = 20

export interface Contribution {
  readonly task: JoinTask
  readonly sources: readonly Source[]
}

interface SlotRequest extends PushRequest {
  readonly task: JoinTask
  readonly slot: Slot
}

/** Checks this job's images, pushes them to the slots' repository, and tags their slots. */
export async function writeSlots(
  contributions: readonly Contribution[],
  options: Options,
  context: RunContext,
): Promise<{ staged: Result; hasReplaced: boolean }> {
  context.log.group("This job's images")
  const plans = await settleAll(
    contributions.map((each) => planImages(each).catch(failInEntry(each.task.options.entry))),
  )
  if (!options.dryRun) context.stores.layers.expect({ targets: plans.map(({ task }) => task.joinSlots.store) })
  const checked = requirePassed(await verify(plans, context))
  const tagCache = new TagCache()
  const requests = (
    await settleAll(plans.map((plan) => slotRequests(plan, tagCache).catch(failInEntry(plan.entry))))
  ).flat()
  const staged = merge(checked, options.dryRun ? {} : { writeStatus: 'No tag of the index was moved.' })
  try {
    const tagMoves = await planTagMoves(requests, tagCache, { immutableTags: [] }, context.log)
    const copying = { ...options, verify: plans.some(({ policy }) => policy.verify) }
    const moves = await writeTags(
      (await push([{ requests, tagMoves }], copying, context)).pendingTags,
      options,
      context,
    )
    for (const [at, { task, slot, store, root, parts }] of requests.entries()) {
      const written = { root, store: (options.dryRun && parts[0]?.store) || store }
      task.joinSlots.noteWrite(slot, written, moves[at]?.previous ?? undefined)
    }
    return { staged, hasReplaced: moves.some(({ previous, isUnchanged }) => previous && !isUnchanged) }
  } catch (error) {
    throw new Failure(explainImmutable(error), staged)
  }
}

async function planImages({ task, sources }: Contribution): Promise<Plan & { task: JoinTask }> {
  const { options, targets, context } = task
  const plan = await prepare(imageRequest(options, [], Promise.resolve({ sources, waived: [] })), context)
  // Only this job knows its sources.
  refuseOverwritingSources(platformTagRequests(options.platformTags, plan.index.entries, targets), sources)
  return { ...plan, task, checkTarget: { ...plan.checkTarget, isPartial: true } }
}

async function slotRequests(
  { task, inputs, entry }: Plan & { task: JoinTask },
  tagCache: TagCache,
): Promise<SlotRequest[]> {
  const { options } = task
  const { store, slots } = task.joinSlots
  const isSigned = options.signers.length > 0
  const requests = slots.map(async (slot): Promise<SlotRequest[]> => {
    const fill = (replaced: readonly Descriptor[]): ReturnType<typeof fillSlot> =>
      fillSlot(slot.platform, inputs, options, { isSigned, replaced })
    let content = fill([])
    // An immutable tag may hold an index of what the slot held before, which later jobs must be able to tell.
    if (content && options.immutableTags.length > 0) {
      const { current } = await tagCache.lookUp(store, slot.tag)
      const history = current ? historyOf(current) : []
      content = fill(history.slice(1))
      if (content && !pointsTo(current, content.root)) content = fill(history.slice(0, longestHistory))
    }
    if (!content) return []
    const indexes = content.signed.map(({ root, store }) => ({
      title: 'source index',
      descriptor: root.descriptor,
      store,
    }))
    const parts = [...partsOf(content.taken), ...indexes]
    const referrersOf = options.referrers || isSigned ? 'all' : 'nothing'
    return [{ task, entry, slot, store, names: [slot.tag], root: content.root, parts, referrersOf }]
  })
  return (await settleAll(requests)).flat()
}

/** What a slot holds, and then what it has held. Something that is no slot is simply replaced. */
function historyOf(current: CurrentTag): Descriptor[] {
  try {
    const root = current.read()
    return [root.descriptor, ...readSlot(root, '').replaced]
  } catch {
    return []
  }
}

function explainImmutable(error: unknown): unknown {
  const causes = causesOf(error)
  if (
    !causes.some((each) => [each, each.cause].some((cause) => cause instanceof RegistryError && cause.isImmutableTag))
  )
    return error
  return new StitchError('refused', causes.map(({ message }) => message).join('\n'), {
    remedy:
      'Each job leaves its image under a join-… tag, which a rerun must be able to overwrite. Set `join-repository` to a repository whose tags are not immutable.',
    cause: error,
  })
}
