import { uniqueBy } from '../base/collections.ts'
import { throwAny, usageError } from '../base/errors.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import type { Source } from '../graph/source.ts'
import type { Options } from '../options/table.ts'
import { findGaps } from '../pipeline/gaps.ts'
import { layerUses } from '../pipeline/layer-uses.ts'
import { type PushPlan, push } from '../pipeline/push.ts'
import { requireImages, resolveImages } from '../pipeline/sources.ts'
import { verifySigners } from '../pipeline/verify.ts'
import { type CopySource, copyReport } from '../report/copy-report.ts'
import { heldBackOutput, imageOutputs, tagOutputs } from '../report/image-outputs.ts'
import type { Outputs } from '../report/outputs.ts'
import { sourceTrustBlocks } from '../report/trust-report.ts'
import type { RunContext } from '../stores/stores.ts'
import { planTagMoves } from '../tags/plan-tags.ts'
import { TagCache } from '../tags/tag-cache.ts'
import { movesToMake } from '../tags/tag-moves.ts'
import { warnOfNearMisses } from '../tags/tag-patterns.ts'
import { defaultRepositoryOf, openTargets, type Target } from '../tags/targets.ts'
import { WriteError } from '../tags/write-error.ts'
import { writeTags } from '../tags/write-tags.ts'
import type { CopyResult } from '../transfer/copy.ts'
import { prefetch } from '../transfer/prefetch.ts'
import { withForwardOnly } from './copy/forward-only.ts'
import { pushRequestsFor } from './copy/names.ts'
import { selectSources } from './copy/sources.ts'
import { layersSince, omittedContent } from './copy/sparse.ts'
import { merge, type Result } from './result.ts'
import { failAfter } from './step-results.ts'

export async function copy(options: Options, context: RunContext): Promise<Result> {
  const opened = await openCopyTargets(options, context)
  const tagCache = new TagCache()
  inBackground(tagCache.lookUpAll(opened))
  context.log.group('Sources')
  const [{ sources: resolved }, earlierLayers] = await settleAll([
    resolveImages(options, opened, context),
    layersSince(options, defaultRepositoryOf(opened), context),
  ])
  // Beside `tags`, `repository` may only say where bare digests are.
  const isOnlyRead = ({ store, names }: Target): boolean =>
    options.tags.length > 0 && !names.some(Boolean) && resolved.every((source) => source.store === store)
  const targets = opened.filter((target) => !isOnlyRead(target))
  const sources = await selectSources(resolved, options, context.log, (parts) => prefetch(parts, targets, options))

  const signed = await settleAll(
    sources.map(({ source, entries }) => verifySigners(wholeOf(source, resolved), options, context, entries)),
  )
  const checked = { appendix: sourceTrustBlocks(signed.flatMap(({ trust }) => trust)) }
  try {
    throwAny(signed.flatMap(({ errors }) => errors))
    const omit = omittedContent(sources, earlierLayers, context.log)
    refuseGapsInRegistries(sources, targets, options)
    const inFiles = sources.flatMap(({ source, entries }) => (source.store.canBeSparse ? entries : []))
    throwAny((await findGaps(inFiles, { targets, omit })).errors)
    const named = pushRequestsFor(sources, targets, { ...options, omit }, context.log)
    warnOfNearMisses(named, options, context.log)
    const requests = withForwardOnly(named, sources, options.forwardOnly)
    const planned = await planTagMoves(requests, tagCache, options, context.log)
    const entries = sources.flatMap((source) => source.entries)
    context.stores.layers.expect(
      layerUses(
        entries,
        [],
        targets.map(({ store }) => store),
      ),
    )
    const { copies } = await push([{ requests, tagMoves: planned }], { ...options, omit }, context)
    const tagMoves = await writeTags(planned, options, context)
    return merge(checked, copyResult(sources, { requests, tagMoves }, copies, options))
  } catch (error) {
    const [live] = error instanceof WriteError ? error.live : []
    const outputs = live ? outputsOfSoleImage(sources, live.store.name) : {}
    return failAfter(merge(checked, { outputs }), options)(error)
  }
}

/** `platform=` makes one image the root of a copy. It is verified in the index that it was picked from. */
function wholeOf(source: Source, resolved: readonly Source[]): Source {
  if (resolved.includes(source)) return source
  return resolved.find(({ label, line }) => label === source.label && line === source.line) ?? source
}

function distinctImages(sources: readonly CopySource[]): CopySource[] {
  return uniqueBy(sources, ({ source }) => source.root.descriptor.digest)
}

/** The outputs that describe one image are set only when there is just one. */
function outputsOfSoleImage(sources: readonly CopySource[], repository: string | undefined): Outputs {
  const [first, ...others] = distinctImages(sources)
  return first && others.length === 0 ? imageOutputs(first.source.root, first.entries, repository) : {}
}

function copyResult(
  sources: readonly CopySource[],
  plan: PushPlan,
  copies: readonly CopyResult[],
  options: Options,
): Result {
  const { dryRun } = options
  const roots = distinctImages(sources)
  const repository = plan.requests[0]?.store.name
  const outputs = {
    ...tagOutputs(plan.tagMoves, dryRun),
    ...outputsOfSoleImage(sources, repository),
    ...heldBackOutput(plan.tagMoves, options),
    repository,
    tags: [...new Set(movesToMake(plan.tagMoves).map(({ reference }) => reference))],
  }
  const stdout = roots.map(({ source }) => `${repository}@${source.root.descriptor.digest}`).join('\n')
  return { outputs, report: copyReport(roots, plan, copies, dryRun), stdout }
}

function openCopyTargets(options: Options, context: RunContext): Promise<Target[]> {
  const { images, tags, repository, pushByDigest, dryRun } = options
  requireImages(options, 'copy')
  if (tags.length === 0 && repository.length === 0) {
    throw usageError(
      'There is nowhere to copy to.',
      `${images.length > 1 ? 'All of `images` are sources, the last one too. ' : ''}Set \`tags\` to references or files, or \`repository\` to keep the tags that the images have.`,
    )
  }
  return openTargets({ repository, tags, dryRun, pushByDigest: pushByDigest || tags.length === 0 }, context)
}

function refuseGapsInRegistries(sources: readonly CopySource[], targets: readonly Target[], { since }: Options): void {
  const registry = targets.find(({ store }) => !store.canBeSparse)?.store.name
  if (registry && since.length > 0) {
    throw usageError(
      `\`since\` is for layouts and archives, and ${registry} is in a registry.`,
      'Leave it out: a registry is only sent what it lacks.',
    )
  }
  const trimmed = sources.find(({ leftOut }) => leftOut.length > 0)
  if (registry && trimmed) {
    throw usageError(
      `${trimmed.source.label} has platforms that \`platforms\` does not list, and a registry accepts an index only with all its images.`,
      '`create` makes a new index of these platforms, with another digest. `platform=` in `images` copies one image. A layout or archive can keep the index and leave images out.',
    )
  }
}
