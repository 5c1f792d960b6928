import { groupBy } from '../../base/collections.ts'
import { type Standing, strongerOf, unknownProgram } from '../facts.ts'
import type { Start } from '../invocation.ts'
import { keepsFromStarting } from '../verdict.ts'
import type { ScriptRun } from './script-run.ts'
import { type State, shareOf } from './state.ts'
import { isUtility } from './utilities.ts'

const isProgram = ({ call }: Start): boolean => !isUtility(call.words[0] ?? '')

/**
 * Decides what a script is there to run. Of the programs that it may execute, that is the last one, because scripts
 * deal with special cases first. If it executes none, it is the program that most of its ways end with.
 */
export function rankEndings(shell: ScriptRun, states: readonly State[]): void {
  const fewest = Math.min(...shell.executed.filter(({ start }) => isProgram(start)).map(({ refusals }) => refusals))
  const executed = shell.executed
    .filter(({ start, refusals }) => isProgram(start) && refusals === fewest)
    .map(({ start }) => start)
  if (executed.length > 0) rankExecuted(shell, executed)
  else rankLastPrograms(shell, states)
}

function rankLastPrograms(shell: ScriptRun, states: readonly State[]): void {
  const byProgram = [
    ...groupBy(
      states.filter(({ last }) => last),
      ({ last }) => last?.start,
    ).values(),
  ]
  const [{ last = undefined } = {}] = byProgram.toSorted((a, b) => shareOf(b) - shareOf(a))[0] ?? []
  if (last) rank(last.start, last.isFinal ? 'main' : 'service')
  // Nothing replaces the shell, so what it has put into the background is what it is there for.
  const background = new Set(states.flatMap((state) => state.background))
  const staysUp = !last?.isFinal || background.has(last.start)
  if (staysUp) for (const start of background) rank(start, 'service')
  if (last || background.size > 0) return
  const refuses = states.every(({ refusals }) => refusals > 0)
  const hasTested = [...shell.started.values()].some(isProgram) && shell.executed.length === 0
  if (refuses || hasTested || states.some(({ followsUnreadCode }) => followsUnreadCode))
    shell.start.flaws.push(
      unknownProgram(`${titleOfScript(shell)} starts no program with the image's own command and settings`),
    )
}

function rankExecuted({ asksForCpu }: ScriptRun, executed: readonly Start[]): void {
  // A script that asks for the CPU may choose between programs that are not all there.
  const canStart = ({ flaws }: Start): boolean => !flaws.some(({ kind }) => keepsFromStarting(kind))
  const chosen = asksForCpu ? executed.findLast(canStart) : undefined
  if (!chosen) for (const start of executed) rank(start, 'alternative')
  const main = chosen ?? executed.at(-1)
  if (main) rank(main, 'main')
}

function rank(start: Start, standing: Standing): void {
  start.rank = strongerOf(start.rank ?? standing, standing)
}

export function titleOfScript({ call }: Pick<ScriptRun, 'call'>): string {
  return call.script ? `the script ${call.script.path}` : 'its shell command'
}
