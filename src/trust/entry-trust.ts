import { uniqueBy } from '../base/collections.ts'
import { undefinedOn } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { flatten } from '../graph/flatten.ts'
import { readManifest, withManifest } from '../graph/read.ts'
import { findReferrers } from '../graph/referrers.ts'
import type { Entry, Source } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { isIndexType } from '../oci/media-types.ts'
import type { Store } from '../stores/store.ts'
import { attests, isBuildkitAttestation } from './buildkit.ts'
import { ambiguityIn, comparisonKey, entryMismatch } from './entry-mismatch.ts'
import type { Signed } from './evidence.ts'
import type { SignatureResult, SignatureVerifier } from './verifier.ts'

/** Trusted signatures, all on one manifest. */
export interface TrustEvidence {
  readonly through: Signed
  readonly signatures: readonly SignatureResult[]
}

/** An entry is trusted if it has evidence and no `mismatch`. */
export interface TrustResult {
  /** As its source lists it, before any relabelling. */
  readonly entry: Entry
  readonly evidence?: TrustEvidence | undefined
  /** Completes "the index …". */
  readonly mismatch?: string | undefined
  /** Where there is no evidence: the signatures that might have given some. */
  readonly rejected: readonly SignatureResult[]
  /** Where there is no evidence: cosign's `.att` tags on it, or on an index around it. */
  readonly attestationTags?: readonly string[]
}

interface EnclosingIndexes {
  readonly indexes: readonly Descriptor[]
  /** What the signed indexes list. */
  readonly signed: readonly { entry: Entry; signatures: readonly SignatureResult[] }[]
  readonly attestations: readonly Entry[]
  /** Why an unsigned one of the indexes cannot be relied on to list what we see in it. */
  readonly ambiguity: string | undefined
}

export function isTrusted({ evidence, mismatch }: TrustResult): boolean {
  return evidence !== undefined && mismatch === undefined
}

/** What the indexes around a source say, and which of them are signed. */
export async function readEnclosingIndexes(source: Source, verifier: SignatureVerifier): Promise<EnclosingIndexes> {
  const indexes = await Promise.all(
    (await indexesOf(source)).map(async (index) => {
      const { descriptor } = index.root
      const [{ entries }, signatures] = await Promise.all([
        flatten(index),
        verifier.trustedSignatures(index.store, descriptor),
      ])
      const ambiguity = signatures.length > 0 ? undefined : ambiguityIn(new TextDecoder().decode(index.root.bytes))
      return { descriptor, entries, signatures, ambiguity }
    }),
  )
  return {
    indexes: indexes.map(({ descriptor }) => descriptor),
    signed: indexes.flatMap(({ entries, signatures }) =>
      signatures.length > 0 ? entries.map((entry) => ({ entry, signatures })) : [],
    ),
    attestations: indexes.flatMap(({ entries }) => entries).filter(({ role }) => role === 'attestation'),
    ambiguity: indexes.find(({ ambiguity }) => ambiguity)?.ambiguity,
  }
}

/** For an entry that no signature on its source's root covers. */
export async function trustResultOf(
  entry: Entry,
  enclosing: EnclosingIndexes,
  verifier: SignatureVerifier,
): Promise<TrustResult> {
  const { store } = entry.source
  const withEvidence = async (
    through: TrustEvidence['through'],
    signatures: readonly SignatureResult[],
  ): Promise<TrustResult> => ({
    entry,
    evidence: { through, signatures },
    mismatch: enclosing.ambiguity ?? (await entryMismatch(entry)),
    rejected: [],
  })
  const inSignedIndexes = enclosing.signed.filter(
    (signed) => signed.entry.descriptor.digest === entry.descriptor.digest,
  )
  const alike = inSignedIndexes.find((signed) => comparisonKey(signed.entry) === comparisonKey(entry))
  if (alike)
    return {
      entry,
      evidence: { through: 'index', signatures: alike.signatures },
      mismatch: enclosing.ambiguity,
      rejected: [],
    }
  if (inSignedIndexes[0]) return withEvidence('index', inSignedIndexes[0].signatures)
  const own = await verifier.trustedSignatures(store, entry.descriptor)
  if (own.length > 0) return withEvidence('itself', own)
  const attestations = entry.role === 'image' ? await attestationsFor(entry, enclosing, store) : []
  const subjects = uniqueBy([...enclosing.indexes, entry.descriptor], ({ digest }) => digest)
  const rejected = await Promise.all(subjects.map((at) => verifier.verify(store, at)))
  for (const attestation of attestations) {
    const signatures = await verifier.trustedSignatures(store, attestation.descriptor)
    if (signatures.length > 0 && (await attests(store, attestation, entry.descriptor.digest)))
      return withEvidence('attestation', signatures)
    const reason = 'it is on an attestation whose content does not name this image'
    const signatureResults = await verifier.verify(store, attestation.descriptor)
    rejected.push(signatureResults.map((one) => (one.status === 'trusted' ? { ...one, reason } : one)))
  }
  const attached = (await Promise.all(subjects.map(({ digest }) => findReferrers(store, digest)))).flat()
  const attestationTags = attached.flatMap(({ tag }) => (tag?.endsWith('.att') ? [tag] : []))
  return { entry, rejected: rejected.flat().filter(({ reason }) => reason !== undefined), attestationTags }
}

/** The manifests that claim to be BuildKit's attestations of an image: in an index, or as its referrers. */
async function attestationsFor(
  { descriptor }: Entry,
  { attestations }: EnclosingIndexes,
  store: Store,
): Promise<Manifest[]> {
  const listed = attestations.filter((entry) => attestedDigest(entry.descriptor) === descriptor.digest)
  const [read, attached] = await Promise.all([
    Promise.all(listed.map(withManifest)),
    findReferrers(store, descriptor.digest),
  ])
  const manifests = [
    ...read.flatMap(({ manifest }) => manifest ?? []),
    ...attached.map(({ manifest }) => manifest).filter(isBuildkitAttestation),
  ]
  return uniqueBy(manifests, (manifest) => manifest.descriptor.digest)
}

/** Each index that a source is, holds or descends from, as a source of its own. One that is gone vouches for nothing. */
export async function indexesOf(source: Source): Promise<Source[]> {
  const { store, label } = source
  const seen = new Set<Digest>()
  const visit = async (descriptor: Descriptor, depth: number): Promise<Source[]> => {
    if (!isIndexType(descriptor.mediaType) || seen.has(descriptor.digest)) return []
    seen.add(descriptor.digest)
    enforce(limits.depth, depth, label)
    enforce(limits.manifests, seen.size, label)
    const root =
      descriptor === source.root.descriptor
        ? source.root
        : await readManifest(store, descriptor).catch(undefinedOn('not-found', 'invalid'))
    if (root?.kind !== 'index') return []
    const within = await Promise.all(root.manifests.map((child) => visit(child, depth + 1)))
    return [{ store, root, label, origin: { kind: 'digest' } }, ...within.flat()]
  }
  const ancestors = source.origin.kind === 'slot' ? source.origin.ancestors : []
  return (await Promise.all([source.root.descriptor, ...ancestors].map((top) => visit(top, 1)))).flat()
}
