// `test`, `[ … ]` and `[[ … ]]`, for the image as it is started with no settings and with fresh volumes.
import type { TestExpression, Word } from 'unbash'
import { denialOf } from '../../rootfs/file-system.ts'
import { accessUserOf } from '../invocation.ts'
import { hasWildcard, matchesPattern, unescapePattern } from '../patterns.ts'
import { absolute } from '../traced-image.ts'
import { type Answer, allOf, anyOf, areEqual, isKnown, not, unknown } from '../unknown.ts'
import { applyOperator, integerIn } from './arithmetic.ts'
import { expandToPattern, expandToText } from './expansion.ts'
import { type Scope, type ScriptRun, spend } from './script-run.ts'
import { variableValue } from './variables.ts'

const comparisons = new Map(
  Object.entries({ '-eq': '==', '-ne': '!=', '-lt': '<', '-le': '<=', '-gt': '>', '-ge': '>=' }),
)
const mostSought = 200
const binaryOperator = /^(==?|!=|[<>]|-(eq|ne|[lg][te]|[no]t|ef))$/
/** The runtime provides these. */
const runtimePath =
  /^\/((proc|sys|dev|run\/secrets)(\/|$)|\.dockerenv$|run\/\.containerenv$|etc\/(hosts|hostname|resolv\.conf|mtab)$)/

export function testWords(scope: Scope, words: readonly string[]): Answer {
  const [first = '', second = '', third = ''] = words
  if (words.length === 0) return false
  if (words.length === 1) return not(areEqual(first, ''))
  if (words.length === 3 && binaryOperator.test(second)) return compare(first, second, third)
  if (words.length === 2 && first !== '!') return testOne(scope, first, second)
  if (first === '(' && words.indexOf(')') === words.length - 1) return testWords(scope, words.slice(1, -1))
  if (words.includes('(')) return undefined
  for (const [operator, combine] of [
    ['-o', anyOf],
    ['-a', allOf],
  ] as const) {
    const at = words.indexOf(operator, 1)
    if (at > 0 && at < words.length - 1)
      return combine([testWords(scope, words.slice(0, at)), testWords(scope, words.slice(at + 1))])
  }
  return first === '!' ? not(testWords(scope, words.slice(1))) : undefined
}

export function testExpression(scope: Scope, expression: TestExpression): Answer {
  switch (expression.type) {
    case 'TestGroup':
      return testExpression(scope, expression.expression)
    case 'TestNot': {
      const answer = testExpression(scope, expression.operand)
      return expression.negations.length % 2 === 1 ? not(answer) : answer
    }
    case 'TestLogical':
      return (expression.operator === '&&' ? allOf : anyOf)(
        expression.operands.map((each) => testExpression(scope, each)),
      )
    case 'TestUnary':
      return testOne(scope, expression.operator, expandToText(scope, expression.operand))
    case 'TestBinary': {
      const { operator, left, right } = expression
      const text = expandToText(scope, left)
      if (operator === '=~') return /["'$]\S/.test(right.text) ? undefined : matchesRegExp(right.text, text)
      if (comparisons.has(operator)) return compare(text || '0', operator, expandToText(scope, right) || '0')
      if (!/^[!=]?=$/.test(operator)) return undefined
      const isMatch = matches(scope, right, text)
      return operator === '!=' ? not(isMatch) : isMatch
    }
  }
}

export function matches(scope: Scope, word: Word, text: string): Answer {
  const pattern = expandToPattern(scope, word)
  if (!hasWildcard(pattern)) return areEqual(text, unescapePattern(pattern))
  if (pattern === '*') return true
  if (!isKnown(pattern)) return undefined
  spend(scope.shell, (pattern.length * text.length) / 200)
  if (isKnown(text)) return matchesPattern(pattern, text)
  // A match in which a star takes the unknown part holds whatever that part is.
  if (!/[?[]/.test(pattern) && matchesPattern(pattern, text)) return true
  return areEqual(text, unescapePattern(pattern.replace(/[*?[].*/s, unknown))) === false ? false : undefined
}

/** Only short and simple expressions are tried, because others can take exponential time. */
function matchesRegExp(source: string, text: string): Answer {
  const isSimple =
    !/\)[*+{]|\[:|\\\d/.test(source) &&
    source.replace(/[^*+?{|]/g, '').length <= 6 &&
    source.replace(/[^*+{]/g, '').length <= 3
  if (!isSimple || !isKnown(text + source) || text.length > 64) return undefined
  try {
    return new RegExp(source).test(text)
  } catch {
    return undefined
  }
}

function compare(a: string, operator: string, b: string): Answer {
  if (operator === '=' || operator === '==') return areEqual(a, b)
  if (operator === '!=') return not(areEqual(a, b))
  if (a === '' || b === '') return false
  const result = applyOperator(comparisons.get(operator) ?? '', integerIn(a), integerIn(b))
  return result === undefined ? undefined : result === 1
}

function testOne(scope: Scope, operator: string, operand: string): Answer {
  if (operator === '-z') return areEqual(operand, '')
  if (operator === '-n') return not(areEqual(operand, ''))
  if (operator === '-v') {
    const value = /^\w+$/.test(operand) ? variableValue(scope, operand) : unknown
    return value === unknown ? undefined : value !== undefined
  }
  if (!/^-[aedfsrwxLhSp]$/.test(operator)) return undefined
  return operand === '' ? false : testFile(scope, operator, absolute(scope.state.folder, operand))
}

export function testFile({ shell }: Scope, operator: string, path: string): Answer {
  const { image, call } = shell
  if (!isKnown(path) || runtimePath.test(path) || image.lacksBase) return undefined
  if (operator === '-L' || operator === '-h')
    return image.changes.mayHaveTouched(path) ? undefined : image.files.linkTarget(path) !== undefined
  const found = image.files.lookUp(path)
  const isAbsent = found.kind === 'absent' || found.kind === 'broken-link'
  if (isAbsent && operator !== '-d' && !image.isMounted(found.path)) noteSought(shell, path, [path])
  if (image.changes.mayHaveChanged(path)) {
    if (isAbsent) image.assumedPresent.add(path)
    return undefined
  }
  // The runtime makes the working directory, and the folder of each volume.
  if (isAbsent)
    return !/^-[fsx]$/.test(operator) && (image.isMounted(found.path) || path === call.folder) ? undefined : false
  if (operator === '-w') return call.user.uid === 0 ? true : undefined
  if (operator === '-S' || operator === '-p') return false
  if (found.kind !== 'file') return operator !== '-f'
  if (operator === '-s') return !found.file.isEmpty
  if (operator !== '-r' && operator !== '-x') return operator !== '-d'
  if (!denialOf(found, accessUserOf(call), operator === '-r' ? 'read' : 'execute')) return true
  return image.changes.excuseFor('permission', [path], image.changes.count) ? undefined : false
}

export function noteSought(shell: ScriptRun, name: string, places: readonly string[]): void {
  const { soughtInVain } = shell.image
  shell.hasSoughtInVain = true
  if (soughtInVain.size < mostSought) soughtInVain.set(name, places)
}
