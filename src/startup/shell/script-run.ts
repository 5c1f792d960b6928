import type { CompoundList, Function as FunctionNode, ParsedScript } from 'unbash'
import type { Invocation, Start } from '../invocation.ts'
import type { TracedImage } from '../traced-image.ts'
import type { State } from './state.ts'

/** An `exec` on one way through a script. */
export interface Execution {
  readonly start: Start
  /** Tells the commands of a script apart. */
  readonly command: string
  readonly refusals: number
}

/** One shell process. */
export interface ScriptRun {
  readonly image: TracedImage
  /** The parent of all that it starts. */
  readonly start: Start
  /** What it passes on to them. */
  readonly call: Invocation
  /** `$0` */
  readonly name: string
  readonly isBash: boolean
  /** The functions and sourced files that are running, the innermost first, as FUNCNAME and BASH_SOURCE list them. */
  readonly frames: { readonly name: string; readonly source: string }[]
  /** By command line, so that a command in a loop is followed once. */
  readonly started: Map<string, Start>
  /** The programs that it replaces itself with, on any way. */
  readonly executed: Execution[]
  /** The programs in the background that it waits for. */
  readonly awaited: Set<Start>
  /** Whether it has asked which CPU it runs on. */
  asksForCpu: boolean
  /** Whether it has tested for a file or command that is absent. */
  hasSoughtInVain: boolean
  /** For the parts of the interpreter that run code themselves: functions, `.`, `eval` and `$(…)`. */
  run(code: ParsedScript | CompoundList | FunctionNode['body'], states: State[], context: Context): State[]
}

/** Where in a script a command stands. */
export interface Context {
  /** Whether its failure is handled, as in a condition or before `||`. */
  readonly isTested?: boolean
  readonly isInBranch?: boolean
  /** Whether nothing follows it, so that the script ends with its status. */
  readonly isLast?: boolean
  readonly isInBackground?: boolean
  readonly isPiped?: boolean
  readonly isInSubshell?: boolean
  readonly isInSubstitution?: boolean
  /** Whether what it prints is read by the script. */
  readonly isCaptured?: boolean
}

/** What a word is expanded in. */
export interface Scope {
  readonly shell: ScriptRun
  readonly state: State
}

/** Ends the reading of a script that goes on for too long, or nests too deeply. */
export class TooComplex extends Error {}

/** Scripts are anyone's, so all work is counted, in units of about one simple command. */
export function spend({ image }: ScriptRun, work: number): void {
  image.commandsLeft -= work
  if (image.commandsLeft < 0) throw new TooComplex()
}
