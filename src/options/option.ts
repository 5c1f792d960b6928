import type { CommandName } from './commands.ts'
import type { Kind } from './kinds.ts'

export interface Option<T = unknown> {
  readonly kind: Kind<T>
  /** For the commands that read it in another way. */
  readonly kindIn?: Partial<Record<CommandName, Kind<T>>>
  readonly commands: readonly CommandName[]
  /** Markdown. The first sentence stands alone in `--help`. */
  readonly description: string
  /** As a user would write it. */
  readonly default?: string
  /** What the runner fills in, where that is an expression. */
  readonly actionDefault?: string
  /** Stands for the value in `--help`. */
  readonly placeholder?: string
  /** Further names on the command line; one letter is a short flag. */
  readonly aliases?: readonly string[]
}

/** `pushByDigest` is the input `push-by-digest`. */
export function inputName(key: string): string {
  return key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)
}
