import { StitchError } from './errors.ts'

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be'

/** By byte-order mark, or by the zero byte beside the first character, which is ASCII in every format read here. */
export function encodingOf([first, second]: Uint8Array): Encoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be'
  return 'utf-8'
}

/** The one place where files that people type become text. Drops a byte-order mark. */
export function decodeText(bytes: Uint8Array, description: string): string {
  try {
    if (bytes[2] === 0 && bytes[3] === 0) throw new RangeError('UTF-32')
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
  } catch (cause) {
    throw new StitchError('invalid', `${description} is neither UTF-8 nor UTF-16 text.`, {
      remedy: 'Save it as UTF-8.',
      cause,
    })
  }
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toString().replace(/\B(?=(\d{3})+$)/g, ',')} ${amount === 1 ? noun : plural}`
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text
}

/** Marks outside text inside a message: on one line, and not endless. */
export function quote(text: string): string {
  return JSON.stringify(shorten(text, 300))
}

/** One item a line, indented, and cut off before it drowns the message. */
export function itemize(items: readonly string[], most = 20): string {
  const shown = items.length > most ? [...items.slice(0, most), `and ${items.length - most} more`] : items
  return shown.map((item) => `\n  ${item}`).join('')
}

/** Whether the whole text fits a pattern in which `*` is the only wildcard. Takes no exponential time. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const [first = '', ...rest] = pattern.split('*')
  const last = rest.pop()
  if (last === undefined) return pattern === text
  if (!text.startsWith(first)) return false
  let position = first.length
  for (const part of rest) {
    const found = text.indexOf(part, position)
    if (found < 0) return false
    position = found + part.length
  }
  return text.length - last.length >= position && text.endsWith(last)
}

/** Splits at the first separator only. */
export function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator)
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)]
}
