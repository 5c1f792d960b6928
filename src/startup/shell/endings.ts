import { groupBy } from '../../base/collections.ts'
import { type Standing, strongerOf, unknownProgram } from '../facts.ts'
import type { Start } from '../invocation.ts'
import { keepsFromStarting } from '../verdict.ts'
import type { Execution, ScriptRun } from './script-run.ts'
import { type State, shareOf } from './state.ts'
import { isUtility } from './utilities.ts'

const isProgram = ({ call }: Start): boolean => !isUtility(call.words[0] ?? '')
const isSleep = (start: Start | undefined): boolean => /(^|\/)(sleep|s6-pause)$/.test(start?.call.words[0] ?? '')

/**
 * Decides what a script is there to run. Of the programs that it may execute, that is the last one, because scripts
 * deal with special cases first. If a way goes on past them all, it is the program that most such ways end with.
 */
export function rankEndings(shell: ScriptRun, states: readonly State[]): void {
  const fewest = Math.min(...shell.executed.filter(({ start }) => isProgram(start)).map(({ refusals }) => refusals))
  const executed = shell.executed.filter(({ start, refusals }) => isProgram(start) && refusals === fewest)
  const lastOrder = executed.at(-1)?.start.order
  const endsOtherwise = ({ last, refusals }: State): boolean =>
    lastOrder === undefined || (last?.isFinal === true && last.start.order > lastOrder && refusals <= fewest)
  const others = states.filter(endsOtherwise)
  if (others.length === 0) rankExecuted(shell, executed)
  else {
    for (const { start } of executed) rank(start, 'alternative')
    rankLastPrograms(shell, others)
  }
}

function rankLastPrograms(shell: ScriptRun, states: readonly State[]): void {
  const withProgram = states.filter(({ last }) => last)
  const byProgram = [...groupBy(withProgram, ({ last }) => last?.start).values()]
  const [usual] = byProgram.toSorted((a, b) => shareOf(b) - shareOf(a))
  const last = usual?.[0].last
  // Outside any branch, only an early exit avoids the program, and that is a special case.
  const isUsual = last?.isInBranch === false || shareOf(withProgram) > shareOf(states) / 2
  if (last) rank(last.start, !isUsual ? 'alternative' : last.isFinal ? 'main' : 'service')
  // Nothing replaces the shell, so what it has put into the background is what it is there for.
  const background = new Set(states.flatMap((state) => state.background))
  const staysUp = !last?.isFinal || background.has(last.start)
  for (const start of staysUp ? background : shell.awaited) rank(start, 'service')
  if (last || background.size > 0 || !mayHaveMainProgram(shell, states)) return
  shell.start.flaws.push({
    ...unknownProgram(`${titleOfScript(shell)} starts no program with the image's own command and settings`),
    onlySleeps: isSleep([...shell.started.values()].at(-1)),
  })
}

/** For a script that ends with no program. Some only prepare files, and others would start one if something were there. */
function mayHaveMainProgram(shell: ScriptRun, states: readonly State[]): boolean {
  if (states.every(({ refusals }) => refusals > 0) || states.some(({ followsUnreadCode }) => followsUnreadCode))
    return true
  return shell.executed.length === 0 && (shell.hasSoughtInVain || [...shell.started.values()].some(isProgram))
}

function rankExecuted({ asksForCpu }: ScriptRun, executed: readonly Execution[]): void {
  const canStart = ({ start }: Execution): boolean => !start.flaws.some(({ kind }) => keepsFromStarting(kind))
  const isClear = ({ start }: Execution): boolean =>
    !start.flaws.some(({ kind, excuse }) => (kind === 'absent' && excuse) || kind === 'unknown program')
  // A script that asks for the CPU may choose between programs that are not all there.
  const chosen = asksForCpu ? executed.findLast((each) => canStart(each) && isClear(each)) : undefined
  if (!chosen) for (const { start } of executed) rank(start, 'alternative')
  // Several ways may reach the last `exec`, and some know more than others.
  const ofLastCommand = executed.filter(({ command }) => command === executed.at(-1)?.command)
  const main = chosen ?? ofLastCommand.findLast(isClear) ?? executed.at(-1)
  if (main) rank(main.start, 'main')
}

function rank(start: Start, standing: Standing): void {
  start.rank = strongerOf(start.rank ?? standing, standing)
}

export function titleOfScript({ call }: Pick<ScriptRun, 'call'>): string {
  return call.script ? `the script ${call.script.path}` : 'its shell command'
}
