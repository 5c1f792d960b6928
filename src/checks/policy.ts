import type { Platform } from '../oci/platform.ts'
import type { SmokeSettings } from '../smoke/settings.ts'
import type { TrustSettings } from '../trust/signer.ts'

export type RuleSetting = 'error' | 'warning' | 'off'

/** Without `value`, any but the empty one will do. */
export interface RequiredAnnotation {
  readonly key: string
  readonly value: string | undefined
}

export type Growth = { readonly percent: number } | { readonly bytes: number }

/** The options that rules go by. */
export interface Policy extends TrustSettings, SmokeSettings {
  /** Whether the rules that need further downloads run too. Always so in `check`. */
  readonly verify: boolean
  /** Set by `check`, which reports all that it can find, where a run that publishes may stop early. */
  readonly isCheck?: boolean
  readonly dryRun: boolean
  readonly rules: ReadonlyMap<string, RuleSetting>
  readonly platforms: readonly Platform[]
  readonly excludePlatforms: readonly Platform[]
  readonly baseline: string | undefined
  readonly requireAnnotations: readonly RequiredAnnotation[]
  /** `provenance`, `sbom` or predicate types. */
  readonly requireAttestations: readonly string[]
  readonly requirePrograms: readonly string[]
  readonly maxSize: number | undefined
  readonly maxGrowth: Growth | undefined
  /** Whether what is attached to the images goes with them. */
  readonly referrers: boolean
}

/** What a rule reads. Every run reads the manifests, and configs and layers cost further downloads.
 * A rule that needs a container engine runs after all others. */
export type Need = 'manifests' | 'configs' | 'layers' | 'engine'

/** What decides whether a rule runs. */
export interface RuleTerms {
  readonly name: string
  /** One that is `off` runs only if `rules` gives it a level. */
  readonly level: RuleSetting
  readonly needs: Need
  /** The rule whose setting in `rules` holds for this one too, unless it has its own. */
  readonly follows?: string
  /** Whether an input asks for it without `verify`. */
  isImplied?(policy: Policy): boolean
}

/** Whether a rule is to run, and may download what it needs. */
export function isAskedFor(rule: RuleTerms, policy: Policy): boolean {
  const { rules, verify } = policy
  if (rules.has(rule.name)) return rules.get(rule.name) !== 'off'
  if (rule.isImplied?.(policy)) return true
  if (rule.level === 'off') return false
  const followed = rules.get(rule.follows ?? '')
  return followed ? followed !== 'off' : verify || rule.needs === 'manifests'
}

/** The highest level that the setting of the rule that it follows allows. */
export function ceilingOf({ name, follows = '' }: RuleTerms, { rules }: Policy): RuleSetting {
  return (!rules.has(name) && rules.get(follows)) || 'error'
}

/** Whether a tag may not lose a platform by moving. With `platforms` the user has said what it is to hold. */
export function keepsPlatforms({ platforms, rules }: Policy): boolean {
  return platforms.length === 0 && rules.get('dropped-platform') !== 'off'
}
