import type { Platform } from '../oci/platform.ts'
import type { TrustSettings } from '../trust/signer.ts'

export type RuleSetting = 'error' | 'warning' | 'off'

/** Without `value`, any but the empty one will do. */
export interface RequiredAnnotation {
  readonly key: string
  readonly value: string | undefined
}

export type Growth = { readonly percent: number } | { readonly bytes: number }

/** The options that rules go by. */
export interface Policy extends TrustSettings {
  /** Whether the rules that need further downloads run too. Always so in `check`. */
  readonly verify: boolean
  /** Set by `check`, which reports all that it can find, where a run that publishes may stop early. */
  readonly isCheck?: boolean
  /** A scan from the cache cannot be checked without its layer, so only a run that writes nothing takes one. */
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

/** Whether a rule that needs further downloads is to run. Giving it a level asks for it too. */
export function isAskedFor(rule: string, { verify, rules }: Policy): boolean {
  return rules.has(rule) ? rules.get(rule) !== 'off' : verify
}

/** The rules that read layers. The others follow the setting of the first, unless they have their own. */
const layerRules = ['wrong-binary', 'cannot-start', 'missing-library', 'platform-drift']

/** The highest level that `rules` allows a rule that it does not name. */
export function ceilingOf(rule: string, { rules }: Policy): RuleSetting {
  return (layerRules.includes(rule) && !rules.has(rule) && rules.get('wrong-binary')) || 'error'
}

/** Whether one of the rules that read layers is to run. */
export function readsLayersFor(rule: string, policy: Policy): boolean {
  if (policy.rules.has(rule)) return isAskedFor(rule, policy)
  return isAskedFor('wrong-binary', policy) || (policy.requirePrograms.length > 0 && rule !== 'platform-drift')
}

export function readsLayers(policy: Policy): boolean {
  return layerRules.some((rule) => readsLayersFor(rule, policy))
}

/** Whether a tag may not lose a platform by moving. With `platforms` the user has said what it is to hold. */
export function keepsPlatforms({ platforms, rules }: Policy): boolean {
  return platforms.length === 0 && rules.get('dropped-platform') !== 'off'
}
