import { uniqueBy } from '../base/collections.ts'
import type { Workspace } from '../stores/stores.ts'
import type { Policy } from './policy.ts'
import type { Finding, Level, Rule, Subject } from './rule.ts'
import { allRules } from './rules.ts'

export interface Verdict {
  /** Errors first. */
  readonly findings: readonly Finding[]
  /** The rules that ran to their end. */
  readonly judged: readonly string[]
  /** Why the others did not. */
  readonly failures: readonly { readonly rule: string; readonly error: unknown }[]
  readonly passed: boolean
}

const byGravity: readonly Level[] = ['error', 'warning', 'notice']

/** Runs every rule that applies, all at once. Neither a finding nor a failure keeps another rule from running. */
export async function runRules(subject: Subject, policy: Policy, workspace: Workspace): Promise<Verdict> {
  const rules = allRules.filter(
    (rule) => policy.rules.get(rule.name) !== 'off' && (rule.applies?.(policy, subject) ?? true),
  )
  const results = await Promise.all(
    rules.map((rule) =>
      runRule(rule, subject, policy, workspace).then(
        (findings) => ({ rule: rule.name, findings }),
        (error: unknown) => ({ rule: rule.name, error }),
      ),
    ),
  )
  const findings = uniqueBy(
    results.flatMap((result) => ('findings' in result ? result.findings : [])),
    (finding) => JSON.stringify(finding),
  )
  findings.sort((a, b) => byGravity.indexOf(a.level) - byGravity.indexOf(b.level))
  const failures = results.filter((result) => 'error' in result)
  const judged = results.filter((result) => 'findings' in result).map(({ rule }) => rule)
  return {
    findings,
    judged,
    failures,
    passed: failures.length === 0 && findings.every(({ level }) => level !== 'error'),
  }
}

async function runRule(rule: Rule, subject: Subject, policy: Policy, workspace: Workspace): Promise<Finding[]> {
  const level = policy.rules.get(rule.name) ?? rule.level
  return [...(await rule.run(subject, policy, workspace))].map(({ atMost = 'error', platform, message, remedy }) => ({
    rule: rule.name,
    level: byGravity.findLast((milder) => milder === level || milder === atMost) ?? atMost,
    platform,
    message,
    remedy,
  }))
}
