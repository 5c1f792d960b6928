import { groupBy, sum, uniqueBy } from '../base/collections.ts'
import { formatSize } from '../base/units.ts'
import type { Referrer } from '../graph/referrers.ts'
import { predicateName } from '../oci/attestation.ts'
import { shortDigest } from '../oci/digest.ts'
import { describeMove, type TagMove } from '../tags/tag-moves.ts'
import type { CopyResult } from '../transfer/copy.ts'
import type { Block } from './document.ts'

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

export function tagBlocks(moves: readonly TagMove[], dryRun: boolean): Block[] {
  const rows = moves.map((move) => [{ code: move.reference }, describeMove(move, dryRun)])
  return rows.length > 0 ? [{ table: { head: ['Tag', 'Change'], rows } }] : []
}

export function transferBlocks(copies: readonly CopyResult[], dryRun: boolean): Block[] {
  const rows = [...groupBy(copies, ({ store }) => store)].map(([store, own]) => [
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
    ...referrerBlocks(copies, dryRun),
  ]
}

function referrerBlocks(copies: readonly CopyResult[], dryRun: boolean): Block[] {
  const all = copies.flatMap(({ title, stats }) => stats.referrers.map((referrer) => ({ title, referrer })))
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
    { paragraph: `These referrers ${dryRun ? 'would be' : 'were'} copied too:` },
    { table: { head: ['With', 'Referrer', 'Digest', 'Refers to'], rows } },
  ]
}
