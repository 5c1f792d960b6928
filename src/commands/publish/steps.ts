import { failInEntry } from '../../base/group-entry.ts'
import { settleAll } from '../../base/tasks.ts'
import type { Options } from '../../options/table.ts'
import { type Plan, prepare } from '../../pipeline/prepare.ts'
import { push, sendDuringChecks } from '../../pipeline/push.ts'
import { verify } from '../../pipeline/verify.ts'
import { heldBackOutput, imageOutputs, indexOutputs, tagOutputs } from '../../report/image-outputs.ts'
import { groupReport, indexReport, type Stage } from '../../report/index-report.ts'
import type { RunContext } from '../../stores/stores.ts'
import type { TagMove } from '../../tags/tag-moves.ts'
import { WriteError } from '../../tags/write-error.ts'
import { type TagOptions, writeTags } from '../../tags/write-tags.ts'
import type { CopyResult } from '../../transfer/copy.ts'
import { showHints, warnOfLargeOutputs } from '../hints.ts'
import { combine, type EntryResult, merge, type Result } from '../result.ts'
import { failAfter, requirePassed } from '../step-results.ts'
import { type IndexTask, imageRequest, refuseSharedTags, startSources } from './tasks.ts'

export interface TaskPlan extends Plan {
  readonly task: IndexTask
}

/** The content of every index is in every target, and no tag has moved. */
export interface PushedIndexes {
  readonly plans: readonly TaskPlan[]
  readonly copies: readonly CopyResult[]
  readonly checked: Result
  /** Ends once the hints are in the log. */
  readonly hints: Promise<unknown>
}

/** `toPush` is the part of a plan that is to be pushed now. */
export async function pushIndexes(
  tasks: readonly IndexTask[],
  options: Options,
  context: RunContext,
  toPush = (plan: Plan): Plan => plan,
): Promise<PushedIndexes> {
  context.log.group('Sources')
  const plans = await settleAll(
    (await startSources(tasks)).map(async ({ task, sources }) => {
      const request = { ...imageRequest(task.options, task.targets, sources), deferredRelease: task.deferredRelease }
      return { ...(await prepare(request, task.context).catch(failInEntry(request.entry))), task }
    }),
  )
  refuseSharedTags(plans.flatMap(({ tagMoves }) => tagMoves))
  const toBePushed = plans.map(toPush)
  // `verify` first says which layers are to be kept.
  const verifying = verify(plans, context)
  const earlySender = sendDuringChecks(toBePushed, options, context)
  const checked = requirePassed(await verifying.finally(() => earlySender?.stop()))
  warnOfLargeOutputs(merge(checked, combine(resultsOf(plans, 'published'))), context)
  const hints = Promise.all(plans.map((plan) => showHints(plan, plan.task.options, plan.task.context.log)))
  // A second try after `finish` has found a gap must look for that gap.
  const copying = { ...options, verify: options.deferTags || tasks.some((task) => task.options.verify) }
  const { copies } = await push(toBePushed, copying, context).catch(failAfter(checked, options))
  return { plans, copies, checked, hints }
}

export async function tagIndexes(pushed: PushedIndexes, options: TagOptions, context: RunContext): Promise<Result> {
  const planned = pushed.plans.flatMap(({ tagMoves }) => tagMoves)
  const moves = await writeTags(planned, options, context).catch((error: unknown) => {
    const live = error instanceof WriteError ? error.live : []
    return failAfter(merge(pushed.checked, liveOutputs(pushed.plans, live)), options)(error)
  })
  const plans = pushed.plans.map((plan) => ({ ...plan, tagMoves: moves.filter(({ entry }) => entry === plan.entry) }))
  return resultOf({ ...pushed, plans }, options.dryRun ? 'dry run' : 'published')
}

/** After some tags have failed: describes each index that a tag holds all the same, so that it can still be signed. */
function liveOutputs(plans: readonly Plan[], live: readonly TagMove[]): Result {
  const results = plans.flatMap(({ entry, index }) => {
    const move = live.find((each) => each.entry === entry)
    return move ? [{ entry, outputs: imageOutputs(index.index, index.entries, move.store.name, index.descriptor) }] : []
  })
  return results.length > 0 ? combine(results) : {}
}

function resultsOf(plans: readonly TaskPlan[], stage: Stage): EntryResult[] {
  return plans.map((plan) => {
    const outputs = {
      ...tagOutputs(plan.tagMoves, stage !== 'published'),
      ...indexOutputs(plan),
      ...heldBackOutput(plan.tagMoves, plan.task.options),
    }
    return { entry: plan.entry, outputs, stdout: outputs.reference ?? outputs.digest }
  })
}

export async function resultOf({ plans, copies, checked, hints }: PushedIndexes, stage: Stage): Promise<Result> {
  await hints
  const [first] = plans
  const report =
    first && first.entry === undefined ? indexReport(first, copies, stage) : groupReport(plans, copies, stage)
  return merge(checked, combine(resultsOf(plans, stage), { report }))
}
