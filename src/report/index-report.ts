import { compareText } from '../base/collections.ts'
import { formatSize } from '../base/units.ts'
import { attestationsOf, type Entry, imagesIn, titleOf } from '../graph/source.ts'
import type { Plan } from '../index/plan.ts'
import { predicateName, predicateTypes } from '../oci/attestation.ts'
import type { Annotations } from '../oci/descriptor.ts'
import type { Publication } from '../publish/publish.ts'
import { type Block, type Inline, prose } from './document.ts'
import { hasChanged, namedMoves, sizeOf } from './image-outputs.ts'
import { tagBlocks, transferBlocks } from './transfer-report.ts'

/** The job summary of a new index. Its first part is fit for release notes. */
export function indexReport(plan: Plan, { moves, deliveries }: Publication, dryRun: boolean): Block[] {
  const [first] = moves
  const { digest } = plan.descriptor
  const name = first && (first.name ? first.store.locate(first.name) : first.store.name)
  const verb = dryRun
    ? 'Dry run for'
    : namedMoves(moves).length > 0 && !hasChanged(moves)
      ? 'Up to date:'
      : first?.store.remote
        ? 'Published'
        : 'Wrote'
  const needsSignature = !plan.unchanged && deliveries.some(({ tally }) => tally.attachments.length > 0)
  return [
    { title: name ? [`${verb} `, { code: name }] : 'Dry run' },
    first?.store.remote && !dryRun
      ? { preformatted: `docker pull ${name}@${digest}`, language: 'sh' }
      : { paragraph: ['Digest: ', { code: digest }] },
    ...tagBlocks(moves, dryRun),
    imageTable(plan.entries),
    ...annotationBlocks(plan),
    ...transferBlocks(deliveries, dryRun),
    ...(needsSignature
      ? [
          {
            paragraph: prose(
              'Those cover the images. The index is new, and needs a signature of its own: sign the `reference` output.',
            ),
          },
        ]
      : []),
  ]
}

export function imageTable(entries: readonly Entry[]): Block {
  const rows = entries
    .filter(({ role }) => role !== 'attestation')
    .map((entry) => [
      titleOf(entry),
      { code: entry.descriptor.digest },
      formatSize(sizeOf(entry)),
      attestationNames(entry, entries).join(', ') || 'none',
    ])
  return { table: { head: ['Platform', 'Digest', 'Size', 'Attestations'], rows, align: ['left', 'left', 'right'] } }
}

export function attestationNames(image: Entry, entries: readonly Entry[]): string[] {
  const names = attestationsOf(image, entries).flatMap(({ manifest }) => {
    const types = manifest ? predicateTypes(manifest) : []
    return types.length > 0 ? types.map(predicateName) : ['attestation']
  })
  return [...new Set(names)].sort(compareText)
}

function annotationBlocks({ index, descriptor, entries }: Plan): Block[] {
  const rowsOf = (place: string, annotations: Annotations = {}): Inline[][] =>
    Object.entries(annotations)
      .sort(([a], [b]) => compareText(a, b))
      .map(([key, value]) => [{ code: key }, value, place])
  const rows = [
    ...rowsOf('index', index.annotations),
    ...rowsOf('index descriptor', descriptor.annotations),
    ...imagesIn(entries).flatMap((image) => rowsOf(titleOf(image), image.descriptor.annotations)),
  ]
  return rows.length > 0 ? [{ heading: 'Annotations' }, { table: { head: ['Key', 'Value', 'On'], rows } }] : []
}
