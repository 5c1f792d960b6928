import { standardPath } from '../oci/environment.ts'
import { root, type User } from '../rootfs/accounts.ts'
import type { FoundFile } from '../rootfs/file-system.ts'
import { type Flaw, type Standing, strongerOf, weakerOf } from './facts.ts'
import { withEllipses } from './unknown.ts'

export type Role =
  | 'entrypoint'
  | 'command'
  | 'service'
  | 'required program'
  | 'interpreter'
  | 'script'
  | 'module'
  | 'jar'
  | 'dynamic loader'
  | 'shell'

export interface StartingUser extends User {
  /** Set where the image's files do not say who it is, as when a script adds the user. */
  readonly isGuessed?: boolean
}

/** A command line, and all that decides what running it does. Any text in it may have unknown parts. */
export interface Invocation {
  readonly words: readonly string[]
  readonly role: Role
  readonly environment: ReadonlyMap<string, string>
  /** Set after a script has sourced or evaluated what cannot be read, which may have set any variable or function. */
  readonly followsUnreadCode: boolean
  readonly folder: string
  readonly user: StartingUser
  /** `runtime` includes the interpreter and the loader, which the kernel opens within the same exec. */
  readonly startedBy: 'runtime' | 'program' | 'shell'
  /** The script that has this command, or this `#!` line. */
  readonly script?: FoundFile | undefined
  /** Set where a script puts an unset variable in front of it, as in `exec $WINE app.exe`. */
  readonly mayHaveEmulator?: boolean | undefined
}

/** One program that the image starts. These form a tree, with the entrypoint at its root. */
export interface Start {
  call: Invocation
  readonly parent: Start | undefined
  /** Its place among all that the image starts. */
  readonly order: number
  /** How its parent depends on it. */
  standing: Standing
  /** Set for what a script executes or ends with. It counts only if that script is more than a step of another. */
  rank?: Standing
  found?: FoundFile | undefined
  readonly flaws: Flaw[]
  /** How many of the image's `changes` were made before it. */
  readonly changeCount: number
  /** Looks for its loader and libraries. It returns them. That takes time, and so waits until the program is known to matter. */
  load?: () => readonly { readonly found: FoundFile }[]
}

/** How the image depends on it. */
export function standingOf({ parent, standing, rank }: Start): Standing {
  if (!parent) return standing
  const ofParent = standingOf(parent)
  const isProgram = ['main', 'service', 'oneshot', 'alternative'].includes(ofParent)
  const own = isProgram && rank ? strongerOf(rank, standing) : standing
  // Base images create programs for their oneshots while they start.
  if (ofParent === 'oneshot' && own === 'step') return 'branch step'
  return weakerOf(ofParent, own)
}

/** It, its parent, and so on. */
export function lineageOf(start: Start): Start[] {
  return start.parent ? [start, ...lineageOf(start.parent)] : [start]
}

/** What a program passes on to one that it starts. */
export function childCall({ call }: Start, words: readonly string[]): Invocation {
  return { ...call, words, role: 'command', startedBy: 'program', mayHaveEmulator: undefined }
}

export function searchPathOf({ environment }: Pick<Invocation, 'environment'>): string {
  return environment.get('PATH') ?? standardPath
}

export function withVariables(call: Invocation, variables: Iterable<readonly [string, string]>): Invocation {
  return { ...call, environment: new Map([...call.environment, ...variables]) }
}

/** Root stands in for a user who is not known, because root is denied the least. */
export function accessUserOf({ user }: Pick<Invocation, 'user'>): User {
  return user.isGuessed ? root : user
}

export function programTitle(role: Role, name: string, { path }: FoundFile): string {
  return `the ${role} ${withEllipses(name)}${name === path ? '' : ` (${path})`}`
}
