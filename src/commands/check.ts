import { compareText } from '../base/collections.ts'
import { hasCode, type StitchError } from '../base/errors.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import { unreadableFinding } from '../checks/engine.ts'
import type { Subject } from '../checks/rule.ts'
import { resolveSources } from '../graph/resolve.ts'
import type { Options } from '../options/table.ts'
import { TagBook } from '../publish/tag-book.ts'
import { homeOf, openTargets } from '../publish/targets.ts'
import { imageOutputs } from '../report/image-outputs.ts'
import { imageTable } from '../report/index-report.ts'
import { symbols, words } from '../report/rule-grid.ts'
import { toPlainText } from '../report/terminal.ts'
import { findingList, verdictReport } from '../report/verdict-report.ts'
import type { Context } from './context.ts'
import { asPlanned, asPublished, soleSource } from './steps/check-subject.ts'
import { appendBasis, predecessorsOf } from './steps/current-tags.ts'
import { pronounce, weigh } from './steps/judge.ts'
import { noImagesError } from './steps/no-images.ts'

/** A dry run that judges everything. */
export async function check(given: Options, context: Context): Promise<void> {
  const options = { ...given, verify: true, dryRun: true }
  const { outcome } = context
  outcome.set({ passed: false, findings: [] })
  if (options.images.length === 0 && !options.append) throw noImagesError('check')
  const unreadable: StitchError[] = []
  const subject = await findSubject(options, unreadable, context).catch((error: unknown) => {
    // With sources gone, a complaint that there is no image says nothing new.
    const failures = unreadable.length > 0 && hasCode(error, 'invalid') ? [] : [{ rule: 'missing-content', error }]
    const findings = unreadable.map(unreadableFinding)
    outcome.appendix = findingList(findings, symbols)
    pronounce({ findings, failures, passed: false }, context)
    throw error
  })
  const judgement = await weigh(subject, options, context)
  outcome.report = [{ title: [`${symbols.passed} `, { code: 'oci-stitch check' }, ' passed'] }]
  outcome.appendix = [
    ...verdictReport(judgement, symbols),
    { details: 'Images', blocks: [imageTable(subject.entries)] },
  ]
  outcome.stdout = toPlainText(verdictReport(judgement, words, { listsFindings: context.isRedirected }))
  pronounce(judgement.verdict, context)
}

/** A source that is absent or damaged goes into `unreadable`, and the others are still judged. */
async function findSubject(options: Options, unreadable: StitchError[], context: Context): Promise<Subject> {
  const targets = await openTargets(options, context)
  const book = new TagBook()
  const predecessors = inBackground(predecessorsOf(targets, book, options))
  context.log.group('Sources')
  const onUnreadable = (error: StitchError): void => void unreadable.push(error)
  const [resolved, basis] = await settleAll([
    resolveSources({ ...options, home: homeOf(targets), onUnreadable }, context),
    options.append ? appendBasis(targets, book) : undefined,
  ])
  unreadable.sort((a, b) => compareText(a.message, b.message))
  const source = unreadable.length === 0 ? soleSource(resolved, options) : undefined
  const subject = source
    ? await asPublished(source, options, context.log)
    : await asPlanned(resolved, basis?.source, options, context.log)
  // An index that lacks a source is not the one that `create` would make.
  if (unreadable.length === 0) {
    const repository = (source ?? targets[0])?.store.name
    context.outcome.set(imageOutputs(subject.root, subject.entries, repository, subject.descriptor))
  }
  return { ...subject, predecessors: await predecessors, unreadable }
}
