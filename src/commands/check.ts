import { compareText } from '../base/collections.ts'
import { hasCode, type StitchError } from '../base/errors.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import { unreadableFinding } from '../checks/engine.ts'
import { keepsPlatforms } from '../checks/policy.ts'
import { flatten } from '../graph/flatten.ts'
import { withManifest } from '../graph/read.ts'
import type { Resolved } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import { isBuildCache } from '../oci/manifest.ts'
import type { Options } from '../options/table.ts'
import { prepare } from '../pipeline/prepare.ts'
import { requireImages, resolveImages } from '../pipeline/sources.ts'
import { type CheckPlan, reportFindings, verify } from '../pipeline/verify.ts'
import { TagCache } from '../publish/tag-cache.ts'
import { openTargets } from '../publish/targets.ts'
import { guardError } from '../publish/unread-tags.ts'
import { imageTable } from '../report/index-report.ts'
import { imageOutputs, indexOutputs, type Outputs, verdictOutputs } from '../report/outputs.ts'
import { symbols, words } from '../report/rule-grid.ts'
import { toPlainText } from '../report/terminal.ts'
import { findingList, verdictReport } from '../report/verdict-report.ts'
import type { RunContext } from '../stores/stores.ts'
import { type CommandContext, Failure, failAfter, type Result, requirePassed } from './result.ts'

/** The first two steps of `create` with `verify`. One image that needs no new index is checked as it is published. */
export async function check(given: Options, context: CommandContext): Promise<Result> {
  const options = { ...given, verify: true, dryRun: true, isCheck: true }
  requireImages(options, 'check')
  const unreadable: StitchError[] = []
  const { plan, outputs } = await planCheck(options, unreadable, context).catch((error: unknown) => {
    // With sources gone, a complaint that there is no image says nothing new.
    const failures = unreadable.length > 0 && hasCode(error, 'invalid') ? [] : [{ rule: 'missing-content', error }]
    const findings = unreadable.map(unreadableFinding)
    const known = { outputs: verdictOutputs({ passed: false, findings }), appendix: findingList(findings, symbols) }
    throw new Failure(new AggregateError(reportFindings({ findings, failures }, context.log)), known)
  })
  // An index that lacks a source is not the one that `create` would make.
  const described = { outputs: unreadable.length === 0 ? outputs : {} }
  const checkTarget = { ...plan.checkTarget, unreadable }
  const checks = await verify([{ ...plan, checkTarget }], context).catch(failAfter(described, options))
  const listsFindings = context.isRedirected
  const images = { details: 'Images', blocks: [imageTable(checkTarget.entries)] }
  return requirePassed(checks, {
    ...described,
    appendix: [...checks.flatMap((each) => verdictReport(each, symbols)), images],
    report: [{ title: [`${symbols.passed} `, { code: 'oci-stitch check' }, ' passed'] }],
    stdout: toPlainText(checks.flatMap((each) => verdictReport(each, words, { listsFindings }))),
  })
}

/** A source that is absent or damaged goes into `unreadable`, and the others are still checked. */
async function planCheck(
  options: Options,
  unreadable: StitchError[],
  context: RunContext,
): Promise<{ plan: CheckPlan; outputs: Outputs }> {
  const targets = await openTargets(options, context)
  const tagCache = new TagCache()
  const previousTags = inBackground(tagCache.previousTags(targets, options))
  context.log.group('Sources')
  const resolved = await resolveImages(
    { ...options, onUnreadable: (error) => unreadable.push(error) },
    targets,
    context,
  )
  unreadable.sort((a, b) => compareText(a.message, b.message))
  const source = unreadable.length === 0 ? soleSource(resolved, options) : undefined
  if (!source) {
    const request = { ...options, sources: Promise.resolve(resolved), targets, policy: options, tagCache }
    const plan = await prepare(request, context)
    return { plan, outputs: { ...indexOutputs(plan), tags: undefined } }
  }
  const { root, store, label } = source
  for (const { store, name, denial } of keepsPlatforms(options) ? await tagCache.lookUpAll(targets) : [])
    if (denial) throw guardError('dropped-platform', store.locate(name), denial)
  context.log.info(`${label} is ${root.descriptor.digest}`)
  const entries = await settleAll((await flatten(source)).entries.map(withManifest))
  const published = { root, isPublished: true, entries, taken: entries, leftOut: [], sources: [source] }
  const checkTarget = { ...published, required: options.platforms, previousTags: await previousTags }
  return { plan: { checkTarget, policy: options, targets }, outputs: imageOutputs(root, entries, store.name) }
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
