import type { Function as FunctionNode } from 'unbash'
import { groupBy, sum } from '../../base/collections.ts'
import type { Standing } from '../facts.ts'
import type { Start } from '../invocation.ts'
import { type Answer, unknown } from '../unknown.ts'

export interface Variable {
  /** Absent for one that is declared and not set. */
  readonly value: string | readonly string[] | undefined
  readonly isExported: boolean
}

export interface ShellFunction {
  readonly body: FunctionNode['body']
  /** The file that defines it. */
  readonly source: string
}

/** One way through a script, up to some point. A condition that cannot be decided makes two of one. */
export interface State {
  /** Shared between states, and copied by the first that changes it. */
  variables: Map<string, Variable>
  ownsVariables: boolean
  functions: ReadonlyMap<string, ShellFunction>
  /** For each function that is running, what its `local` variables hide. */
  hidden: readonly ReadonlyMap<string, Variable | undefined>[]
  args: readonly string[]
  folder: string
  /** Whether the last command has succeeded. */
  succeeded: Answer
  exitsOnError: boolean
  exportsAll: boolean
  followsUnreadCode: boolean
  /** Its share of all ways, where each undecided condition halves it. A command that has all of them always runs. */
  share: number
  /**
   * How often the script has refused to go on, as with `exit 1` for a password that is not set. Users supply what is
   * lacking, so the way goes on. It is dropped where it meets one with fewer refusals.
   */
  refusals: number
  /** The variables that the last test has found empty. */
  emptyInTest: readonly string[]
  /** Set while it skips commands. `levels` counts loops. */
  jump?: { readonly kind: 'exit' | 'return' | 'break' | 'continue'; readonly levels: number } | undefined
  /** What it has printed inside `$(…)`. */
  output: string
  /** The last program that is no mere utility. It is final until a utility follows it. */
  last?: { readonly start: Start; readonly isFinal: boolean; readonly isInBranch?: boolean } | undefined
  /** The last program whose status was tested, and how the script would depend on it if failing ended the script. */
  tested?: { readonly start: Start; readonly standing: Standing } | undefined
  background: readonly Start[]
  /** The variables that name a program somewhere in the script. States that differ in one are merged last. */
  readonly programVariables: Set<string>
}

const mostStates = 8

export function copyOf(state: State): State {
  state.ownsVariables = false
  return { ...state }
}

export function setVariable(state: State, name: string, variable: Variable | undefined): void {
  if (!state.ownsVariables) state.variables = new Map(state.variables)
  state.ownsVariables = true
  if (variable) state.variables.set(name, variable)
  else state.variables.delete(name)
}

/** A rough reading is enough, because it only decides the order in which states are merged. */
export function noteProgramVariables({ programVariables }: State, script: string): void {
  for (const [, ...names] of script.matchAll(/\b(?:exec|nohup) +[\\"]{0,3}\$\{?(\w+)\}?"?(?: +"?\$\{?(\w+))?/g))
    for (const name of names) if (name && programVariables.size < 8) programVariables.add(name)
}

export function assign(state: State, name: string, value: Variable['value']): void {
  setVariable(state, name, { value, isExported: state.exportsAll || state.variables.get(name)?.isExported === true })
}

export function environmentOf({ variables }: State): Map<string, string> {
  const environment = new Map<string, string>()
  for (const [name, { value, isExported }] of variables)
    if (isExported && typeof value === 'string') environment.set(name, value)
  return environment
}

/** The states for which a condition holds, and those for which it does not. */
export function split(states: readonly State[], answerOf: (state: State) => Answer): [yes: State[], no: State[]] {
  const [yes, no]: [State[], State[]] = [[], []]
  for (const state of states) {
    const answer = answerOf(state)
    if (answer === undefined) state.share /= 2
    if (answer !== false) yes.push(state)
    if (answer !== true) no.push(answer === false ? state : copyOf(state))
  }
  return [yes, no]
}

/** By the status of the last command: those that have succeeded, those that have failed, and those that are jumping. */
export function byStatus(states: readonly State[]): [State[], State[], State[]] {
  const [yes, no] = split(
    states.filter(({ jump }) => !jump),
    ({ succeeded }) => succeeded,
  )
  for (const state of yes) state.succeeded = true
  for (const state of no) state.succeeded = false
  return [yes, no, states.filter(({ jump }) => jump)]
}

/** Where ways meet again. Alike ones become one, and so do others if there are too many. */
export function join(states: readonly State[]): State[] {
  if (states.length < 2) return [...states]
  const ended = states.filter(({ jump }) => jump?.kind === 'exit')
  const going = withFewestRefusals(states.filter(({ jump }) => jump?.kind !== 'exit'))
  const jumpOf = ({ jump }: State): string => `${jump?.kind} ${jump?.levels}`
  const outlineOf = (state: State): string => JSON.stringify([jumpOf(state), state.succeeded, state.folder, state.args])
  const mergeBy = (all: State[], keyOf: (state: State) => unknown): State[] =>
    [...groupBy(all, keyOf).values()].map(merge)
  let joined = [...groupBy(going, ({ variables }) => variables).values()].flatMap((alike) =>
    mergeBy(alike, (state) => `${outlineOf(state)} ${state.last?.start.order} ${state.output}`),
  )
  const programsOf = (state: State): string =>
    JSON.stringify([...state.programVariables].map((name) => state.variables.get(name)?.value))
  for (const keyOf of [
    (state: State) => outlineOf(state) + programsOf(state),
    (state: State) => jumpOf(state) + programsOf(state),
    outlineOf,
    jumpOf,
  ])
    if (joined.length > mostStates) joined = mergeBy(joined, keyOf)
  return [...(ended.length > mostStates ? mergeBy(ended, ({ last }) => last?.start) : ended), ...joined]
}

function withFewestRefusals(states: State[]): State[] {
  const fewest = Math.min(...states.map(({ refusals }) => refusals))
  const kept = states.filter(({ refusals }) => refusals === fewest)
  const factor = shareOf(states) / shareOf(kept)
  if (kept.length < states.length && Number.isFinite(factor)) for (const state of kept) state.share *= factor
  return kept
}

export function shareOf(states: readonly State[]): number {
  return sum(states.map(({ share }) => share))
}

/** Whether the script always gets here. */
export function isCertain(states: readonly State[]): boolean {
  return shareOf(states) > 0.999_999 && states.every(({ refusals }) => refusals === 0)
}

/** One state that keeps what all agree on. The states that it is made of are not changed. */
export function merge([first, ...others]: readonly [State, ...State[]]): State {
  const merged = copyOf(first)
  for (const other of others) {
    if (other.variables !== first.variables) mergeVariables(merged, other)
    if (other.functions !== merged.functions) merged.functions = new Map([...other.functions, ...merged.functions])
    merged.args = mergeLists(merged.args, other.args)
    merged.folder = mergeTexts(merged.folder, other.folder)
    merged.output = mergeTexts(merged.output, other.output)
    if (merged.succeeded !== other.succeeded) merged.succeeded = undefined
    merged.exitsOnError &&= other.exitsOnError
    merged.followsUnreadCode ||= other.followsUnreadCode
    // A program that only some of the ways have run is not what the script ends with, if the others have one too.
    if (!merged.last || (other.last && other.last.start.order < merged.last.start.order)) merged.last = other.last
    merged.background = [...new Set([...merged.background, ...other.background])]
    merged.refusals = Math.min(merged.refusals, other.refusals)
    merged.share += other.share
  }
  return merged
}

function mergeVariables(merged: State, other: State): void {
  for (const name of new Set([...merged.variables.keys(), ...other.variables.keys()])) {
    const [a, b] = [merged.variables.get(name), other.variables.get(name)]
    if (a === b || (a?.value === b?.value && a?.isExported === b?.isExported)) continue
    const [one = '', two = ''] = [a?.value, b?.value]
    const value =
      typeof one === 'string' && typeof two === 'string' ? mergeTexts(one, two) : mergeLists([one].flat(), [two].flat())
    setVariable(merged, name, { value, isExported: a?.isExported === true || b?.isExported === true })
  }
}

/** Keeps the common start, and the common end of a list with colons, as PATH is. */
function mergeTexts(a: string, b: string): string {
  if (a === b) return a
  let length = 0
  while (length < a.length && a[length] === b[length]) length++
  const start = a.slice(0, length).split(unknown)[0] ?? ''
  const isWholeWord = start !== '' && [a, b].every((text) => /^( |$)/.test(text.slice(start.length)))
  if (isWholeWord) return `${start} ${unknown}`
  const [shorter = '', longer = ''] = [a, b].sort((one, two) => one.length - two.length)
  if (longer.startsWith(`${shorter}:`)) return `${shorter}:${unknown}`
  const commonEnd = shorter.replace(new RegExp(`^${unknown}:`), '')
  return longer.endsWith(`:${commonEnd}`) ? `${unknown}:${commonEnd}` : start + unknown
}

function mergeLists(a: readonly string[], b: readonly string[]): readonly string[] {
  if (a === b) return a
  if (a.length === b.length) return a.map((item, at) => mergeTexts(item, b[at] ?? ''))
  const differs = a.findIndex((item, at) => item !== b[at])
  return [...(differs < 0 ? a : a.slice(0, differs)), unknown]
}
