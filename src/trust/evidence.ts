import { type Digest, shortDigest } from '../oci/digest.ts'

/** What a trusted signature is on: the content itself, an index that lists it, or an attestation that names it. */
export type Signed = 'itself' | 'index' | 'attestation'

/** `signed` is the manifest that bears the signature. */
export function describeEvidence(through: Signed | undefined, signed: Digest | undefined): string {
  if (!through || !signed) return 'not trusted'
  if (through === 'itself') return 'signed'
  return `${through === 'index' ? 'listed in the signed index' : 'named by the signed attestation'} ${shortDigest(signed)}`
}
