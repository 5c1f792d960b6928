import type { Nodes } from './yaml/nodes.ts'
import type { YamlNode } from './yaml/tree.ts'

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
export function replacing(nodes: Nodes, node: YamlNode, old: string, reference: string): Edit {
  const { tree } = nodes
  const [kind, start, end] = [tree.kind(node), tree.get(node, 'start'), tree.get(node, 'end')]
  // The host of a reference may be an IPv6 address, whose bracket would start a list.
  const bare = reference.startsWith('[') ? JSON.stringify(reference) : reference
  if (kind === 'alias' || kind === 'plain') return { start, end, text: bare }
  const source = nodes.source(node)
  const at = source.indexOf(old, kind === 'block' ? source.search(/[\r\n]/) : 0)
  // Only double quotes can spell a value with escapes.
  if (at < 0) return { start, end, text: JSON.stringify(reference) }
  return { start: start + at, end: start + at + old.length, text: reference }
}
