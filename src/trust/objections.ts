import { itemize, quote } from '../base/text.ts'
import { originOf, platformNameOf, titleOf } from '../graph/source.ts'
import { shortDigest } from '../oci/digest.ts'
import { type Assessment, isTrusted, type Standing } from './assess.ts'
import type { Examined } from './examiner.ts'

export interface Objection {
  readonly platform: string | undefined
  readonly message: string
  readonly remedy: string
}

const remedies = {
  unsigned: 'Sign the image or its index by digest, in the repository that it is read from.',
  mismatched: 'If one of these is the signer that you expect, correct `signers`. Otherwise do not release this image.',
  beside:
    'Nothing unsigned may go along with signed images. Sign the index, or every entry (`cosign sign --recursive`).',
  misrepresented: 'Sign the index if it is right. Otherwise name the image itself as the source, by its digest.',
}

/** Why a source is not trusted; none if it is. */
export function objectionsTo({ standings }: Assessment): Objection[] {
  const failing = standings.filter((standing) => !isTrusted(standing))
  // While an image is unsigned, that its attestations are too is no news.
  const hasUnsignedImage = failing.some(({ entry, endorsement }) => entry.role === 'image' && !endorsement)
  return failing
    .filter(({ entry, flaw }) => entry.role !== 'attestation' || flaw || !hasUnsignedImage)
    .map((standing) => ({ platform: platformNameOf(standing.entry), ...explain(standing, standings.some(isTrusted)) }))
}

function explain({ entry, flaw, rejected }: Standing, isBesideTrusted: boolean): Omit<Objection, 'platform'> {
  const what = `${entry.role === 'image' && entry.descriptor.platform ? `${titleOf(entry)},` : `the ${entry.role}`} ${originOf(entry)}`
  if (flaw)
    return { message: `A signer vouches for ${what}, but an unsigned index ${flaw}.`, remedy: remedies.misrepresented }
  const found = rejected.map((one) => `${nameOf(one)} on ${shortDigest(one.subject)}: ${one.reason}`)
  const message = `No signer vouches for ${what}. ${found.length > 0 ? `Found:${itemize(found)}` : 'No signature was found.'}`
  if (entry.role === 'image' || !isBesideTrusted)
    return { message, remedy: found.length > 0 ? remedies.mismatched : remedies.unsigned }
  const way = entry.role === 'attestation' ? '`attestations: false`' : '`platforms`'
  return { message, remedy: `${remedies.beside} A new index can leave it out, with ${way}.` }
}

function nameOf({ format, status, signer, key }: Examined): string {
  const kind = format === 'bundle' ? 'a Sigstore bundle' : 'a cosign signature'
  if (!signer?.identity) return key ? `${kind} by ${key}` : kind
  const name = `${quote(signer.identity)} of ${quote(signer.issuer ?? 'no issuer')}`
  return status === 'unverified' ? `${kind} that claims (unverified) to be by ${name}` : `${kind} by ${name}`
}
