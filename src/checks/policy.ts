import type { Platform } from '../oci/platform.ts'

export type RuleSetting = 'error' | 'warning' | 'off'

/** The options that rules go by. */
export interface Policy {
  /** Whether the rules that need further downloads run too. Always so in `check`. */
  readonly verify: boolean
  readonly rules: ReadonlyMap<string, RuleSetting>
  readonly platforms: readonly Platform[]
  readonly excludePlatforms: readonly Platform[]
}
