import * as v from 'valibot'
import { tryParseJson } from '../../base/json.ts'
import type { Annotations } from '../../oci/descriptor.ts'
import type { Signature, Unreadable } from '../signature.ts'

export const simpleSigningType = 'application/vnd.dev.cosign.simplesigning.v1+json'

const payloadSchema = v.object({
  critical: v.object({
    type: v.literal('cosign container image signature'),
    image: v.object({ 'docker-manifest-digest': v.string() }),
  }),
})
const promiseSchema = v.object({
  SignedEntryTimestamp: v.string(),
  Payload: v.object({ body: v.string(), integratedTime: v.number(), logIndex: v.number(), logID: v.string() }),
})
const entryBodySchema = v.object({ kind: v.string(), apiVersion: v.string() })
const timestampSchema = v.object({ SignedRFC3161Timestamp: v.string() })

/** cosign's older format: https://github.com/sigstore/cosign/blob/main/specs/SIGNATURE_SPEC.md */
export function parseSimpleSigning(payload: Buffer, annotations: Annotations = {}): Signature | Unreadable {
  const claim = tryParseJson(payload)
  const value = annotations['dev.cosignproject.cosign/signature']
  if (!v.is(payloadSchema, claim)) return { problem: "its payload is not that of cosign's image signatures" }
  if (!value) return { problem: 'its layer has no signature annotation' }
  const certificate = /-----BEGIN CERTIFICATE-----([^-]+)/.exec(annotations['dev.sigstore.cosign/certificate'] ?? '')
  const tlogEntries = logEntries(tryParseJson(annotations['dev.sigstore.cosign/bundle'] ?? ''))
  const timestamp = tryParseJson(annotations['dev.sigstore.cosign/rfc3161timestamp'] ?? '')
  return {
    value: Buffer.from(value, 'base64'),
    payload,
    subjects: [claim.critical.image['docker-manifest-digest']],
    certificate: certificate?.[1] ? Buffer.from(certificate[1], 'base64') : undefined,
    evidence: {
      // The one version of bundles in which a log's promise suffices.
      mediaType: 'application/vnd.dev.sigstore.bundle+json;version=0.1',
      tlogEntries,
      timestampVerificationData:
        tlogEntries.length === 0 && v.is(timestampSchema, timestamp)
          ? { rfc3161Timestamps: [{ signedTimestamp: timestamp.SignedRFC3161Timestamp }] }
          : undefined,
    },
  }
}

function logEntries(promise: unknown): Record<string, unknown>[] {
  if (!v.is(promiseSchema, promise)) return []
  const { body, integratedTime, logIndex, logID } = promise.Payload
  const entry = tryParseJson(Buffer.from(body, 'base64'))
  if (!v.is(entryBodySchema, entry)) return []
  return [
    {
      logIndex: String(logIndex),
      logId: { keyId: Buffer.from(logID, 'hex').toString('base64') },
      kindVersion: { kind: entry.kind, version: entry.apiVersion },
      integratedTime: String(integratedTime),
      inclusionPromise: { signedEntryTimestamp: promise.SignedEntryTimestamp },
      canonicalizedBody: body,
    },
  ]
}
