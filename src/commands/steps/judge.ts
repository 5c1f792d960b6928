import { groupBy } from '../../base/collections.ts'
import { StitchError, throwAny, usageError } from '../../base/errors.ts'
import { runRules, type Verdict } from '../../checks/engine.ts'
import { openInquiry } from '../../checks/inquiry.ts'
import type { Finding, Subject } from '../../checks/rule.ts'
import type { Options } from '../../options/table.ts'
import { homeOf, openTargets } from '../../publish/targets.ts'
import { symbols } from '../../report/rule-grid.ts'
import { type Judgement, verdictReport } from '../../report/verdict-report.ts'
import { isFileLocation } from '../../stores/location.ts'
import type { Context } from '../context.ts'

/** Runs the rules and reports what they find. Fails with every error among it. */
export async function judge(subject: Subject, options: Options, context: Context): Promise<void> {
  const judgement = await weigh(subject, options, context)
  const { verdict, baseline, trust } = judgement
  const hasNews = options.verify || baseline || trust.length + verdict.findings.length + verdict.failures.length > 0
  context.outcome.appendix = hasNews ? [{ heading: 'Checks' }, ...verdictReport(judgement, symbols)] : []
  pronounce(verdict, context)
}

/** Runs the rules, and gathers what a report of them needs. Findings do not make it fail. */
export async function weigh(subject: Subject, options: Options, context: Context): Promise<Judgement> {
  if (options.maxGrowth && options.baseline === undefined)
    throw usageError('`max-growth` has nothing to compare with.', 'Set `baseline`, such as to the last release.')
  const tags = options.tags.filter((tag) => !isFileLocation(tag))
  const inquiry = openInquiry(
    subject,
    {
      baseline: options.baseline,
      home: async () => homeOf(await openTargets({ repository: options.repository, tags, dryRun: true }, context)),
      trustsCachedScans: options.dryRun,
    },
    context,
  )
  const verdict = await runRules(subject, options, inquiry)
  const knowsSigners =
    verdict.rules.some(({ name }) => name === 'untrusted') && !verdict.failures.some(({ rule }) => rule === 'untrusted')
  const trust = knowsSigners
    ? await (await import('./trust-summary.ts')).summarizeSubject(subject, options, context)
    : []
  // The rules that depend on the baseline have reported why it cannot be read.
  return { subject, verdict, trust, baseline: await inquiry.baseline().catch(() => undefined) }
}

/** Sets `passed` and `findings`, logs what is no error, and throws the rest. */
export function pronounce(
  { findings, passed, failures }: Pick<Verdict, 'findings' | 'passed' | 'failures'>,
  { outcome, log }: Context,
): void {
  outcome.set({ passed, findings: findings.map((finding) => ({ ...finding, platform: finding.platform ?? null })) })
  const errors: unknown[] = failures.map(({ error }) => error)
  for (const { rule, level, message, remedy } of inTurns(findings)) {
    if (level === 'error') errors.push(new StitchError('finding', message, { remedy, title: rule }))
    else log[level](`${message}\n${remedy}`, rule)
  }
  throwAny(errors)
}

/** Each rule's first finding, then each one's second: GitHub shows ten, and one rule must not take them all. */
function inTurns(findings: readonly Finding[]): Finding[] {
  return [...groupBy(findings, ({ rule, level }) => `${rule} ${level}`).values()]
    .flatMap((own) => own.map((finding, turn) => ({ finding, turn })))
    .sort((a, b) => a.turn - b.turn)
    .map(({ finding }) => finding)
}
