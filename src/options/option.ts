import type { Kind } from './kinds.ts'

export const commandDescriptions = {
  create: 'Combine images into one annotated index, and publish it',
  check: 'Check a published image, or the index that `create` would make of several',
  inspect: 'Show an image as a tree: platforms, sizes, attestations, signers',
  copy: 'Move images byte for byte between registries, layouts and archives',
  list: 'List the tags of a repository, the repositories of a registry, or the names in a file',
  upload: 'Push a file as a blob, and give back its descriptor',
  build: 'Put files or an app on a base image for each platform, and publish the result as `create` does',
  resolve: 'Pin the images in Kubernetes YAML to digests, building `ko://` ones',
} as const

export type CommandName = keyof typeof commandDescriptions

export const commandNames = Object.keys(commandDescriptions) as CommandName[]

export interface Option<T = unknown> {
  readonly kind: Kind<T>
  /** For the commands that read it in another way. */
  readonly kindIn?: Partial<Record<CommandName, Kind<T>>>
  readonly commands: readonly CommandName[]
  /** Set where an entry of `group` cannot have a value of its own. */
  readonly isForWholeStep?: boolean
  /** Markdown. The first sentence stands alone in `--help`. */
  readonly description: string
  /** As a user would write it. */
  readonly default?: string
  /** What the runner fills in, where that is an expression. */
  readonly actionDefault?: string
  /** Stands for the value in `--help`. */
  readonly placeholder?: string
  /** For the commands in whose `--help` the first sentence does not fit, or the value has another form. */
  readonly helpIn?: Partial<Record<CommandName, { readonly placeholder?: string; readonly description: string }>>
  /** Further names on the command line; one letter is a short flag. */
  readonly aliases?: readonly string[]
}

export function isForEveryCommand({ commands }: Option): boolean {
  return commands.length === commandNames.length
}

/** `pushByDigest` is the input `push-by-digest`. */
export function inputName(key: string): string {
  return key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)
}
