import { compareText, groupBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { imagesIn, titleOf } from '../graph/source.ts'
import type { IndexPlan } from '../index/plan.ts'
import type { Annotations } from '../oci/descriptor.ts'
import type { Block, Inline } from './document.ts'

type Pair = readonly [key: string, value: string]

/** The index's own are in view. Those of its entries can be hundreds, and are folded away. */
export function annotationBlocks(plan: IndexPlan): Block[] {
  const own = Object.entries(plan.index.annotations).sort(byKey).map(cells)
  const others = rowsOfDescriptors(plan)
  const blocks: Block[] = []
  if (own.length > 0) blocks.push({ table: { head: ['Key', 'Value'], rows: own } })
  if (others.length > 0) {
    blocks.push({
      details: `${count(others.length, 'annotation')} on descriptors`,
      blocks: [{ table: { head: ['Key', 'Value', 'On'], rows: others } }],
    })
  }
  return blocks.length > 0 ? [{ heading: 'Annotations' }, ...blocks] : []
}

function rowsOfDescriptors({ descriptor, entries }: IndexPlan): Inline[][] {
  const pairsOf = (annotations: Annotations = {}): Pair[] => Object.entries(annotations)
  const images = imagesIn(entries)
  const uses = images.flatMap((image) => pairsOf(image.descriptor.annotations).map((pair) => ({ pair, image })))
  uses.sort((a, b) => byKey(a.pair, b.pair))
  return [
    ...pairsOf(descriptor.annotations)
      .sort(byKey)
      .map((pair) => [...cells(pair), 'the index']),
    ...[...groupBy(uses, ({ pair }) => JSON.stringify(pair)).values()].map((same) => [
      ...cells(same[0].pair),
      same.length === images.length ? 'every image' : same.map(({ image }) => titleOf(image)).join(', '),
    ]),
  ]
}

function byKey([a]: Pair, [b]: Pair): number {
  return compareText(a, b)
}

/** As code, a URL, time or commit can be copied as it is. In prose, GitHub must be kept from linking it. */
function cells([key, value]: Pair): Inline[] {
  return [{ code: key }, /\s/.test(value) ? value : { code: value }]
}
