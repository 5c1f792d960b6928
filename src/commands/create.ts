import { inBackground } from '../base/tasks.ts'
import type { Resolved } from '../graph/resolve.ts'
import type { Options } from '../options/table.ts'
import { type ImageRequest, prepare } from '../pipeline/prepare.ts'
import { push } from '../pipeline/push.ts'
import { requireImages, resolveImages } from '../pipeline/sources.ts'
import { type TagOptions, writeTags } from '../pipeline/tags.ts'
import { verify } from '../pipeline/verify.ts'
import { openTargets, type Target } from '../publish/targets.ts'
import { indexReport } from '../report/index-report.ts'
import { indexOutputs, tagOutputs } from '../report/outputs.ts'
import type { RunContext } from '../stores/stores.ts'
import { showHints } from './hints.ts'
import { failAfter, merge, type Result, requirePassed } from './result.ts'

export async function create(options: Options, context: RunContext): Promise<Result> {
  requireImages(options, 'combine')
  const targets = await openTargets(options, context)
  return publishIndex(() => resolveImages(options, targets, context), targets, options, context)
}

/** Makes one index of the sources, checks it, and publishes it. `build` and `join` bring other sources. */
export async function publishIndex(
  findSources: () => Promise<Resolved>,
  targets: readonly Target[],
  options: Options & TagOptions,
  context: RunContext,
): Promise<Result> {
  context.log.group('Sources')
  const plan = await prepare(imageRequest(options, targets, findSources()), context)
  const checked = requirePassed(await verify([plan], context))
  const hints = showHints(plan, options, context.log)
  const pushed = await push([plan], options, context).catch(failAfter(checked, options))
  const moves = await writeTags(pushed.pendingTags, options, context).catch(failAfter(checked, options))
  await hints
  const outputs = { ...tagOutputs(moves, options.dryRun), ...indexOutputs(plan) }
  const report = indexReport(plan, pushed, options.dryRun)
  return merge(checked, { outputs, report, stdout: outputs.reference ?? outputs.digest })
}

export function imageRequest(options: Options, targets: readonly Target[], sources: Promise<Resolved>): ImageRequest {
  return { ...options, sources: inBackground(sources), targets, policy: options, prefetch: options }
}
