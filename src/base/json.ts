import { compareText } from './collections.ts'

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** `undefined` for text that is not JSON. The parser's own message is dropped, since it quotes the text. */
export function tryParseJson(text: string | Uint8Array): unknown {
  try {
    return JSON.parse(typeof text === 'string' ? text : new TextDecoder().decode(text))
  } catch {
    return undefined
  }
}

/**
 * Compact JSON with the `leading` keys first and all others sorted, at every depth.
 * `JSON.stringify` cannot do this: objects put keys such as "10" first, whatever their order.
 */
export function canonicalJson(value: unknown, leading: readonly string[] = []): string {
  if (Array.isArray(value)) return `[${value.map((item) => canonicalJson(item, leading)).join(',')}]`
  if (!isRecord(value)) return JSON.stringify(value)
  const present = Object.keys(value).filter((key) => value[key] !== undefined)
  const keys = new Set([...leading.filter((key) => present.includes(key)), ...present.sort(compareText)])
  const fields = [...keys].map(
    (key) => `${JSON.stringify(key)}:${canonicalJson(value[key], key === 'annotations' ? [] : leading)}`,
  )
  return `{${fields.join(',')}}`
}

export function withLowerCaseKeys(record: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key.toLowerCase(), value]))
}
