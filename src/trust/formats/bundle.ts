import { createHash } from 'node:crypto'
import * as v from 'valibot'
import { isRecord, tryParseJson } from '../../base/json.ts'
import { describeIssue, maybe } from '../../oci/descriptor.ts'
import { algorithmOf, digestOf } from '../../oci/digest.ts'
import type { Manifest } from '../../oci/manifest.ts'
import { mediaTypes } from '../../oci/media-types.ts'
import type { Signature, Unreadable } from '../signature.ts'
import { parseStatement } from '../statement.ts'

const base64 = v.pipe(
  v.string(),
  v.transform((text) => Buffer.from(text, 'base64')),
)
const certificateSchema = v.object({ rawBytes: base64 })
const bundleSchema = v.object({
  mediaType: v.pipe(v.string(), v.check(isBundleType, "must be a Sigstore bundle's")),
  verificationMaterial: v.object({
    certificate: maybe(certificateSchema),
    x509CertificateChain: maybe(v.object({ certificates: v.array(certificateSchema) })),
    tlogEntries: maybe(v.array(v.custom<Record<string, unknown>>(isRecord, 'must be an object'))),
    timestampVerificationData: v.optional(v.unknown()),
  }),
  dsseEnvelope: maybe(
    v.object({ payload: base64, payloadType: v.string(), signatures: v.array(v.object({ sig: base64 })) }),
  ),
  messageSignature: maybe(
    v.object({
      signature: base64,
      messageDigest: maybe(v.object({ algorithm: v.optional(v.unknown()), digest: base64 })),
    }),
  ),
})

const hashNames = new Map<unknown, string>([
  ['SHA2_256', 'sha256'],
  ['SHA2_384', 'sha384'],
  ['SHA2_512', 'sha512'],
])

export function isBundleType(mediaType: string): boolean {
  return mediaType.startsWith('application/vnd.dev.sigstore.bundle')
}

/** The format of cosign 3 and actions/attest. A bundle without an envelope signs the bytes of its subject. */
export async function parseBundle(
  bytes: Uint8Array,
  readSubject: () => Promise<Manifest>,
): Promise<Signature | Unreadable> {
  const result = v.safeParse(bundleSchema, tryParseJson(bytes) ?? null, { abortEarly: true })
  if (!result.success) return { problem: `it is no Sigstore bundle: ${describeIssue(result.issues)}` }
  const { mediaType, verificationMaterial, dsseEnvelope, messageSignature } = result.output
  const { certificate, x509CertificateChain, tlogEntries = [], timestampVerificationData } = verificationMaterial
  const material = {
    certificate: (certificate ?? x509CertificateChain?.certificates[0])?.rawBytes,
    evidence: { mediaType, tlogEntries, timestampVerificationData },
  }
  if (messageSignature && !dsseEnvelope) {
    const { bytes: signed, descriptor } = await readSubject()
    const { algorithm, digest } = messageSignature.messageDigest ?? {}
    const hashName = hashNames.get(algorithm)
    if (hashName && !digest?.equals(createHash(hashName).update(signed).digest()))
      return { problem: 'its messageDigest is that of other content' }
    const subjects = [digestOf(signed, algorithmOf(descriptor.digest))]
    return { ...material, value: messageSignature.signature, payload: Buffer.from(signed), subjects }
  }
  const [only, ...others] = dsseEnvelope?.signatures ?? []
  if (!dsseEnvelope || !only || others.length > 0 || messageSignature)
    return { problem: 'its bundle does not hold exactly one signature' }
  const { payload, payloadType } = dsseEnvelope
  const statement = payloadType === mediaTypes.inToto ? parseStatement(payload) : undefined
  if (!statement) return { problem: 'its payload is no in-toto statement' }
  return { ...material, value: only.sig, payload, payloadType, subjects: statement.subjects, statement }
}
