import { groupBy, sum, uniqueBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { Attachment } from '../graph/attachments.ts'
import { predicateName } from '../oci/attestation.ts'
import { shortDigest } from '../oci/digest.ts'
import type { Move } from '../publish/tag-guards.ts'
import type { Tally } from '../publish/tally.ts'
import type { Delivery } from '../publish/transfer.ts'
import { type Arrival, isHeld } from '../stores/store.ts'
import type { Block } from './document.ts'
import { namedMoves } from './image-outputs.ts'

const cosignKinds: Record<string, string> = {
  sig: 'cosign signatures',
  att: 'cosign attestations',
  sbom: 'cosign SBOM',
}

/** What kind of thing is attached, by its own word. */
export function attachmentKind({ manifest, tag }: Attachment): string {
  if (tag) return cosignKinds[tag.slice(tag.lastIndexOf('.') + 1)] ?? tag
  const type =
    manifest.artifactType ?? (manifest.kind === 'image' ? manifest.config.mediaType : manifest.descriptor.mediaType)
  if (!type.startsWith('application/vnd.dev.sigstore.bundle')) return type
  const predicate = manifest.annotations['dev.sigstore.bundle.predicateType']
  return !predicate || predicate.startsWith('https://sigstore.dev/cosign/sign/')
    ? 'Sigstore signature'
    : `Sigstore attestation (${predicateName(predicate)})`
}

export function describeTally({ blobs, bytes, mountedFrom, attachments }: Tally, dryRun: boolean): string {
  const amount = (arrival: Arrival): string => `${count(blobs[arrival], 'blob')} (${formatSize(bytes[arrival])})`
  const done = [
    blobs.mounted > 0 &&
      `${dryRun ? 'would mount' : 'mounted'} ${amount('mounted')} from ${[...mountedFrom].join(', ')}`,
    blobs.copied > 0 && `${dryRun ? 'would copy' : 'copied'} ${amount('copied')}`,
  ].filter(Boolean)
  const present = done.length === 0 ? 'already there' : blobs.present > 0 && `${amount('present')} already there`
  return [...done, present, attachments.length > 0 && `with ${count(attachments.length, 'referrer')}`]
    .filter(Boolean)
    .join(', ')
}

export function describeMove({ held, manifest }: Move, dryRun: boolean): string {
  if (isHeld(held, manifest)) return 'unchanged'
  if (!held) return dryRun ? 'would be new' : 'new'
  return `${dryRun ? 'would move' : 'moved'} from ${shortDigest(held.digest)}`
}

export function tagBlocks(moves: readonly Move[], dryRun: boolean): Block[] {
  const rows = namedMoves(moves).map((move) => [{ code: move.store.locate(move.name) }, describeMove(move, dryRun)])
  return rows.length > 0 ? [{ table: { head: ['Tag', 'Change'], rows } }] : []
}

export function transferBlocks(deliveries: readonly Delivery[], dryRun: boolean): Block[] {
  const rows = [...groupBy(deliveries, ({ store }) => store)].map(([store, own]) => [
    { code: store.name },
    ...(['present', 'mounted', 'copied'] as const).map((arrival) =>
      formatSize(sum(own.map(({ tally }) => tally.bytes[arrival]))),
    ),
  ])
  if (rows.length === 0) return []
  const head = ['Target', 'Already there', dryRun ? 'To mount' : 'Mounted', dryRun ? 'To copy' : 'Copied']
  return [
    { heading: 'Transfer' },
    { table: { head, rows, align: ['left', 'right', 'right', 'right'] } },
    ...attachmentBlocks(deliveries, dryRun),
  ]
}

function attachmentBlocks(deliveries: readonly Delivery[], dryRun: boolean): Block[] {
  const all = deliveries.flatMap(({ title, tally }) => tally.attachments.map((attachment) => ({ title, attachment })))
  const rows = uniqueBy(all, ({ attachment }) => `${attachment.subject} ${attachment.manifest.descriptor.digest}`).map(
    ({ title, attachment }) => [
      title,
      attachmentKind(attachment),
      { code: shortDigest(attachment.manifest.descriptor.digest) },
      { code: shortDigest(attachment.subject) },
    ],
  )
  if (rows.length === 0) return []
  return [
    { paragraph: `These referrers ${dryRun ? 'would travel' : 'travelled'} along:` },
    { table: { head: ['With', 'Referrer', 'Digest', 'Refers to'], rows } },
  ]
}
