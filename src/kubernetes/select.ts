import { hasCode, StitchError } from '../base/errors.ts'
import { applyEdits, type Edit } from './edits.ts'
import { meets, type Requirement } from './selector.ts'
import { openings, type YamlNode } from './yaml/tree.ts'
import { parseYamlText, type YamlFile } from './yaml-file.ts'

export interface Selected {
  /** They take out the documents, and the items of lists, whose labels do not match. */
  readonly removals: readonly Edit[]
  /** The objects that stay. */
  readonly objects: Iterable<YamlNode>
}

export function selectObjects(file: YamlFile, selector: readonly Requirement[]): Selected {
  const { text, nodes, stream } = file
  const { tree } = nodes
  const removals: Edit[] = []
  const objects: YamlNode[] = []
  const keeps = (object: YamlNode): boolean => {
    const [kind, items] = [nodes.text(nodes.at(object, 'kind')), nodes.at(object, 'items')]
    if (kind?.endsWith('List') && tree.kind(items) === 'list' && tree.get(items, 'start') > tree.get(object, 'start')) {
      const kept = Array.from(tree.children(items), keeps)
      if (kept.includes(true)) for (const removal of itemRemovals(file, items, kept)) removals.push(removal)
      return kept.includes(true)
    }
    const labels = nodes.labels(nodes.at(object, 'metadata', 'labels'))
    const [isObject] = nodes.fields(object)
    const matches = isObject !== undefined && selector.every((requirement) => meets(labels, requirement))
    if (matches) objects.push(object)
    return matches
  }
  for (const document of tree.children(stream)) {
    if (keeps(tree.get(document, 'link'))) continue
    const next = tree.get(document, 'next')
    const own = document === tree.get(stream, 'link') ? 0 : tree.get(document, 'start')
    const start = removals.at(-1)?.end === own ? (removals.pop()?.start ?? own) : own
    // After "..." a document needs no "---", and would run into whatever is kept before it.
    const marker = next && start > 0 && tree.get(next, 'lead') === openings.none ? '---\n' : ''
    removals.push({ start, end: next ? tree.get(next, 'start') : text.length, text: marker })
  }
  refuseDamage(file, removals)
  return { removals, objects }
}

/** At least one item is kept. A cut runs from one item's start to the next one's, which keeps the indentation right. */
function itemRemovals({ text, nodes: { tree } }: YamlFile, list: YamlNode, kept: readonly boolean[]): Edit[] {
  const items = [...tree.children(list)]
  const startOf = (at: number): number => tree.get(items[at] ?? 0, 'lead')
  const endOf = (at: number): number => tree.get(items[at] ?? 0, 'end')
  const lastKept = kept.lastIndexOf(true)
  const removals = kept.flatMap((isKept, at) =>
    isKept || at > lastKept ? [] : [{ start: startOf(at), end: startOf(at + 1), text: '' }],
  )
  if (lastKept === kept.length - 1) return removals
  let [start, end] = [startOf(lastKept + 1), endOf(items.length - 1)]
  if (text[tree.get(list, 'start')] === '[') return [...removals, { start: endOf(lastKept), end, text: '' }]
  while (text[start - 1] === ' ') start--
  while (end < text.length && text[end - 1] !== '\n' && (text[end - 1] !== '\r' || text[end] === '\n')) end++
  return [...removals, { start, end, text: '' }]
}

function refuseDamage(file: YamlFile, removals: readonly Edit[]): void {
  const [first] = removals
  if (!first) return
  try {
    parseYamlText(applyEdits(file.text, removals), '')
  } catch (cause) {
    if (!hasCode(cause, 'invalid')) throw cause
    const message = `${file.placeOf(first.start)}: \`selector\` removes a list item that defines a YAML anchor which other items refer to.`
    throw new StitchError('invalid', message, {
      remedy: 'Replace the aliases (*name) in that list with their values.',
      cause,
    })
  }
}
