import { groupBy, sum, uniqueBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { Referrer } from '../graph/referrers.ts'
import { predicateName } from '../oci/attestation.ts'
import { shortDigest } from '../oci/digest.ts'
import type { Move } from '../publish/tag-guards.ts'
import type { CopyStats } from '../publish/tally.ts'
import type { Delivery } from '../publish/transfer.ts'
import { type BlobStatus, pointsTo } from '../stores/store.ts'
import type { Block } from './document.ts'
import { namedMoves } from './image-outputs.ts'

const cosignKinds: Record<string, string> = {
  sig: 'cosign signatures',
  att: 'cosign attestations',
  sbom: 'cosign SBOM',
}

/** What kind of referrer it declares itself to be. */
export function referrerKind({ manifest, tag }: Referrer): string {
  if (tag) return cosignKinds[tag.slice(tag.lastIndexOf('.') + 1)] ?? tag
  const type =
    manifest.artifactType ?? (manifest.kind === 'image' ? manifest.config.mediaType : manifest.descriptor.mediaType)
  if (!type.startsWith('application/vnd.dev.sigstore.bundle')) return type
  const predicate = manifest.annotations['dev.sigstore.bundle.predicateType']
  return !predicate || predicate.startsWith('https://sigstore.dev/cosign/sign/')
    ? 'Sigstore signature'
    : `Sigstore attestation (${predicateName(predicate)})`
}

export function describeStats({ blobs, bytes, mountedFrom, referrers }: CopyStats, dryRun: boolean): string {
  const amount = (status: BlobStatus): string => `${count(blobs[status], 'blob')} (${formatSize(bytes[status])})`
  const done = [
    blobs.mounted > 0 &&
      `${dryRun ? 'would mount' : 'mounted'} ${amount('mounted')} from ${[...mountedFrom].join(', ')}`,
    blobs.copied > 0 && `${dryRun ? 'would copy' : 'copied'} ${amount('copied')}`,
  ].filter(Boolean)
  const present = done.length === 0 ? 'already there' : blobs.present > 0 && `${amount('present')} already there`
  return [...done, present, referrers.length > 0 && `with ${count(referrers.length, 'referrer')}`]
    .filter(Boolean)
    .join(', ')
}

export function describeMove({ current, manifest }: Move, dryRun: boolean): string {
  if (pointsTo(current, manifest)) return 'unchanged'
  if (!current) return dryRun ? 'would be new' : 'new'
  return `${dryRun ? 'would move' : 'moved'} from ${shortDigest(current.digest)}`
}

export function tagBlocks(moves: readonly Move[], dryRun: boolean): Block[] {
  const rows = namedMoves(moves).map((move) => [{ code: move.store.locate(move.name) }, describeMove(move, dryRun)])
  return rows.length > 0 ? [{ table: { head: ['Tag', 'Change'], rows } }] : []
}

export function transferBlocks(deliveries: readonly Delivery[], dryRun: boolean): Block[] {
  const rows = [...groupBy(deliveries, ({ store }) => store)].map(([store, own]) => [
    { code: store.name },
    ...(['present', 'mounted', 'copied'] as const).map((status) =>
      formatSize(sum(own.map(({ stats }) => stats.bytes[status]))),
    ),
  ])
  if (rows.length === 0) return []
  const head = ['Target', 'Already there', dryRun ? 'To mount' : 'Mounted', dryRun ? 'To copy' : 'Copied']
  return [
    { heading: 'Transfer' },
    { table: { head, rows, align: ['left', 'right', 'right', 'right'] } },
    ...referrerBlocks(deliveries, dryRun),
  ]
}

function referrerBlocks(deliveries: readonly Delivery[], dryRun: boolean): Block[] {
  const all = deliveries.flatMap(({ title, stats }) => stats.referrers.map((referrer) => ({ title, referrer })))
  const rows = uniqueBy(all, ({ referrer }) => `${referrer.subject} ${referrer.manifest.descriptor.digest}`).map(
    ({ title, referrer }) => [
      title,
      referrerKind(referrer),
      { code: shortDigest(referrer.manifest.descriptor.digest) },
      { code: shortDigest(referrer.subject) },
    ],
  )
  if (rows.length === 0) return []
  return [
    { paragraph: `These referrers ${dryRun ? 'would travel' : 'travelled'} along:` },
    { table: { head: ['With', 'Referrer', 'Digest', 'Refers to'], rows } },
  ]
}
