import { compareText, groupBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import { knownSize } from '../checks/sizes.ts'
import { attestationsOf, type Entry, imagesIn, titleOf } from '../graph/source.ts'
import type { IndexPlan } from '../index/plan.ts'
import { ociPrefix } from '../oci/annotations.ts'
import { predicateName, predicateTypes } from '../oci/attestation.ts'
import type { Annotations } from '../oci/descriptor.ts'
import { shortDigest } from '../oci/digest.ts'
import type { Plan } from '../pipeline/prepare.ts'
import { movesHeldBack, movesToMake } from '../tags/tag-moves.ts'
import type { CopyResult } from '../transfer/copy.ts'
import { type Block, type Inline, prose } from './document.ts'
import { tagBlocks, transferBlocks } from './transfer-report.ts'

const signatureNote =
  'These referrers cover only the individual images. The index is new, and needs a signature of its own: sign the `reference` output.'

/** How far a run has come with its tags. */
export type Stage = 'dry run' | 'deferred' | 'published'

const deferredNote =
  'No tag has moved. To write the tags, pass the output `pending` to a later step as its input `finish`.'

/** The job summary of a new index. Its first part is fit for release notes. */
export function indexReport(plan: Plan, copies: readonly CopyResult[], stage: Stage): Block[] {
  const name = nameOf(plan, stage)
  return [
    { title: name ? [`${verbFor([plan], stage)} `, { code: name }] : 'Dry run' },
    ...(stage === 'deferred' ? [{ paragraph: prose(deferredNote) }] : []),
    ...indexBlocks(plan, copies, stage),
  ]
}

/** One row for each image of a group, with all else folded away. */
export function groupReport(plans: readonly Plan[], copies: readonly CopyResult[], stage: Stage): Block[] {
  const rows = plans.map((plan) => [
    plan.entry ?? '',
    { code: nameOf(plan, stage) ?? '' },
    { code: shortDigest(plan.index.descriptor.digest) },
    imagesIn(plan.index.entries).map(titleOf).join(', '),
  ])
  const heldBack = plans.flatMap(({ tagMoves }) => movesHeldBack(tagMoves))
  return [
    { title: `${verbFor(plans, stage)} ${count(plans.length, 'image')}` },
    ...(stage === 'deferred' ? [{ paragraph: prose(deferredNote) }] : []),
    { table: { head: ['Name', 'Image', 'Digest', 'Platforms'], rows } },
    ...tagBlocks(heldBack, stage !== 'published'),
    ...plans.map((plan) => ({
      details: plan.entry ?? '',
      blocks: indexBlocks(
        plan,
        copies.filter(({ entry }) => entry === plan.entry),
        stage,
      ),
    })),
  ]
}

function verbFor(plans: readonly Plan[], stage: Stage): string {
  if (stage !== 'published') return stage === 'dry run' ? 'Dry run for' : 'Pushed by digest:'
  const moves = movesToMake(plans.flatMap(({ tagMoves }) => tagMoves))
  if (moves.length > 0 && moves.every(({ isUnchanged }) => isUnchanged)) return 'Up to date:'
  return plans.some(({ targets }) => targets[0]?.store.repository) ? 'Published' : 'Wrote'
}

/** The first target, with its first tag that is not held back. */
function nameOf({ targets: [first], tagMoves }: Plan, stage: Stage): string | undefined {
  if (!first || stage === 'deferred') return first?.store.name
  const made = new Set(movesToMake(tagMoves).map(({ reference }) => reference))
  const references = first.names.filter(Boolean).map((name) => first.store.locate(name))
  return references.find((reference) => made.has(reference)) ?? first.store.name
}

function indexBlocks(plan: Plan, copies: readonly CopyResult[], stage: Stage): Block[] {
  const { index, targets, tagMoves } = plan
  const { digest } = index.descriptor
  const needsSignature = !index.unchanged && copies.some(({ stats }) => stats.referrers.length > 0)
  const description = index.index.annotations[`${ociPrefix}description`]
  return [
    ...(description ? [{ paragraph: description }] : []),
    targets[0]?.store.repository && stage !== 'dry run'
      ? { preformatted: `docker pull ${nameOf(plan, stage)}@${digest}`, language: 'sh' }
      : { paragraph: ['Digest: ', { code: digest }] },
    imageTable(index.entries),
    ...tagBlocks(tagMoves, stage !== 'published'),
    ...annotationBlocks(index),
    ...transferBlocks(copies, stage === 'dry run'),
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
