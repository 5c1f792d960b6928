import { uniqueBy } from '../base/collections.ts'
import type { StitchError } from '../base/errors.ts'
import { once } from '../base/tasks.ts'
import { ceilingOf, isAskedFor, type Policy } from './policy.ts'
import {
  type CheckTarget,
  type Finding,
  type Level,
  type Observation,
  type Outcome,
  observe,
  type Rule,
  type RuleContext,
  type SharedReads,
  type SmokeOutcome,
  type Unreached,
} from './rule.ts'
import { allRules } from './rules.ts'

export interface Verdict extends Outcome {
  /** The rules that ran. */
  readonly rules: readonly Rule[]
  /** What was started, if anything. */
  readonly smoke?: SmokeOutcome | undefined
  /** The platforms that a rule did not get as far as judging. */
  readonly unreached?: readonly (Unreached & { readonly rule: string })[]
  readonly passed: boolean
}

export const bySeverity: readonly Level[] = ['error', 'warning', 'notice']

interface RuleResult {
  readonly rule: Rule
  readonly observations: readonly (Observation | Unreached)[]
  readonly errors: readonly unknown[]
}

/** Runs every rule that applies, all at once. Neither a finding nor a failure keeps another rule from running. */
export async function evaluateRules(checkTarget: CheckTarget, policy: Policy, reads: SharedReads): Promise<Verdict> {
  const rules = allRules.filter(
    (rule) =>
      (isAskedFor(rule, policy) || (isOn(rule, policy) && rule.isAtHand?.(checkTarget))) &&
      !(rule.needsAllImages && checkTarget.isPartial) &&
      (rule.applies?.(policy, checkTarget) ?? true),
  )
  const smokeTest = once(async (): Promise<SmokeOutcome> => {
    const { runSmokeTest } = await import('./smoke-request.ts')
    return runSmokeTest(checkTarget, policy, outcomeOf(withoutEngine, checkTarget, policy), reads)
  })
  const context: RuleContext = { ...reads, smokeTest }
  const runAll = (some: readonly Rule[]): Promise<RuleResult[]> =>
    Promise.all(some.map(async (rule) => ({ rule, ...(await observe(() => rule.run(checkTarget, policy, context))) })))
  const withoutEngine = await runAll(rules.filter(({ needs }) => needs !== 'engine'))
  const withEngine = await runAll(rules.filter(({ needs }) => needs === 'engine'))
  const results = [...withoutEngine, ...withEngine]
  const { findings, failures } = outcomeOf(results, checkTarget, policy)
  const unreached = results.flatMap(({ rule, observations }) =>
    observations.flatMap((seen) => ('unreached' in seen ? [{ ...seen, rule: rule.name }] : [])),
  )
  // The rules have reported why it has failed.
  const smoke = withEngine.length > 0 ? await smokeTest().catch(() => undefined) : undefined
  const passed = failures.length === 0 && findings.every(({ level }) => level !== 'error')
  return { findings, rules, failures, unreached, smoke, passed }
}

function outcomeOf(results: readonly RuleResult[], { unreadable = [] }: CheckTarget, policy: Policy): Outcome {
  const found = results.flatMap(({ rule, observations }) =>
    observations.flatMap((seen) => ('unreached' in seen ? [] : findingsOf(seen, rule, policy))),
  )
  const findings = uniqueBy([...unreadable.map(unreadableFinding), ...found], (finding) => JSON.stringify(finding))
  findings.sort((a, b) => bySeverity.indexOf(a.level) - bySeverity.indexOf(b.level))
  return {
    findings,
    failures: results.flatMap(({ rule, errors }) => errors.map((error) => ({ rule: rule.name, error }))),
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
