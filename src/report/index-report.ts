import { compareText, groupBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import { knownSize } from '../checks/sizes.ts'
import { attestationsOf, type Entry, imagesIn, titleOf } from '../graph/source.ts'
import type { IndexPlan } from '../index/plan.ts'
import { ociPrefix } from '../oci/annotations.ts'
import { predicateName, predicateTypes } from '../oci/attestation.ts'
import type { Annotations } from '../oci/descriptor.ts'
import type { Plan } from '../pipeline/prepare.ts'
import type { Pushed } from '../pipeline/push.ts'
import { type Block, type Inline, prose } from './document.ts'
import { tagBlocks, transferBlocks } from './transfer-report.ts'

const signatureNote =
  'Those cover the images. The index is new, and needs a signature of its own: sign the `reference` output.'

/** The job summary of a new index. Its first part is fit for release notes. */
export function indexReport(
  { index: plan, targets: [first] }: Plan,
  { copies, pendingTags }: Pushed,
  dryRun: boolean,
): Block[] {
  const { digest } = plan.descriptor
  const name = first && (first.names[0] ? first.store.locate(first.names[0]) : first.store.name)
  const isUpToDate = pendingTags.length > 0 && pendingTags.every(({ isUnchanged }) => isUnchanged)
  const verb = dryRun ? 'Dry run for' : isUpToDate ? 'Up to date:' : first?.store.repository ? 'Published' : 'Wrote'
  const needsSignature = !plan.unchanged && copies.some(({ stats }) => stats.referrers.length > 0)
  const description = plan.index.annotations[`${ociPrefix}description`]
  return [
    { title: name ? [`${verb} `, { code: name }] : 'Dry run' },
    ...(description ? [{ paragraph: description }] : []),
    first?.store.repository && !dryRun
      ? { preformatted: `docker pull ${name}@${digest}`, language: 'sh' }
      : { paragraph: ['Digest: ', { code: digest }] },
    imageTable(plan.entries),
    ...tagBlocks(pendingTags, dryRun),
    ...annotationBlocks(plan),
    ...transferBlocks(copies, dryRun),
    ...(needsSignature ? [{ paragraph: prose(signatureNote) }] : []),
  ]
}

export function imageTable(entries: readonly Entry[]): Block {
  const rows = entries
    .filter(({ role }) => role !== 'attestation')
    .map((entry) => [
      titleOf(entry),
      { code: entry.descriptor.digest },
      // Beside a whole digest there is little room, and the unit would wrap.
      formatSize(knownSize(entry) ?? 0).replace(' ', '\u00a0'),
      attestationNames(entry, entries).join(', ') || 'none',
    ])
  return { table: { head: ['Platform', 'Digest', 'Size', 'Attestations'], rows, align: ['left', 'left', 'right'] } }
}

function attestationNames(image: Entry, entries: readonly Entry[]): string[] {
  const names = attestationsOf(image, entries).flatMap(({ manifest }) => {
    const types = manifest ? predicateTypes(manifest) : []
    return types.length > 0 ? types.map(predicateName) : ['attestation']
  })
  return [...new Set(names)].sort(compareText)
}

type Pair = readonly [key: string, value: string]

/** The index's own are in view. Those of its entries can be hundreds, and are folded away. */
function annotationBlocks(plan: IndexPlan): Block[] {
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
