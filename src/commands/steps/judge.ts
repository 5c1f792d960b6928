import { groupBy } from '../../base/collections.ts'
import { StitchError, throwAny, usageError } from '../../base/errors.ts'
import { openRuleContext } from '../../checks/context.ts'
import { runRules, type Verdict } from '../../checks/engine.ts'
import type { CheckTarget, Finding } from '../../checks/rule.ts'
import type { Options } from '../../options/table.ts'
import { defaultRepositoryOf, openTargets } from '../../publish/targets.ts'
import { symbols } from '../../report/rule-grid.ts'
import { type Judgement, verdictReport } from '../../report/verdict-report.ts'
import { isFileLocation } from '../../stores/location.ts'
import type { CommandContext } from '../context.ts'

/** Runs the rules and reports what they find. Fails with every error among it. */
export async function judge(checkTarget: CheckTarget, options: Options, context: CommandContext): Promise<void> {
  const judgement = await weigh(checkTarget, options, context)
  const { verdict, baseline, trust } = judgement
  const hasNews = options.verify || baseline || trust.length + verdict.findings.length + verdict.failures.length > 0
  context.outcome.appendix = hasNews ? [{ heading: 'Checks' }, ...verdictReport(judgement, symbols)] : []
  pronounce(verdict, context)
}

/** Runs the rules, and gathers what a report of them needs. Findings do not make it fail. */
export async function weigh(checkTarget: CheckTarget, options: Options, context: CommandContext): Promise<Judgement> {
  if (options.maxGrowth && options.baseline === undefined)
    throw usageError('`max-growth` has nothing to compare with.', 'Set `baseline`, such as to the last release.')
  const tags = options.tags.filter((tag) => !isFileLocation(tag))
  const ruleContext = openRuleContext(
    checkTarget,
    {
      baseline: options.baseline,
      defaultRepository: async () =>
        defaultRepositoryOf(await openTargets({ repository: options.repository, tags, dryRun: true }, context)),
      trustsCachedScans: options.dryRun,
    },
    context,
  )
  const verdict = await runRules(checkTarget, options, ruleContext)
  const knowsSigners =
    verdict.rules.some(({ name }) => name === 'untrusted') && !verdict.failures.some(({ rule }) => rule === 'untrusted')
  const trust = knowsSigners
    ? await (await import('./trust-summary.ts')).summarizeSubject(checkTarget, options, context)
    : []
  // The rules that depend on the baseline have reported why it cannot be read.
  return { checkTarget, verdict, trust, baseline: await ruleContext.baseline().catch(() => undefined) }
}

/** Sets `passed` and `findings`, logs what is no error, and throws the rest. */
export function pronounce(
  { findings, passed, failures }: Pick<Verdict, 'findings' | 'passed' | 'failures'>,
  { outcome, log }: CommandContext,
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
