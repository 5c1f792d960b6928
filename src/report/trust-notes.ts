import { type Digest, shortDigest } from '../oci/digest.ts'
import type { TrustEvidence } from '../trust/entry-trust.ts'
import type { Build, ImageTrust } from '../trust/image-trust.ts'
import type { SignatureResult } from '../trust/verifier.ts'
import type { Branch } from './tree-report.ts'
import { buildFacts, describeEvidence, type Fact, signerFacts } from './trust-report.ts'

/** The `trust` of an image in the `report` of `inspect`, so fields are only ever added. */
export interface TrustNotes {
  /** `null` without `signers`. */
  readonly trusted: boolean | null
  readonly signatures: readonly SignatureNote[]
  readonly images: readonly ImageNote[]
}

/** An unverified certificate's words are under `claims`, so that no script takes them for a `signer`. */
type SignatureNote = Pick<SignatureResult, 'subject' | 'format' | 'status' | 'reason' | 'key' | 'signer'> & {
  readonly referrer: Digest
  readonly predicateType: string | undefined
  readonly claims: SignatureResult['signer']
}

interface ImageNote {
  readonly digest: Digest
  readonly trusted: boolean | null
  readonly through: TrustEvidence['through'] | undefined
  /** The manifest that bears the trusted signature. */
  readonly signed: Digest | undefined
  readonly provenance: Build | undefined
}

export function trustNotes(
  trusted: boolean | null,
  signatures: readonly SignatureResult[],
  imageTrusts: readonly ImageTrust[],
): TrustNotes {
  return {
    trusted,
    signatures: signatures.map(({ holder, statement, signer, ...rest }) => ({
      ...rest,
      referrer: holder,
      predicateType: statement?.predicateType,
      signer: rest.status === 'unverified' ? undefined : signer,
      claims: rest.status === 'unverified' ? signer : undefined,
    })),
    images: imageTrusts.map(({ entry, evidence, build }) => ({
      digest: entry.descriptor.digest,
      trusted: trusted === null ? null : evidence !== undefined,
      through: evidence?.through,
      signed: evidence?.signatures[0]?.subject,
      provenance: build,
    })),
  }
}

const statusTexts = { trusted: 'trusted', verified: 'verified, but by none of `signers`', unverified: 'UNVERIFIED' }

/** The branches that one manifest gets in the tree. */
export function notesOn(digest: Digest, { signatures, images }: TrustNotes): Branch[] {
  const image = images.find((each) => each.digest === digest)
  const lines = (facts: readonly Fact[], mark = ''): Branch[] =>
    facts.map(([name, value]) => ({ text: `${name}${mark}: ${value}` }))
  const built = lines(buildFacts(image?.provenance))
  return [
    ...(typeof image?.trusted === 'boolean'
      ? [{ text: `trust: ${describeEvidence(image.through, image.signed)}` }]
      : []),
    ...signatures
      .filter(({ subject }) => subject === digest)
      .map(({ referrer, status, reason, key, signer, claims }) => ({
        text: `signature in ${shortDigest(referrer)}: ${statusTexts[status]}${reason ? ` (${reason})` : ''}`,
        branches: [...lines(signerFacts({ key, signer })), ...lines(signerFacts({ signer: claims }), ' (unverified)')],
      })),
    ...(built.length > 0 ? [{ text: 'provenance', branches: built }] : []),
  ]
}
