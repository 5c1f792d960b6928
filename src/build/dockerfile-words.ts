import { replaceMatches, withoutPrefix, withoutSuffix } from './dockerfile-patterns.ts'

/** The value of a variable, for `$NAME`. `hasDefault` says that the line provides for its absence. */
export type VariableLookUp = (name: string, hasDefault: boolean) => string | undefined

/** Its message never holds a value, which may be a secret. */
export class WordFault extends Error {}

export interface Dialect {
  /** Without this, all the text is one word. */
  readonly splits?: boolean
  /** Whether a backslash escapes. In Windows paths it does not. */
  readonly escapes?: boolean
}

/**
 * The words of a Dockerfile line, without their quotes and escapes, and with variables filled in:
 * https://docs.docker.com/reference/dockerfile/#environment-replacement
 */
export function wordsOf(
  text: string,
  lookUp: VariableLookUp,
  { splits = true, escapes = true }: Dialect = {},
): string[] {
  return new WordReader(text, lookUp, escapes).words(splits)
}

const variableName = /\d+|[\p{L}_][\p{L}\p{Nd}_]*/uy
const operator = /:?[-+?]|##?|%%?|\/\/?|\}/y
const mostNesting = 100

/** How a part of the text is read. */
interface Scope {
  /** Absent in an operand that is not used, such as the default of a variable that is set. */
  readonly lookUp: VariableLookUp | undefined
  /** In a pattern, escapes stay for the matcher to read. */
  readonly isPattern: boolean
  readonly depth: number
}

class WordReader {
  readonly #text: string
  readonly #outermost: Scope
  readonly #escapes: boolean
  #at = 0

  constructor(text: string, lookUp: VariableLookUp, escapes: boolean) {
    this.#text = text
    this.#outermost = { lookUp, isPattern: false, depth: 0 }
    this.#escapes = escapes
  }

  words(splits: boolean): string[] {
    const words: string[] = []
    while (this.#at < this.#text.length) {
      if (splits && this.#take(/\s+/y)) continue
      words.push(this.#readUntil(splits ? /\s/ : undefined, this.#outermost))
    }
    return words
  }

  /** Stops at the end of the text too. */
  #readUntil(stop: RegExp | undefined, scope: Scope): string {
    let word = ''
    while (this.#at < this.#text.length && !stop?.test(this.#text.charAt(this.#at))) {
      const character = this.#next()
      if (character === "'") word += this.#singleQuoted(scope)
      else if (character === '"') word += this.#doubleQuoted(scope)
      else if (character === '$') word += this.#variable(scope)
      else if (character === '\\' && this.#escapes) word += this.#escaped(scope)
      else word += literal(character, scope)
    }
    return word
  }

  #singleQuoted(scope: Scope): string {
    const quoted = this.#take(/[^']*'/y)
    if (quoted === undefined) throw new WordFault('a quote is not closed')
    return literal(quoted.slice(0, -1), scope)
  }

  #doubleQuoted(scope: Scope): string {
    let word = ''
    for (let character = this.#next(); character !== '"'; character = this.#next()) {
      if (character === '') throw new WordFault('a quote is not closed')
      const isEscape = character === '\\' && this.#escapes && /["$\\]/.test(this.#text.charAt(this.#at))
      if (isEscape) word += this.#escaped(scope)
      else word += character === '$' ? this.#variable(scope) : literal(character, scope)
    }
    return word
  }

  #escaped({ isPattern }: Scope): string {
    return isPattern ? `\\${this.#next()}` : this.#next()
  }

  /** What follows a `$`. */
  #variable(scope: Scope): string {
    const isBraced = this.#take(/\{/y) !== undefined
    const name = this.#take(variableName)
    if (!isBraced) return name === undefined ? '$' : (scope.lookUp?.(name, false) ?? '')
    const sign = this.#take(operator)
    if (name === undefined || sign === undefined) throw new WordFault('a "${" is not closed, or not understood')
    if (sign === '}') return scope.lookUp?.(name, false) ?? ''
    return /[-+?]/.test(sign) ? this.#choice(name, sign, scope) : this.#edit(name, sign, scope)
  }

  /** `${NAME-default}`, `${NAME+other}` and `${NAME?message}`. After a colon, an empty value counts as none. */
  #choice(name: string, sign: string, scope: Scope): string {
    const value = scope.lookUp?.(name, true)
    const isSet = sign.startsWith(':') ? Boolean(value) : value !== undefined
    const usesOperand = sign.endsWith(isSet ? '+' : '-')
    const operand = this.#operand('}', { ...scope, lookUp: usesOperand ? scope.lookUp : undefined })
    if (sign.endsWith('?') && !isSet && scope.lookUp)
      throw new WordFault(`it demands $${name}, which is ${value === undefined ? 'not set' : 'empty'} in the image`)
    return usesOperand ? operand : (value ?? '')
  }

  /** `${NAME#prefix}`, `${NAME%suffix}` and `${NAME/old/new}`. A doubled sign takes the longest match, or every match. */
  #edit(name: string, sign: string, scope: Scope): string {
    const value = scope.lookUp?.(name, false) ?? ''
    const isDoubled = sign.length === 2
    const pattern = this.#operand(sign.startsWith('/') ? '/' : '}', { ...scope, isPattern: true })
    if (sign.startsWith('#')) return withoutPrefix(value, pattern, isDoubled)
    if (sign.startsWith('%')) return withoutSuffix(value, pattern, isDoubled)
    return replaceMatches(value, pattern, this.#operand('}', { ...scope, isPattern: false }), isDoubled)
  }

  #operand(end: '}' | '/', scope: Scope): string {
    if (scope.depth === mostNesting) throw new WordFault(`its variables are nested more than ${mostNesting} deep`)
    const operand = this.#readUntil(end === '}' ? /\}/ : /\//, { ...scope, depth: scope.depth + 1 })
    if (this.#next() !== end) throw new WordFault(`a "\${" is not closed: a "${end}" is missing`)
    return operand
  }

  /** Empty at the end of the text. */
  #next(): string {
    return this.#text.charAt(this.#at++)
  }

  #take(sticky: RegExp): string | undefined {
    sticky.lastIndex = this.#at
    const taken = sticky.exec(this.#text)?.[0]
    this.#at += taken?.length ?? 0
    return taken
  }
}

/** Text in which a backslash stands for itself. */
function literal(text: string, { isPattern }: Scope): string {
  return isPattern ? text.replaceAll('\\', '\\\\') : text
}
