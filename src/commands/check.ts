import { compareText } from '../base/collections.ts'
import { hasCode, type StitchError } from '../base/errors.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import { unreadableFinding } from '../checks/engine.ts'
import type { CheckTarget } from '../checks/rule.ts'
import { resolveSources } from '../graph/resolve.ts'
import type { Options } from '../options/table.ts'
import { TagCache } from '../publish/tag-cache.ts'
import { defaultRepositoryOf, openTargets } from '../publish/targets.ts'
import { imageOutputs } from '../report/image-outputs.ts'
import { imageTable } from '../report/index-report.ts'
import { symbols, words } from '../report/rule-grid.ts'
import { toPlainText } from '../report/terminal.ts'
import { findingList, verdictReport } from '../report/verdict-report.ts'
import type { CommandContext } from './context.ts'
import { asPlanned, asPublished, soleSource } from './steps/check-subject.ts'
import { appendBasis, previousTagsOf } from './steps/current-tags.ts'
import { pronounce, weigh } from './steps/judge.ts'
import { noImagesError } from './steps/no-images.ts'

/** A dry run that judges everything. */
export async function check(given: Options, context: CommandContext): Promise<void> {
  const options = { ...given, verify: true, dryRun: true }
  const { outcome } = context
  outcome.set({ passed: false, findings: [] })
  if (options.images.length === 0 && !options.append) throw noImagesError('check')
  const unreadable: StitchError[] = []
  const checkTarget = await findSubject(options, unreadable, context).catch((error: unknown) => {
    // With sources gone, a complaint that there is no image says nothing new.
    const failures = unreadable.length > 0 && hasCode(error, 'invalid') ? [] : [{ rule: 'missing-content', error }]
    const findings = unreadable.map(unreadableFinding)
    outcome.appendix = findingList(findings, symbols)
    pronounce({ findings, failures, passed: false }, context)
    throw error
  })
  const judgement = await weigh(checkTarget, options, context)
  outcome.report = [{ title: [`${symbols.passed} `, { code: 'oci-stitch check' }, ' passed'] }]
  outcome.appendix = [
    ...verdictReport(judgement, symbols),
    { details: 'Images', blocks: [imageTable(checkTarget.entries)] },
  ]
  outcome.stdout = toPlainText(verdictReport(judgement, words, { listsFindings: context.isRedirected }))
  pronounce(judgement.verdict, context)
}

/** A source that is absent or damaged goes into `unreadable`, and the others are still checked. */
async function findSubject(options: Options, unreadable: StitchError[], context: CommandContext): Promise<CheckTarget> {
  const targets = await openTargets(options, context)
  const tagCache = new TagCache()
  const previousTags = inBackground(previousTagsOf(targets, tagCache, options))
  context.log.group('Sources')
  const onUnreadable = (error: StitchError): void => void unreadable.push(error)
  const [resolved, basis] = await settleAll([
    resolveSources({ ...options, defaultRepository: defaultRepositoryOf(targets), onUnreadable }, context),
    options.append ? appendBasis(targets, tagCache) : undefined,
  ])
  unreadable.sort((a, b) => compareText(a.message, b.message))
  const source = unreadable.length === 0 ? soleSource(resolved, options) : undefined
  const checkTarget = source
    ? await asPublished(source, options, context.log)
    : await asPlanned(resolved, basis?.source, options, context.log)
  // An index that lacks a source is not the one that `create` would make.
  if (unreadable.length === 0) {
    const repository = (source ?? targets[0])?.store.name
    context.outcome.set(imageOutputs(checkTarget.root, checkTarget.entries, repository, checkTarget.descriptor))
  }
  return { ...checkTarget, previousTags: await previousTags, unreadable }
}
