import type { Limit } from '../base/limits.ts'
import type { Statement } from './statement.ts'

/**
 * A signature of either format, not yet verified. Verification sees these fields and never the document that they came
 * from, so what is verified cannot differ from what is believed.
 */
export interface Signature {
  readonly value: Buffer
  readonly payload: Buffer
  /** Set where the payload is in a DSSE envelope. */
  readonly payloadType?: string | undefined
  /** The digests that the payload names. */
  readonly subjects: readonly string[]
  readonly statement?: Statement | undefined
  /** DER. */
  readonly certificate: Buffer | undefined
  /** What dates the signature, in the JSON of a Sigstore bundle of this media type. */
  readonly evidence: {
    readonly mediaType: string
    readonly tlogEntries: readonly Record<string, unknown>[]
    readonly timestampVerificationData: unknown
  }
}

/** Why something that looks like a signature is none. */
export interface Unreadable {
  readonly problem: string
}

export const signatureLimit: Limit = { max: 32 * 1024 * 1024, text: '32 MiB for a signature or attestation' }

/** The bytes that the key signed: https://github.com/secure-systems-lab/dsse/blob/master/protocol.md */
export function signedBytes({ payload, payloadType }: Signature): Buffer {
  if (payloadType === undefined) return payload
  return Buffer.concat([
    Buffer.from(`DSSEv1 ${Buffer.byteLength(payloadType)} ${payloadType} ${payload.length} `),
    payload,
  ])
}

/** The time of a log entry is signed only by the log's promise; an inclusion proof does not cover it. */
export function logTimeOf({ evidence }: Signature): string | undefined {
  const entry = evidence.tlogEntries.find(({ inclusionPromise }) => inclusionPromise)
  const seconds = entry?.integratedTime
  if (!/^[1-9]\d{0,10}$/.test(typeof seconds === 'string' || typeof seconds === 'number' ? String(seconds) : ''))
    return undefined
  return new Date(Number(seconds) * 1000).toISOString().replace('.000', '')
}
