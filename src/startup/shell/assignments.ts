import type { Assignment, CommandArgument } from 'unbash'
import { splitOnce } from '../../base/text.ts'
import { isKnown, unknown } from '../unknown.ts'
import { numberOf } from './arithmetic.ts'
import { bounded, expandToFields, expandToText } from './expansion.ts'
import type { Scope } from './script-run.ts'
import { assign, type State, setVariable, type Variable } from './state.ts'
import { variableValue } from './variables.ts'

const mostItems = 1000

/** An associative array counts as a list of unknown items. */
export function valueAssignedBy(scope: Scope, { name, value, append, index }: Assignment): Variable['value'] {
  const before = append || index ? [variableValue(scope, name) ?? []].flat() : []
  if (value.type === 'ArrayValue') {
    const hasKeys = value.elements.some(({ text }) => text.startsWith('['))
    return hasKeys || before.length > mostItems ? [unknown] : [...before, ...expandToFields(scope, value.elements)]
  }
  const text = expandToText(scope, value)
  if (!index) return bounded((before[0] ?? '') + text)
  const at = numberOf(scope, index.text)
  if (at === undefined || at < 0 || at > before.length || append || before.includes(unknown)) return [unknown]
  return before.toSpliced(at, 1, text)
}

/** `export`, `local`, `declare` and their like. */
export function declare(scope: Scope, builtin: string, args: readonly CommandArgument[]): void {
  const { state } = scope
  let flags = builtin === 'export' ? 'x' : ''
  const define = (name: string, value: Variable['value']): void => {
    // As in `export $(cat .env)`. An exported function is a command of the scripts that this one starts.
    if (!isKnown(name) || (flags.includes('f') && flags.includes('x'))) state.followsUnreadCode = true
    if (!/^\w+$/.test(name) || /[fFp]/.test(flags)) return
    if (builtin !== 'export' && builtin !== 'readonly' && !flags.includes('g')) makeLocal(state, name)
    if (/[An]/.test(flags)) assign(state, name, [unknown])
    else if (value !== undefined) assign(state, name, value)
    const current = state.variables.get(name)?.value ?? (state.followsUnreadCode ? unknown : undefined)
    if (flags.includes('x')) setVariable(state, name, { value: current, isExported: true })
  }
  for (const arg of args) {
    if (arg.type === 'Assignment') define(arg.name, valueAssignedBy(scope, arg))
    else {
      for (const field of expandToFields(scope, [arg])) {
        if (field.startsWith('-')) flags += field.slice(1)
        else define(...splitOnce(field, '='))
      }
    }
  }
}

function makeLocal(state: State, name: string): void {
  const hidden = state.hidden.at(-1)
  if (!hidden || hidden.has(name)) return
  state.hidden = state.hidden.with(-1, new Map(hidden).set(name, state.variables.get(name)))
  assign(state, name, undefined)
}
