import type { OfGroupEntry } from '../base/group-entry.ts'
import type { Log } from '../base/log.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import { keepsPlatforms, type Policy } from '../checks/policy.ts'
import type { CheckTarget } from '../checks/rule.ts'
import { linkCompanions } from '../graph/companions.ts'
import { flatten, flattenAll } from '../graph/flatten.ts'
import { withConfig, withManifest } from '../graph/read.ts'
import type { Resolved } from '../graph/resolve.ts'
import { imagesIn, platformsIn, type Source, titleOf } from '../graph/source.ts'
import { givenIndexAnnotations, refuseUnmatched } from '../index/annotate.ts'
import { type IndexInputs, type IndexPlan, keepingIndex, type PlanRequest, planIndex } from '../index/plan.ts'
import {
  type LeftOut,
  noImageError,
  requiredPlatforms,
  type Selection,
  type SelectionRequest,
  selectEntries,
} from '../index/select.ts'
import { refuseBuildCaches, usableSources } from '../index/usable-sources.ts'
import { annotationWarnings, versionKey } from '../oci/annotations.ts'
import { shortDigest } from '../oci/digest.ts'
import { matchesAny } from '../oci/platform.ts'
import type { RunContext } from '../stores/stores.ts'
import { findAppendBase } from '../tags/append-base.ts'
import type { ForwardOnly } from '../tags/forward-only.ts'
import { planTagMoves } from '../tags/plan-tags.ts'
import { platformTagRequests, refuseOverwritingSources, warnOfOtherSpellings } from '../tags/platform-tags.ts'
import type { ReleaseInputs } from '../tags/release-version.ts'
import { earlierAttemptOf, releasedIndexes } from '../tags/released-index.ts'
import { asSource, TagCache } from '../tags/tag-cache.ts'
import { movesHeldBack, type TagMove } from '../tags/tag-moves.ts'
import { warnOfNearMisses } from '../tags/tag-patterns.ts'
import type { Target } from '../tags/targets.ts'
import { partsOf, type ReferrersOf } from '../transfer/copy.ts'
import { type PrefetchOptions, prefetch } from '../transfer/prefetch.ts'
import type { PushPlan } from './push.ts'
import { withFillers } from './sources.ts'
import type { CheckPlan } from './verify.ts'

/** One index to be made. */
export interface ImageRequest extends SelectionRequest, PlanRequest, OfGroupEntry {
  /** Still being resolved, so that the tags can be looked up meanwhile. */
  readonly sources: Promise<Resolved>
  readonly targets: readonly Target[]
  readonly append: boolean
  readonly fillFrom: readonly string[]
  readonly platformTags: readonly string[]
  readonly immutableTags: readonly string[]
  readonly forwardOnly: readonly string[]
  /** For `finish`: what the first step knew of the version. */
  readonly deferredRelease?: Pick<ReleaseInputs, 'givenVersions' | 'promotedFrom'> | undefined
  readonly referrers: boolean
  readonly policy: Policy
  /** Set where a push is to follow, whose first reads then start early. */
  readonly prefetch?: PrefetchOptions
  /** Set where the look-ups of the tags have begun already. */
  readonly tagCache?: TagCache
}

export interface Plan extends CheckPlan, PushPlan {
  readonly index: IndexPlan
  readonly inputs: IndexInputs
  readonly forwardOnly: ForwardOnly | undefined
}

/** Reads the sources and the tags, and plans the index, its content and the tag moves. It writes nothing. */
export async function prepare(request: ImageRequest, context: RunContext): Promise<Plan> {
  const { targets, policy, entry, tagCache = new TagCache() } = request
  const previousTags = inBackground(tagCache.previousTags(targets, policy))
  const { sources, waived } = await request.sources
  const forwardOnly = await forwardOnlyFor(request, sources, context.log)
  const appendBase = request.append ? await findAppendBase(targets, tagCache, forwardOnly) : undefined
  const current = appendBase && asSource(appendBase)
  const [base] = current ? await withFillers([current], targets, request.fillFrom, context) : []
  const { leftOut, ...inputs } = await readEntries(sources, base, request, context.log)
  const required = requiredPlatforms(request).filter((platform) => !waived.includes(platform))
  // Where platforms are required, `missing-platform` says more.
  if (required.length === 0 && imagesIn(inputs.taken).length === 0) throw noImageError(leftOut)
  refuseUnmatched(request.annotations, [...platformsIn(inputs.taken), ...required])
  const planned = planIndex(inputs, request)
  const pending = sources.find(({ origin }) => origin.kind === 'pending')
  const released = pending
    ? undefined
    : earlierAttemptOf(planned.index, await releasedIndexes(targets, request.immutableTags, tagCache))
  const kept = pending ?? released
  const index = kept ? keepingIndex(planned, kept) : planned
  logPlan(pending ? { ...index, unchanged: undefined } : index, leftOut, request, context.log)
  if (released)
    context.log.notice(
      `${released.label} is immutable, and holds an index that differs only in \`created\`. That index is kept, and all tags get its digest.`,
    )

  const platformTags = platformTagRequests(request.platformTags, index.entries, targets)
  refuseOverwritingSources(platformTags, sources)
  warnOfOtherSpellings(request.platformTags, index.entries, request.platforms, context.log)
  const content = {
    root: index.index,
    parts: partsOf([...index.entries, ...inputs.taken]),
    rootStore: index.unchanged?.store,
    annotations: index.descriptor.annotations,
  }
  // What was attached to a pending or released index is meant for every target.
  const referrersOf: ReferrersOf = request.referrers ? 'all' : kept ? 'root' : 'nothing'
  const requests = [...targets.map((target) => ({ ...target, ...content, forwardOnly })), ...platformTags].map(
    (each) => ({
      ...each,
      entry,
      referrersOf,
    }),
  )
  const guards = { ...request, appendBase, keepsPlatforms: keepsPlatforms(policy) }
  const tagMoves = await planTagMoves(requests, tagCache, guards, context.log)
  const checkTarget = {
    root: index.index,
    isPublished: false,
    entries: index.entries,
    taken: inputs.taken,
    leftOut,
    sources: [...inputs.sources.map(({ source }) => source), ...(base ? [base] : [])],
    required,
    previousTags: withoutHeldBack(await previousTags, tagMoves),
    currentTags: await currentTagsOf(targets, tagMoves, tagCache),
  }
  return { entry, index, inputs, checkTarget, policy, targets, requests, tagMoves, forwardOnly }
}

export async function forwardOnlyFor(
  request: ImageRequest,
  sources: readonly Source[],
  log: Log,
): Promise<ForwardOnly | undefined> {
  const { targets, annotations, deferredRelease } = request
  warnOfNearMisses(targets, request, log)
  if (request.forwardOnly.length === 0) return undefined
  const annotated = givenIndexAnnotations(annotations)[versionKey]
  const givenVersions = annotated ? [annotated] : []
  const { ForwardOnly } = await import('../tags/forward-only.ts')
  return new ForwardOnly(request.forwardOnly, { targets, sources, givenVersions, ...deferredRelease })
}

/** A tag that stays as it is loses nothing. */
export function withoutHeldBack<Tag extends { label: string }>(tags: readonly Tag[], moves: readonly TagMove[]): Tag[] {
  const heldBack = new Set(movesHeldBack(moves).map(({ reference }) => reference))
  return tags.filter(({ label }) => !heldBack.has(label))
}

/** A tag that is held back belongs to a later release. */
export async function currentTagsOf(
  targets: readonly Target[],
  moves: readonly TagMove[],
  tagCache: TagCache,
): Promise<CheckTarget['currentTags']> {
  const states = (await tagCache.lookUpAll(targets)).map((state) => ({ state, label: state.store.locate(state.name) }))
  return withoutHeldBack(states, moves).map(
    ({ state }) =>
      () =>
        asSource(state),
  )
}

/** Chooses the entries of the index, and reads their manifests. */
async function readEntries(
  sources: readonly Source[],
  baseSource: Source | undefined,
  request: ImageRequest,
  log: Log,
): Promise<IndexInputs & Selection> {
  // A lone image's platform is in its config, which is several round trips away where blobs are redirected.
  const lone = sources.flatMap(({ root, store }) => (root.kind === 'image' ? [{ ...root, store }] : []))
  if (request.prefetch) prefetch(lone, request.targets, request.prefetch)
  const [all, base] = await settleAll([flattenAll(sources), baseSource && flatten(baseSource)])
  const flattened = usableSources(all, request.platforms, log)
  if (base) refuseBuildCaches([base])
  const { taken: chosen, leftOut } = selectEntries(flattened, base, request)
  if (base) warnOfRemovals(base.source, leftOut, request, log)
  if (request.prefetch) prefetch(partsOf(chosen), request.targets, request.prefetch)
  // A twin may come from another source than its image.
  const taken = await linkCompanions(await settleAll(chosen.map(request.inheritLabels ? withConfig : withManifest)))
  return { taken, leftOut, sources: flattened, base }
}

/** With `append`, `platforms` is easily taken for the platforms to add. */
function warnOfRemovals(tag: Source, leftOut: readonly LeftOut[], request: SelectionRequest, log: Log): void {
  const named = [...request.platforms, ...request.excludePlatforms]
  const removed = imagesIn(leftOut.map(({ entry }) => entry)).filter(
    ({ source, descriptor }) => source === tag && !matchesAny(named, descriptor.platform),
  )
  if (request.platforms.length === 0 || removed.length === 0) return
  log.warning(
    `${tag.label} loses ${removed.map(titleOf).join(', ')}, since \`platforms\` lists all that the tag is to hold, also with \`append\`.\nList those too, or leave \`platforms\` out. To remove them without this warning, use \`exclude-platforms\`.`,
  )
}

function logPlan(plan: IndexPlan, leftOut: readonly LeftOut[], { annotations }: PlanRequest, log: Log): void {
  const rows = plan.entries.filter(({ role }) => role !== 'attestation')
  const width = Math.max(0, ...rows.map((entry) => titleOf(entry).length))
  for (const entry of rows)
    log.info(`${titleOf(entry).padEnd(width)}  ${shortDigest(entry.descriptor.digest)}  from ${entry.source.label}`)
  for (const { entry, reason } of leftOut) log.info(`Left out ${titleOf(entry)} of ${entry.source.label}: ${reason}.`)
  for (const warning of annotations.flatMap(annotationWarnings)) log.warning(warning)
  if (annotations.some(({ level }) => level === 'manifest')) {
    log.notice(
      "Image manifests are never rewritten, so annotations at the level `manifest` go on the index instead. One that names a platform goes on that platform's descriptor in the index.",
    )
  }
  if (plan.lostAnnotations.length > 0) {
    log.warning(
      `A Docker manifest list has no annotations, so these annotations of the sources are dropped: ${plan.lostAnnotations.join(', ')}.`,
    )
  }
  for (const field of plan.lostFields)
    log.warning(
      `The ${field} of a source's index is dropped. It is kept only if all sources have the same one, and the new index is an OCI index.`,
    )
  if (plan.unchanged) log.info(`The index of ${plan.unchanged.label} needs no change, and keeps its digest.`)
}
