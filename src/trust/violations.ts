import { itemize, quote } from '../base/text.ts'
import { originOf, platformNameOf, titleOf } from '../graph/source.ts'
import { shortDigest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { isTrusted, type TrustResult } from './entry-trust.ts'
import type { SourceTrust } from './source-trust.ts'
import type { SignatureResult } from './verifier.ts'

export interface TrustViolation {
  readonly platform: string | undefined
  readonly message: string
  readonly remedy: string
}

const remedies = {
  unsigned: 'Sign the image or its index by digest, in the repository that it is read from.',
  mismatched: 'If one of these is the signer that you expect, correct `signers`. Otherwise do not release this image.',
  beside:
    'Everything that is published with signed images must be signed too. Sign the index, or every manifest in it (`cosign sign --recursive`).',
  misrepresented: 'Sign the index if it is right. Otherwise name the image itself as the source, by its digest.',
}

/** Why a source is not trusted; none if it is. */
export function trustViolations({ results }: SourceTrust): TrustViolation[] {
  const failing = results.filter((result) => !isTrusted(result))
  // While an image is unsigned, that its attestations are too is no news.
  const hasUnsignedImage = failing.some(({ entry, evidence }) => entry.role === 'image' && !evidence)
  return failing
    .filter(({ entry, mismatch }) => entry.role !== 'attestation' || mismatch || !hasUnsignedImage)
    .map((result) => ({ platform: platformNameOf(result.entry), ...explain(result, results.some(isTrusted)) }))
}

/** Annotations run nothing, but whoever signs the new index would vouch for them. */
export function unsignedAnnotations(
  { source, isRootSigned, results }: SourceTrust,
  result: Manifest,
): TrustViolation[] {
  // The slots of a `join` hold what their jobs have checked already, and `append` starts from an earlier result.
  if (
    isRootSigned ||
    source.root.kind !== 'index' ||
    !source.line ||
    source.origin.kind === 'slot' ||
    !results.every(isTrusted)
  )
    return []
  const keys = Object.entries(source.root.annotations).flatMap(([key, value]) =>
    result.annotations[key] === value ? [`${key}=${quote(value)}`] : [],
  )
  if (keys.length === 0) return []
  const message = `The index of ${source.label} is not signed, and these annotations come from it:${itemize(keys)}`
  return [{ platform: undefined, message, remedy: 'Sign that index, or name its images by digest.' }]
}

function explain(
  { entry, mismatch, rejected, attestationTags = [] }: TrustResult,
  isBesideTrusted: boolean,
): Omit<TrustViolation, 'platform'> {
  const kind = entry.role === 'image' && entry.descriptor.platform ? `${titleOf(entry)},` : `the ${entry.role}`
  const what = `${kind} ${originOf(entry)}`
  if (mismatch)
    return {
      message: `There is a trusted signature for ${what}, but an unsigned index ${mismatch}.`,
      remedy: remedies.misrepresented,
    }
  const found = [
    ...rejected.map((one) => `${nameOf(one)} on ${shortDigest(one.subject)}: ${one.reason}`),
    ...attestationTags.map(
      (tag) =>
        `the cosign attestation ${tag}: an attestation counts only as a Sigstore bundle, and this older format is not verified`,
    ),
  ]
  const message = `There is no trusted signature for ${what}. ${found.length > 0 ? `Found:${itemize(found)}` : 'No signature was found.'}`
  if (entry.role === 'image' || !isBesideTrusted)
    return { message, remedy: rejected.length > 0 ? remedies.mismatched : remedies.unsigned }
  if (entry.companion) return { message, remedy: `${remedies.beside} Or name the images by their digests.` }
  const way = entry.role === 'attestation' ? '`attestations: false`' : '`platforms`'
  return { message, remedy: `${remedies.beside} A new index can leave it out, with ${way}.` }
}

function nameOf({ format, status, signer, key }: SignatureResult): string {
  const kind = format === 'bundle' ? 'a Sigstore bundle' : 'a cosign signature'
  if (!signer?.identity) return key ? `${kind} by ${key}` : kind
  const name = `${quote(signer.identity)} of ${quote(signer.issuer ?? 'no issuer')}`
  return status === 'unverified' ? `${kind} that claims (unverified) to be by ${name}` : `${kind} by ${name}`
}
