import { isNode, isSeq, type YAMLSeq } from 'yaml'
import { hasCode, StitchError } from '../base/errors.ts'
import { Nodes } from './nodes.ts'
import { meets, type Requirement } from './selector.ts'
import { applyEdits, type Edit, parseYamlText, type YamlFile } from './yaml-file.ts'

/** The edits that take out the documents, and the items of lists, whose labels do not match. */
export function removalsFor(file: YamlFile, selector: readonly Requirement[]): Edit[] {
  const { text, documents } = file
  const nodes = new Nodes(file)
  const removals: Edit[] = []
  const keeps = (object: unknown): boolean => {
    const [kind, items] = [nodes.text(nodes.at(object, 'kind')), nodes.at(object, 'items')]
    if (kind?.endsWith('List') && isSeq(items)) {
      const kept = items.items.map(keeps)
      if (kept.includes(true)) removals.push(...itemRemovals(text, items, kept))
      return kept.includes(true)
    }
    const labels = nodes.labels(nodes.at(object, 'metadata', 'labels'))
    return nodes.fields(object).size > 0 && selector.every((requirement) => meets(labels, requirement))
  }
  for (const [at, { contents, range }] of documents.entries()) {
    if (keeps(contents)) continue
    const next = documents[at + 1]
    // After "..." a document needs no "---", and would run into whatever is kept before it.
    const marker = next && at > 0 && !next.directives.docStart ? '---\n' : ''
    removals.push({ start: at === 0 ? 0 : range[0], end: next?.range[0] ?? text.length, text: marker })
  }
  refuseDamage(file, removals)
  return removals
}

/** At least one item is kept. A cut runs from one item's start to the next one's, which keeps the indentation right. */
function itemRemovals(text: string, list: YAMLSeq, kept: readonly boolean[]): Edit[] {
  const ranges = list.items.map((item) => (isNode(item) && item.range) || [0, 0])
  const starts = dashesOf(list) ?? ranges.map(([start = 0]) => start)
  const lastKept = kept.lastIndexOf(true)
  const removals = kept.flatMap((isKept, at) =>
    isKept || at > lastKept ? [] : [{ start: starts[at] ?? 0, end: starts[at + 1] ?? 0, text: '' }],
  )
  if (lastKept === kept.length - 1) return removals
  const end = ranges.at(-1)?.[1] ?? 0
  if (list.flow) return [...removals, { start: ranges[lastKept]?.[1] ?? 0, end, text: '' }]
  const lineStart = (offset: number): number => text.slice(0, offset).search(/(?<![^\r\n])[ \t]*$/)
  const lineEnd = end - 1 + (/^[^\r\n]*(\r\n?|\n)?/.exec(text.slice(end - 1))?.[0].length ?? 1)
  return [...removals, { start: lineStart(starts[lastKept + 1] ?? 0), end: lineEnd, text: '' }]
}

/** Where the "-" of each item stands. A list in brackets has none. */
function dashesOf({ srcToken }: YAMLSeq): number[] | undefined {
  if (srcToken?.type !== 'block-seq') return undefined
  const tokens = srcToken.items.flatMap(({ start }) => start)
  return tokens.filter(({ type }) => type === 'seq-item-ind').map(({ offset }) => offset)
}

function refuseDamage(file: YamlFile, removals: readonly Edit[]): void {
  const [first] = removals
  if (!first) return
  try {
    parseYamlText(applyEdits(file.text, removals), '')
  } catch (cause) {
    if (!hasCode(cause, 'invalid')) throw cause
    const message = `${file.placeOf(first.start)}: \`selector\` takes out an item whose anchor the others need.`
    throw new StitchError('invalid', message, { remedy: 'Write out the aliases in that list.', cause })
  }
}
