import type { ArithmeticExpression } from 'unbash'
import { unknown } from '../unknown.ts'
import type { Scope } from './script-run.ts'
import { assign } from './state.ts'
import { variableText, variableValue } from './variables.ts'

const operators = new Map<string, (a: number, b: number) => number | boolean>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b) => Math.trunc(a / b)],
  ['%', (a, b) => a % b],
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
  ['==', (a, b) => a === b],
  ['!=', (a, b) => a !== b],
  ['&&', (a, b) => a !== 0 && b !== 0],
  ['||', (a, b) => a !== 0 || b !== 0],
  ['=', (_a, b) => b],
  [',', (_a, b) => b],
])

export function integerIn(text: string): number | undefined {
  return /^\s*[-+]?\d{1,15}\s*$/.test(text) ? Number(text) : undefined
}

export function applyOperator(operator: string, a: number | undefined, b: number | undefined): number | undefined {
  const result = a === undefined || b === undefined ? undefined : operators.get(operator)?.(a, b)
  return Number.isSafeInteger(Number(result)) ? Number(result) : undefined
}

/** `undefined` where the result is not known. */
export function calculate(scope: Scope, expression: ArithmeticExpression | undefined): number | undefined {
  switch (expression?.type) {
    case 'ArithmeticWord':
      return numberOf(scope, expression.value)
    case 'ArithmeticGroup':
      return calculate(scope, expression.expression)
    case 'ArithmeticTernary': {
      const test = calculate(scope, expression.test)
      return test === undefined ? undefined : calculate(scope, test ? expression.consequent : expression.alternate)
    }
    case 'ArithmeticUnary': {
      const { operator, operand, prefix } = expression
      const value = calculate(scope, operand)
      if (operator === '!') return applyOperator('==', value, 0)
      if (operator.length === 1) return applyOperator(operator, 0, value)
      const changed = store(scope, operand, applyOperator(operator.charAt(0), value, 1))
      return prefix ? changed : value
    }
    case 'ArithmeticBinary': {
      const { operator, left, right } = expression
      const isAssignment = /^([-+*/%&|^]|<<|>>)?=$/.test(operator)
      const before = operator === '=' ? 0 : calculate(scope, left)
      const result = applyOperator(isAssignment ? operator.charAt(0) : operator, before, calculate(scope, right))
      return isAssignment ? store(scope, left, result) : result
    }
    default:
      return undefined
  }
}

/** For a number, `name`, `$name` and `${#name[@]}`. */
export function numberOf(scope: Scope, word: string): number | undefined {
  const [, array] = /^\$\{#(\w+)\[[@*]\]\}$/.exec(word) ?? []
  const items = array === undefined ? undefined : [variableValue(scope, array) ?? []].flat()
  if (items) return items.includes(unknown) ? undefined : items.length
  const [, bare, expanded] = /^\s*(?:([a-z_]\w*)|\$\{?(\w+|[#?])\}?)\s*$/i.exec(word) ?? []
  const name = bare ?? expanded
  return integerIn(name === undefined ? word : variableText(scope, name) || '0')
}

function store({ state }: Scope, target: ArithmeticExpression, value: number | undefined): number | undefined {
  if (target.type === 'ArithmeticWord') assign(state, target.value, String(value ?? unknown))
  return value
}
