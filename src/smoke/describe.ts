import { formatDuration } from '../base/units.ts'
import { memoryLimit } from './limits.ts'
import type { Run } from './run.ts'
import { describeCommand } from './run-arguments.ts'
import { crashSignalOf, crashSignals } from './verdict.ts'

/** Completes "It was started …". */
export function describeWork({ command }: Run): string {
  return command ? `with ${describeCommand(command)}` : 'as it is'
}

/** Completes "It …". */
export function describeEnding(run: Run): string {
  const time = formatDuration(run.duration)
  const signal = run.exitCode === 0 ? undefined : crashSignals.get(crashSignalOf(run) ?? 0)
  if (signal) return `died of ${signal}`
  return {
    exited: `exited with ${run.exitCode} after ${time}`,
    refused: 'was refused by the runtime',
    'out of memory': `ran out of the ${memoryLimit} GiB of memory that it was given`,
    healthy: `was healthy after ${time}`,
    idle: `stayed up for ${time}`,
    busy: `was still busy after ${time}`,
    flooding: `was stopped after ${time}, because it printed too much`,
    'out of time': `had not ended after ${time}`,
  }[run.ending]
}
