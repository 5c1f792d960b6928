// `${…}`: https://www.gnu.org/software/bash/manual/html_node/Shell-Parameter-Expansion.html
import type { ParameterExpansionPart, ParameterOperation, Word } from 'unbash'
import { hasWildcard, matchLengths, unescapePattern } from '../patterns.ts'
import { type Answer, areEqual, isKnown, not, unknown } from '../unknown.ts'
import { numberOf } from './arithmetic.ts'
import { type Scope, spend } from './script-run.ts'
import { assign } from './state.ts'
import { variableText, variableValue } from './variables.ts'

/** How the words inside the braces are expanded. */
export interface WordReader {
  text(word: Word): string
  pattern(word: Word): string
}

/** A list stands for several words, as `"$@"` does. A `Word` is an operand that takes the parameter's place. */
export type Expanded = string | readonly string[] | Word

type Parameter = Pick<ParameterExpansionPart, 'parameter'> & Partial<ParameterExpansionPart>

/** Patterns take quadratic time. */
const longestMatched = 2048

export function expandParameter(scope: Scope, part: Parameter, read: WordReader): Expanded {
  const { prefix, operation, index } = part
  if (operation?.type === 'Names')
    return [...scope.state.variables.keys()].filter((name) => name.startsWith(part.parameter))
  const subscript = index && read.text(index)
  const isList = subscript === '@' || subscript === '*'
  if (prefix === '!' && isList) {
    const items = [variableValue(scope, part.parameter) ?? []].flat()
    return items.includes(unknown) ? [unknown] : items.map((_, at) => String(at))
  }
  const name = prefix === '!' ? (variableText(scope, part.parameter) ?? '') : part.parameter
  const value = /^(\w*|[@*#?!$-])$/.test(name) ? lookUp(scope, name, subscript) : unknown
  if (!value && /^[a-z_]/i.test(name)) scope.state.emptyInTest = [...scope.state.emptyInTest.slice(-8), name]
  if (prefix === '#') {
    const isUnknown = typeof value === 'object' ? value.includes(unknown) : !isKnown(value ?? '')
    return isUnknown ? unknown : String(value?.length ?? 0)
  }
  const result = operation ? operate(scope, name, value, operation, read) : (value ?? '')
  const isJoined = (name === '*' || subscript === '*') && Array.isArray(result)
  return isJoined ? result.join((variableText(scope, 'IFS') ?? ' ').slice(0, 1)) : result
}

function lookUp(scope: Scope, name: string, subscript: string | undefined): string | readonly string[] | undefined {
  const value = variableValue(scope, name)
  if (name === '@' || name === '*') return value
  const items = [value ?? []].flat()
  if (subscript === '@' || subscript === '*') return items
  const at = subscript === undefined ? 0 : numberOf(scope, subscript)
  // A wholly unknown item may be any number of items.
  if (at === undefined || (at < 0 ? items : items.slice(0, at)).includes(unknown)) return unknown
  return items.at(at)
}

function operate(
  scope: Scope,
  name: string,
  value: string | readonly string[] | undefined,
  operation: ParameterOperation,
  read: WordReader,
): Expanded {
  const each = (change: (text: string) => string): Expanded =>
    typeof value === 'object' ? value.map(change) : change(value ?? '')
  const patternIn = (word: Word, text: string, passes: number): string => {
    const pattern = read.pattern(word)
    spend(scope.shell, (pattern.length * Math.min(text.length, longestMatched) * passes) / 200)
    return pattern
  }
  switch (operation.type) {
    case 'Default': {
      const { operator, operand } = operation
      const isSet = isSetAnswer(value, operator.startsWith(':'))
      if (operator.endsWith('+'))
        return isSet === undefined ? unknown : isSet ? operand : typeof value === 'object' ? [] : ''
      if (isSet !== false) return value ?? ''
      if (operator.endsWith('-')) return operand
      // `${NAME:?}` demands a setting, which users give.
      const given = operator.endsWith('?') ? unknown : read.text(operand)
      assign(scope.state, name, given)
      return given
    }
    case 'Remove':
      return each((text) => remove(text, operation.operator, patternIn(operation.operand, text, 1)))
    case 'Replace':
      return each((text) =>
        replace(text, operation.operator, patternIn(operation.pattern, text, 8), read.text(operation.replacement)),
      )
    case 'Slice': {
      const offset = numberOf(scope, read.text(operation.offset) || '0')
      const length = operation.length ? numberOf(scope, read.text(operation.length)) : Number.POSITIVE_INFINITY
      const whole = name === '@' || name === '*' ? [scope.shell.name, ...scope.state.args] : (value ?? '')
      if (offset === undefined || length === undefined) return unknown
      const needed = offset < 0 || length < 0 ? whole : whole.slice(0, offset + (Number.isFinite(length) ? length : 0))
      return needed.includes(unknown) ? unknown : whole.slice(offset).slice(0, length)
    }
    case 'CaseModification':
      return each((text) => {
        const end = operation.operator.length === 1 ? 1 : text.length
        const start = text.slice(0, end)
        return (operation.operator.startsWith('^') ? start.toUpperCase() : start.toLowerCase()) + text.slice(end)
      })
    default:
      return unknown
  }
}

function isSetAnswer(value: string | readonly string[] | undefined, needsContent: boolean): Answer {
  if (value === undefined || (typeof value === 'object' && value.length === 0)) return false
  const text = [value].flat().join(' ')
  return needsContent || text === unknown ? not(areEqual(text, '')) : true
}

function remove(text: string, operator: string, pattern: string): string {
  const isAtStart = operator.startsWith('#')
  if (!isKnown(pattern) || text.length > longestMatched) return unknown
  const lengths = matchLengths(pattern, text, isAtStart ? 'start' : 'end')
  const length = (operator.length === 1 ? lengths[0] : lengths.at(-1)) ?? 0
  const rest = isAtStart ? text.slice(length) : text.slice(0, text.length - length)
  if (isKnown(text)) return rest
  // An unknown part may hold another match, unless a plain or shortest match lies before it.
  const examined = hasWildcard(pattern) ? length : unescapePattern(pattern).length
  const isSure = hasWildcard(pattern) ? operator.length === 1 && lengths.length > 0 : true
  return isSure && isKnown(isAtStart ? text.slice(0, examined) : text.slice(-examined)) ? rest : unknown
}

function replace(text: string, operator: string, pattern: string, replacement: string): string {
  if (!isKnown(pattern + text) || text.length > longestMatched / 8) return unknown
  if (operator === '/%') {
    const length = matchLengths(pattern, text, 'end').at(-1)
    return length === undefined ? text : text.slice(0, text.length - length) + replacement
  }
  if (operator === '/#') {
    const length = matchLengths(pattern, text).at(-1)
    return length === undefined ? text : replacement + text.slice(length)
  }
  let result = ''
  for (let at = 0; at < text.length; ) {
    const length = matchLengths(pattern, text.slice(at)).at(-1)
    if (length && operator === '/') return result + replacement + text.slice(at + length)
    result += length ? replacement : text.charAt(at)
    at += length || 1
  }
  return result
}
