import { usageError } from '../base/errors.ts'
import { tryParseJson } from '../base/json.ts'
import { didYouMean } from '../base/suggest.ts'
import { quote } from '../base/text.ts'

/** How the text of an option becomes its value. The command line may give several texts, and an empty input gives none. */
export interface Kind<T> {
  readonly shape: 'switch' | 'value' | 'list'
  /** For a list that may have only one item. */
  readonly takesOne?: boolean
  /** Whether space at the start has a meaning, as in YAML. Other texts are trimmed. */
  readonly isIndented?: boolean
  parse(texts: readonly string[]): T | Promise<T>
}

export const toggle = {
  shape: 'switch',
  parse(texts: readonly string[]): boolean {
    const text = texts.at(-1) ?? 'false'
    if (!/^(true|false)$/i.test(text))
      throw usageError(`${quote(text)} is neither true nor false.`, 'Write one of those, in any case.')
    return text.toLowerCase() === 'true'
  },
} satisfies Kind<boolean>

/** For an option with a default, which therefore always has a text. */
export function value<T>(parse: (text: string) => T): Kind<T> {
  return {
    shape: 'value',
    parse(texts) {
      if (new Set(texts).size > 1) throw usageError('It is given more than once.', 'It takes one value.')
      return parse(texts[0] ?? '')
    },
  }
}

export function optional<T>(parse: (text: string) => T): Kind<T | undefined> {
  return value((text) => (text === '' ? undefined : parse(text)))
}

export const text: Kind<string | undefined> = optional(String)

export function oneOf<const T extends string>(...choices: T[]): (text: string) => T {
  return (text) => {
    const choice = choices.find((known) => known === text.toLowerCase())
    if (!choice)
      throw usageError(
        `${quote(text)} is not a choice.`,
        `${didYouMean(text, choices)}The choices are ${choices.join(', ')}.`,
      )
    return choice
  }
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
    throw usageError(`${quote(text)} is out of range.`, `Write a whole number from ${least} to ${most}.`)
  }
}

export function list<T>(parse: (item: string) => T, separators: 'lines' | 'commas' = 'commas'): Kind<T[]> {
  return {
    shape: 'list',
    parse: (texts) => texts.flatMap((text) => splitList(text, separators)).map((item) => parse(item)),
  }
}

/** For a command that takes one item where others take a list. */
export function atMostOne<T>({ parse }: Kind<T[]>): Kind<T[]> {
  return {
    shape: 'list',
    takesOne: true,
    async parse(texts) {
      const items = await parse(texts)
      if (items.length > 1)
        throw usageError(`This command takes one value, but ${items.length} were given.`, 'Name one.')
      return items
    },
  }
}

/** One item a line, or a JSON array. Its items are never split, and in a list of free text they keep their spaces. */
export function splitList(text: string, separators: 'lines' | 'commas'): string[] {
  const { items, isJson } = readItems(text)
  if (separators === 'lines') return items.filter((item) => item.trim())
  return items
    .flatMap((item) => (isJson ? item : item.split(',')))
    .map((item) => item.trim())
    .filter(Boolean)
}

/** A program and its arguments. An empty argument counts, so a JSON array is taken as it is. */
export const commandLine: Kind<string[]> = {
  shape: 'list',
  parse(texts) {
    const words = texts.flatMap((text) => readItems(text).items)
    if (words[0]?.trim() !== '') return words
    throw usageError(
      'Its first word is empty.',
      'Name the program. If it comes from an expression, check that it has a value.',
    )
  },
}

function readItems(text: string): { items: string[]; isJson: boolean } {
  const lines = text
    .split(/\r\n?|\n/)
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'))
  const [first = ''] = lines
  // An IPv6 host starts with a bracket too.
  const isJson = first.startsWith('[') && !/^\[[0-9a-f.]*:[0-9a-f:.]*\]/i.test(first)
  return { items: isJson ? jsonItems(lines.join('\n')) : lines, isJson }
}

function jsonItems(text: string): string[] {
  const items = tryParseJson(text)
  if (Array.isArray(items) && items.every((item) => typeof item === 'string')) return items
  throw usageError(
    'It starts with "[", and is not a JSON array of strings.',
    'Write ["one", "two"], or one item a line without brackets.',
  )
}
