// The one place where a start gets its finding. docs/reference/smoke-test.md has the same table.
import { hasHigherVariant } from './cpus.ts'
import { hasExitedWell, hasStayedUp, type Run } from './run.ts'
import { fatalFaultIn, isDeliberateAbort, lacksCommand, refusesCpu, reportsIllegalInstruction } from './signs.ts'

/** What a run shows when it is looked at alone. */
export type Seen =
  | 'sound'
  | 'refused'
  | 'native crash'
  | 'known fault'
  | 'needs a newer CPU'
  | 'failed command'
  | 'failure'
  | 'fault while up'
  | 'emulated crash'
  | 'nothing to start'
  | 'undecided'

export type SmokeRule = 'failed-start' | 'needs-newer-cpu'
type Level = 'error' | 'warning' | 'notice'

interface Row {
  readonly rule: SmokeRule
  readonly level: Level
  /** It is an error if one of these starts well: another platform, or the same platform of the last release. */
  readonly witnesses?: readonly ('platform' | 'release')[]
}

export const verdicts: Readonly<Record<Exclude<Seen, 'sound'>, Row>> = {
  refused: { rule: 'failed-start', level: 'error' },
  'native crash': { rule: 'failed-start', level: 'error' },
  'known fault': { rule: 'failed-start', level: 'error' },
  'needs a newer CPU': { rule: 'needs-newer-cpu', level: 'error' },
  'failed command': { rule: 'failed-start', level: 'error' },
  failure: { rule: 'failed-start', level: 'notice', witnesses: ['platform', 'release'] },
  'fault while up': { rule: 'failed-start', level: 'warning', witnesses: ['platform', 'release'] },
  // qemu crashes on sound programs too.
  'emulated crash': { rule: 'failed-start', level: 'warning', witnesses: ['release'] },
  'nothing to start': { rule: 'failed-start', level: 'notice' },
  undecided: { rule: 'failed-start', level: 'notice' },
}

export const crashSignals = new Map([
  [4, 'SIGILL'],
  [5, 'SIGTRAP'],
  [6, 'SIGABRT'],
  [7, 'SIGBUS'],
  [8, 'SIGFPE'],
  [11, 'SIGSEGV'],
])

/** The signal that has killed it. Engines and shells report one as 128 plus its number. */
export function crashSignalOf({ emulatedSignal, exitCode = 0 }: Run): number | undefined {
  const signal = emulatedSignal ?? exitCode - 128
  return crashSignals.has(signal) ? signal : undefined
}

export function meetsIllegalInstruction(run: Run): boolean {
  const isReported = !hasStayedUp(run) && reportsIllegalInstruction(run.output)
  return !hasExitedWell(run) && (crashSignalOf(run) === 4 || isReported || refusesCpu(run.output))
}

export function seenIn(run: Run): Seen {
  const { ending, command, cpu, output } = run
  if (hasExitedWell(run)) return 'sound'
  if (ending === 'refused') return lacksCommand(output) && !command ? 'nothing to start' : 'refused'
  // This machine may lack what the variant promises.
  if (meetsIllegalInstruction(run) && hasHigherVariant(run.image.platform)) return 'undecided'
  if (command) return 'failed command'
  if (ending === 'out of memory') return 'undecided'
  const signal = crashSignalOf(run)
  const hasEnded = !hasStayedUp(run) || signal !== undefined
  if (hasEnded && fatalFaultIn(output) !== undefined) return 'known fault'
  const hasCrashed = (signal !== undefined && !isDeliberateAbort(output)) || meetsIllegalInstruction(run)
  if (hasCrashed) return cpu.isEmulated ? 'emulated crash' : 'native crash'
  if (hasEnded) return 'failure'
  return run.fault === undefined ? 'sound' : 'fault while up'
}

/** Whether a run shows that the image can start. One that is still busy has shown nothing yet. */
export function isWitness(run: Run): boolean {
  const hasSettled = hasExitedWell(run) || run.ending === 'idle' || run.ending === 'healthy'
  return hasSettled && seenIn(run) === 'sound'
}
