import { StitchError, throwAny } from '../../base/errors.ts'
import { runRules, type Verdict } from '../../checks/engine.ts'
import type { Policy } from '../../checks/policy.ts'
import type { Subject } from '../../checks/rule.ts'
import { verdictReport } from '../../report/verdict-report.ts'
import type { Context } from '../context.ts'

/** Runs the rules and reports what they find. Fails with every error among it. */
export async function judge(subject: Subject, policy: Policy, context: Context): Promise<Verdict> {
  const { outcome, log } = context
  const verdict = await runRules(subject, policy, context)
  const { findings, passed, failures } = verdict
  outcome.set({ passed, findings: findings.map((finding) => ({ ...finding, platform: finding.platform ?? null })) })
  outcome.appendix = verdictReport(verdict)
  const errors: unknown[] = failures.map(({ error }) => error)
  for (const { rule, level, message, remedy } of findings) {
    if (level === 'error') errors.push(new StitchError('finding', message, { remedy, title: rule }))
    else log[level](`${message}\n${remedy}`, rule)
  }
  if (verdict.judged.includes('untrusted'))
    outcome.appendix.push(...(await (await import('./trust-summary.ts')).summarizeSubject(subject, policy, context)))
  throwAny(errors)
  return verdict
}
