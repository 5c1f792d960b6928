import { compareText } from '../base/collections.ts'
import { hasCode, type StitchError, throwAny } from '../base/errors.ts'
import { entryContext, entryError, withEntryName } from '../base/group-entry.ts'
import type { Log } from '../base/log.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import { unreadableFinding } from '../checks/engine.ts'
import { keepsPlatforms } from '../checks/policy.ts'
import type { PreviousTag } from '../checks/rule.ts'
import { flatten } from '../graph/flatten.ts'
import { withManifest } from '../graph/read.ts'
import type { Resolved } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import { failAfterWait, type WaitResult } from '../graph/wait.ts'
import { isBuildCache } from '../oci/manifest.ts'
import type { EntryOptions } from '../options/entries.ts'
import type { Options } from '../options/table.ts'
import { currentTagsOf, forwardOnlyFor, type ImageRequest, prepare, withoutHeldBack } from '../pipeline/prepare.ts'
import { requireImages, resolveImages, waitForImages } from '../pipeline/sources.ts'
import { type CheckPlan, reportFindings, type Verification, verify } from '../pipeline/verify.ts'
import { heldBackOutput, imageOutputs, indexOutputs, verdictOutputs } from '../report/image-outputs.ts'
import { imageTable } from '../report/index-report.ts'
import type { Outputs } from '../report/outputs.ts'
import { symbols, words } from '../report/rule-grid.ts'
import { toPlainText } from '../report/terminal.ts'
import { countsOf, findingList, verdictReport } from '../report/verdict-report.ts'
import type { RunContext } from '../stores/stores.ts'
import { announceDecisions } from '../tags/log-moves.ts'
import { planTagMoves } from '../tags/plan-tags.ts'
import { TagCache } from '../tags/tag-cache.ts'
import { movesToMake, type TagMove, unreadTagError } from '../tags/tag-moves.ts'
import { openTargets, type Target } from '../tags/targets.ts'
import { partsOf } from '../transfer/copy.ts'
import { refuseSharedTags, tagsOf } from './publish/tasks.ts'
import { type CommandContext, combine, type EntryResult, type Result } from './result.ts'
import { failAfter } from './step-results.ts'

interface PlannedCheck extends CheckPlan {
  readonly outputs: Outputs
}

/** The first two steps of `create` with `verify`. One image that needs no new index is checked as it is published. */
export async function check(step: Options, context: CommandContext, entries: readonly EntryOptions[]): Promise<Result> {
  const all = entries.map((own) => ({ ...own, verify: true, dryRun: true, isCheck: true }))
  context.log.group('Sources')
  const started = all.map((options) => startCheck(options, entryContext(options.entry, context)))
  // No source is read before every `wait` has ended.
  await Promise.allSettled(started.map(({ opened }) => opened))
  const planned = await Promise.all(started.map(planOrFail))
  const plans = planned.filter((each) => 'checkTarget' in each)
  refuseSharedTags(plans.flatMap(tagsOf))
  const known = (): Result => combine(plans.map(({ entry, outputs }) => ({ entry, outputs })))
  const checks = await verify(plans, context).catch((error: unknown) => failAfter(known(), step)(error))
  const results = planned.map((each): EntryResult => {
    const checked = checks.find(({ entry }) => entry === each.entry)
    return checked ? resultOf(checked, each.outputs, context.isRedirected) : each
  })
  return combine(results, { report: [{ title: [`${symbols.passed} `, { code: 'oci-stitch check' }, ' passed'] }] })
}

function resultOf(checked: Verification, outputs: Outputs | undefined, listsFindings: boolean): EntryResult {
  const { entry, errors, verdict, checkTarget } = checked
  const text = toPlainText(verdictReport(checked, words, { listsFindings }))
  return {
    entry,
    errors,
    gist: countsOf(verdict),
    outputs: { ...verdictOutputs({ ...verdict, passed: errors.length === 0 }), ...outputs },
    appendix: [...verdictReport(checked, symbols), { details: 'Images', blocks: [imageTable(checkTarget.entries)] }],
    stdout: entry === undefined ? text : `${withEntryName(entry, text)}\n`,
  }
}

interface OpenedCheck {
  readonly targets: readonly Target[]
  readonly waited: WaitResult
}

interface StartedCheck {
  readonly options: EntryOptions
  readonly context: RunContext
  readonly opened: Promise<OpenedCheck>
}

function startCheck(options: EntryOptions, context: RunContext): StartedCheck {
  const open = async (): Promise<OpenedCheck> => {
    requireImages(options, 'check')
    const targets = await openTargets(options, context)
    return { targets, waited: await waitForImages({ ...options, onUnreadable: () => {} }, targets, context) }
  }
  return { options, context, opened: open() }
}

/** A source that is absent or damaged becomes a finding, and the others are still checked. */
async function planOrFail(started: StartedCheck): Promise<PlannedCheck | EntryResult> {
  const { options, context } = started
  const { entry } = options
  const unreadable: StitchError[] = []
  try {
    const plan = await planCheck(started, unreadable)
    // An index that lacks a source is not the one that `create` would make.
    const outputs = unreadable.length === 0 ? plan.outputs : {}
    return { ...plan, entry, outputs, checkTarget: { ...plan.checkTarget, unreadable } }
  } catch (error) {
    // With sources gone, a complaint that there is no image says nothing new.
    const failures = unreadable.length > 0 && hasCode(error, 'invalid') ? [] : [{ rule: 'missing-content', error }]
    const findings = unreadable.map(unreadableFinding)
    const errors = reportFindings({ findings, failures }, context.log).map((each) => entryError(entry, each))
    return {
      entry,
      errors,
      outputs: verdictOutputs({ passed: false, findings }),
      appendix: findingList(findings, symbols),
    }
  }
}

async function planCheck({ options, context, opened }: StartedCheck, unreadable: StitchError[]): Promise<PlannedCheck> {
  const { targets, waited } = await opened
  const tagCache = new TagCache()
  const previousTags = inBackground(tagCache.previousTags(targets, options))
  const resolved = await resolveImages(
    { ...options, onUnreadable: (error) => unreadable.push(error) },
    targets,
    context,
  ).catch(failAfterWait(waited))
  unreadable.sort((a, b) => compareText(a.message, b.message))
  const source = unreadable.length === 0 ? soleSource(resolved, options) : undefined
  const request = { ...options, sources: Promise.resolve(resolved), targets, policy: options, tagCache }
  const { tagMoves, ...plan } = source
    ? await planPublished(source, request, previousTags, context.log)
    : await prepare(request, context).then((made) => ({ ...made, outputs: { ...indexOutputs(made), tags: undefined } }))
  // `check` pushes nothing, so it would not hear that a guard has lacked its tag.
  throwAny(movesToMake(tagMoves).flatMap((move) => unreadTagError(move) ?? []))
  announceDecisions(tagMoves, context.log)
  return { ...plan, outputs: { ...plan.outputs, ...heldBackOutput(tagMoves, options) } }
}

/** For a source that is checked as it is. */
async function planPublished(
  source: Source,
  request: ImageRequest & { tagCache: TagCache },
  previousTags: Promise<PreviousTag[]>,
  log: Log,
): Promise<PlannedCheck & { tagMoves: TagMove[] }> {
  const { root, store, label } = source
  const { targets, policy, tagCache } = request
  log.info(`${label} is ${root.descriptor.digest}`)
  const entries = await settleAll((await flatten(source)).entries.map(withManifest))
  const forwardOnly = await forwardOnlyFor(request, [source], log)
  const requests = targets.map((target) => ({ ...target, root, parts: partsOf(entries), forwardOnly }))
  const guards = { immutableTags: [], keepsPlatforms: keepsPlatforms(policy) }
  const tagMoves = await planTagMoves(requests, tagCache, guards, log)
  const published = { root, isPublished: true, entries, taken: entries, leftOut: [], sources: [source] }
  const checkTarget = {
    ...published,
    required: request.platforms,
    previousTags: withoutHeldBack(await previousTags, tagMoves),
    currentTags: await currentTagsOf(targets, tagMoves, tagCache),
  }
  return { checkTarget, policy, targets, tagMoves, outputs: imageOutputs(root, entries, store.name) }
}

/** The one source, if nothing asks for an index to be made of it. */
function soleSource({ sources: [source, ...others] }: Resolved, options: Options): Source | undefined {
  const { platform, relabel, expanded, declared } = source?.line ?? {}
  const isShaped =
    options.annotations.length + options.excludePlatforms.length > 0 ||
    options.format !== 'auto' ||
    !options.attestations ||
    options.inheritLabels ||
    options.append ||
    [platform, relabel, expanded, declared].some(Boolean)
  const isCache = source !== undefined && isBuildCache(source.root)
  // Several lines stay several sources when `ignore-missing` leaves only one.
  return isShaped || isCache || others.length > 0 || options.images.length > 1 ? undefined : source
}
