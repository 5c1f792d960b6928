import { compareText } from '../base/collections.ts'
import { formatSize } from '../base/units.ts'
import { knownSize } from '../checks/comparison.ts'
import { attestationsOf, type Entry, titleOf } from '../graph/source.ts'
import type { IndexPlan } from '../index/plan.ts'
import { ociPrefix } from '../oci/annotations.ts'
import { predicateName, predicateTypes } from '../oci/attestation.ts'
import type { Publication } from '../publish/publish.ts'
import { annotationBlocks } from './annotation-report.ts'
import { type Block, prose } from './document.ts'
import { hasChanged, namedMoves } from './image-outputs.ts'
import { tagBlocks, transferBlocks } from './transfer-report.ts'

const signatureNote =
  'Those cover the images. The index is new, and needs a signature of its own: sign the `reference` output.'

/** The job summary of a new index. Its first part is fit for release notes. */
export function indexReport(plan: IndexPlan, { moves, deliveries }: Publication, dryRun: boolean): Block[] {
  const [first] = moves
  const { digest } = plan.descriptor
  const name = first && (first.name ? first.store.locate(first.name) : first.store.name)
  const needsSignature = !plan.unchanged && deliveries.some(({ stats }) => stats.referrers.length > 0)
  const description = plan.index.annotations[`${ociPrefix}description`]
  return [
    { title: name ? [`${dryRun ? 'Dry run for' : verbFor(moves)} `, { code: name }] : 'Dry run' },
    ...(description ? [{ paragraph: description }] : []),
    first?.store.remote && !dryRun
      ? { preformatted: `docker pull ${name}@${digest}`, language: 'sh' }
      : { paragraph: ['Digest: ', { code: digest }] },
    imageTable(plan.entries),
    ...tagBlocks(moves, dryRun),
    ...annotationBlocks(plan),
    ...transferBlocks(deliveries, dryRun),
    ...(needsSignature ? [{ paragraph: prose(signatureNote) }] : []),
  ]
}

function verbFor(moves: Publication['moves']): string {
  if (namedMoves(moves).length > 0 && !hasChanged(moves)) return 'Up to date:'
  return moves[0]?.store.remote ? 'Published' : 'Wrote'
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
