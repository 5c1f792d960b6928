// From words to fields: https://pubs.opengroup.org/onlinepubs/9799919799/utilities/V3_chap02.html#tag_19_06
import { posix } from 'node:path'
import type { ParsedScript, Word, WordPart } from 'unbash'
import { escapePattern, expandGlob, hasWildcard, unescapePattern } from '../patterns.ts'
import { absolute } from '../traced-image.ts'
import { isKnown, unknown } from '../unknown.ts'
import { calculate } from './arithmetic.ts'
import { type Expanded, expandParameter } from './parameters.ts'
import { type Scope, spend } from './script-run.ts'
import { copyOf, merge } from './state.ts'
import { variableText } from './variables.ts'

/** A part of a word. `literal` text is taken as it is, a `pattern` may match files, and an `expansion` is also split. */
type Piece =
  | { readonly kind: 'literal' | 'pattern' | 'expansion'; readonly text: string }
  | { readonly kind: 'end of field'; readonly text: ' ' }

const longestValue = 16 * 1024
const mostFields = 1000

export function expandToText(scope: Scope, word: Word): string {
  return bounded(
    piecesOf(scope, word, false)
      .map(({ text }) => text)
      .join(''),
  )
}

/** For `case` and `[[ … == … ]]`, where only unquoted parts are special. */
export function expandToPattern(scope: Scope, word: Word): string {
  return bounded(piecesOf(scope, word, false).map(patternOf).join(''))
}

export function expandToFields(scope: Scope, words: readonly Word[]): string[] {
  const fields = words.flatMap((word) =>
    splitFields(scope, piecesOf(scope, word, false)).flatMap((field) => matchFiles(scope, field)),
  )
  return fields.length > mostFields ? [...fields.slice(0, mostFields), unknown] : fields.map(bounded)
}

export function bounded(text: string): string {
  return text.length > longestValue ? unknown : text
}

function patternOf({ kind, text }: Piece): string {
  return kind === 'literal' ? escapePattern(text) : kind === 'expansion' ? text.replaceAll('\\', '\\\\') : text
}

function piecesOf(scope: Scope, { parts, value, text }: Word, isQuoted: boolean): Piece[] {
  spend(scope.shell, 0.01 + text.length / 1000)
  if (text.startsWith('~') && !isQuoted) return [{ kind: 'literal', text: unknown }]
  return parts?.flatMap((part) => piecesOfPart(scope, part, isQuoted)) ?? [{ kind: 'literal', text: value }]
}

function piecesOfPart(scope: Scope, part: WordPart, isQuoted: boolean): Piece[] {
  const read = {
    text: (word: Word) => expandToText(scope, word),
    pattern: (word: Word) => expandToPattern(scope, word),
  }
  const ofValue = (value: Expanded): Piece[] => {
    if (typeof value === 'string') {
      spend(scope.shell, 0.01 + value.length / 1000)
      return [{ kind: isQuoted ? 'literal' : 'expansion', text: value }]
    }
    if (!('type' in value))
      return value.flatMap((item, at) => [
        ...(at > 0 ? [{ kind: 'end of field', text: ' ' } as const] : []),
        ...ofValue(item),
      ])
    // The plain text of an operand is split, as in `${CMD:-app serve}`.
    return (
      value.parts?.flatMap((each) =>
        each.type === 'Literal' ? ofValue(each.value) : piecesOfPart(scope, each, isQuoted),
      ) ?? ofValue(value.value)
    )
  }
  switch (part.type) {
    case 'Literal':
    case 'SingleQuoted':
    case 'AnsiCQuoted':
      return [{ kind: 'literal', text: part.value }]
    case 'Glob':
      return [{ kind: isQuoted ? 'literal' : 'pattern', text: part.text.includes('$') ? unknown : part.value }]
    case 'DoubleQuoted':
    case 'LocaleString':
      return part.parts.length > 0
        ? part.parts.flatMap((each) => piecesOfPart(scope, each, true))
        : [{ kind: 'literal', text: '' }]
    case 'SimpleExpansion':
      return ofValue(expandParameter(scope, { parameter: part.text.slice(1) }, read))
    case 'ParameterExpansion':
      return ofValue(expandParameter(scope, part, read))
    case 'CommandExpansion':
      return ofValue(outputOf(scope, part.script))
    case 'ArithmeticExpansion':
      return ofValue(String(calculate(scope, part.expression) ?? unknown))
    case 'ProcessSubstitution':
      // What it downloads or unpacks counts.
      outputOf(scope, part.script)
      return [{ kind: 'literal', text: `/dev/fd/${unknown}` }]
    default:
      return [{ kind: 'literal', text: unknown }]
  }
}

function outputOf({ shell, state }: Scope, script: ParsedScript | undefined): string {
  if (!script) return unknown
  const context = { isInSubshell: true, isInSubstitution: true, isCaptured: true }
  const [first, ...others] = shell.run(script, [{ ...copyOf(state), output: '' }], context)
  const result = first && merge([first, ...others])
  state.succeeded = result?.succeeded
  return result ? result.output.trimEnd() : unknown
}

/** Each field is a pattern. */
function splitFields(scope: Scope, pieces: readonly Piece[]): string[] {
  const separators = variableText(scope, 'IFS') ?? ' \t\n'
  const fields: string[] = []
  let field: string | undefined
  const end = (): void => {
    if (field !== undefined) fields.push(field)
    field = undefined
  }
  for (const piece of pieces) {
    if (piece.kind === 'end of field') end()
    else if (piece.kind !== 'expansion') field = (field ?? '') + patternOf(piece)
    else {
      for (const character of piece.text) {
        if (character !== unknown && separators.includes(character)) end()
        else field = (field ?? '') + (character === '\\' ? '\\\\' : character)
      }
    }
  }
  end()
  return fields
}

/** A pattern that matches nothing stays as it is, unless a step may have made such files. */
function matchFiles({ shell, state }: Scope, field: string): string[] {
  const { image } = shell
  if (!hasWildcard(field) || field.startsWith('-')) return [unescapePattern(field)]
  const pattern = absolute(escapePattern(state.folder), field)
  const withUnknowns = field.replace(/\*|\?|\[.*\]/g, unknown)
  if (!isKnown(pattern)) return [withUnknowns]
  spend(shell, 10 * field.split('*').length)
  const start = field.startsWith('/') ? 0 : absolute(state.folder, '').length
  const paths = expandGlob(image.files, pattern).map((path) => path.slice(start))
  if (paths.length > 0) return paths
  const folder = posix.dirname(pattern.replace(/[*?[].*/s, '_'))
  return [
    image.changes.mayHaveFilled(folder) || /^\/(proc|sys|dev|run)\//.test(pattern)
      ? withUnknowns
      : unescapePattern(field),
  ]
}
