import { uniqueBy } from '../base/collections.ts'
import type { StitchError } from '../base/errors.ts'
import { ceilingOf, isAskedFor, type Policy } from './policy.ts'
import {
  type CheckTarget,
  type Finding,
  type Level,
  type Observation,
  observe,
  type Rule,
  type RuleContext,
} from './rule.ts'
import { allRules } from './rules.ts'

export interface Verdict {
  /** Errors first. */
  readonly findings: readonly Finding[]
  /** The rules that ran. */
  readonly rules: readonly Rule[]
  /** Why some of them did not come to their end. */
  readonly failures: readonly { readonly rule: string; readonly error: unknown }[]
  /** The platforms that a rule did not get as far as judging. */
  readonly unreached?: readonly { readonly rule: string; readonly platform: string }[]
  readonly passed: boolean
}

export const bySeverity: readonly Level[] = ['error', 'warning', 'notice']

/** Runs every rule that applies, all at once. Neither a finding nor a failure keeps another rule from running. */
export async function evaluateRules(checkTarget: CheckTarget, policy: Policy, context: RuleContext): Promise<Verdict> {
  const rules = allRules.filter(
    (rule) =>
      (isAskedFor(rule, policy) || (isOn(rule, policy) && rule.isAtHand?.(checkTarget))) &&
      !(rule.needsAllImages && checkTarget.isPartial) &&
      (rule.applies?.(policy, checkTarget) ?? true),
  )
  const results = await Promise.all(
    rules.map(async (rule) => ({ rule, ...(await observe(() => rule.run(checkTarget, policy, context))) })),
  )
  const found = results.flatMap(({ rule, observations }) =>
    observations.flatMap((seen) => ('unreached' in seen ? [] : findingsOf(seen, rule, policy))),
  )
  const unreached = results.flatMap(({ rule, observations }) =>
    observations.flatMap((seen) => ('unreached' in seen ? [{ rule: rule.name, platform: seen.unreached }] : [])),
  )
  const findings = uniqueBy([...(checkTarget.unreadable ?? []).map(unreadableFinding), ...found], (finding) =>
    JSON.stringify(finding),
  )
  findings.sort((a, b) => bySeverity.indexOf(a.level) - bySeverity.indexOf(b.level))
  const failures = results.flatMap(({ rule, errors }) => errors.map((error) => ({ rule: rule.name, error })))
  return {
    findings,
    rules,
    failures,
    unreached,
    passed: failures.length === 0 && findings.every(({ level }) => level !== 'error'),
  }
}

function isOn(rule: Rule, policy: Policy): boolean {
  return (policy.rules.get(rule.name) ?? rule.level) !== 'off' && ceilingOf(rule, policy) !== 'off'
}

export function readsLayers(policy: Policy): boolean {
  return allRules.some((rule) => rule.needs === 'layers' && isAskedFor(rule, policy))
}

/** An error whatever `rules` says, since what could not be read has not been checked. */
export function unreadableFinding({ code, message, remedy = '' }: StitchError): Finding {
  return { rule: code === 'not-found' ? 'missing-content' : 'invalid-manifest', level: 'error', message, remedy }
}

function findingsOf(seen: Observation, rule: Rule, policy: Policy): Finding[] {
  const { atMost = 'error', platform, message, remedy } = seen
  const limits = [
    policy.rules.get(rule.name) ?? rule.level,
    atMost,
    seen.isAskedFor ? 'error' : ceilingOf(rule, policy),
  ]
  const level = bySeverity.findLast((milder) => limits.includes(milder)) ?? atMost
  return limits.includes('off') ? [] : [{ rule: rule.name, level, platform, message, remedy }]
}
