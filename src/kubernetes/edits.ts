import { type Alias, isAlias, type Scalar } from 'yaml'

/** Puts `text` in place of what lies from `start` up to `end`. */
export interface Edit {
  readonly start: number
  readonly end: number
  readonly text: string
}

/** An edit that starts inside an earlier one is dropped. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  const parts: string[] = []
  let position = 0
  for (const edit of edits.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    if (edit.start < position) continue
    parts.push(text.slice(position, edit.start), edit.text)
    position = edit.end
  }
  return parts.join('') + text.slice(position)
}

/** Changes the value and nothing around it: quotes, a block's header, an anchor and a comment all stay. */
export function replacing(text: string, node: Scalar | Alias, old: string, reference: string): Edit {
  const [start = 0, end = 0] = node.range ?? []
  // The host of a reference may be an IPv6 address, whose bracket would start a list.
  const bare = reference.startsWith('[') ? JSON.stringify(reference) : reference
  if (isAlias(node) || node.type === 'PLAIN') return { start, end, text: bare }
  const source = text.slice(start, end)
  const at = source.indexOf(old, node.type?.startsWith('BLOCK') ? source.search(/[\r\n]/) : 0)
  // Only double quotes can spell a value with escapes.
  if (at < 0) return { start, end, text: JSON.stringify(reference) }
  return { start: start + at, end: start + at + old.length, text: reference }
}
