import type { Bytes } from './bytes.ts'
import type { Log } from './log.ts'

export type Environment = Readonly<Record<string, string | undefined>>

/** What the process gives to a run. The core reads no global state. */
export interface Runtime {
  readonly env: Environment
  readonly cwd: string
  readonly log: Log
  /** Only the command line has one. */
  readonly stdin?: Bytes | undefined
  /** Gives standard output over to data. Absent where that is the log, a terminal, or taken by `--json`. */
  readonly writeStdout?: ((bytes: Bytes) => Promise<void>) | undefined
  /** Aborted on SIGINT or SIGTERM, and once the run is over. */
  readonly signal: AbortSignal
  /** Registers clean-up for the end of the run, however it ends. The last registered runs first. */
  defer(cleanUp: () => void | Promise<void>): void
}

/** The path that stands for standard input or output. */
export const standardStream = '-'

export function homeFolder(env: Environment): string | undefined {
  return (process.platform === 'win32' ? env.USERPROFILE : env.HOME) || undefined
}

/** For a program that we start. The action's inputs hold passwords. */
export function withoutInputs(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith('INPUT_')))
}
