import { createHash } from 'node:crypto'
import { bundleFromJSON } from '@sigstore/bundle'
import { TrustedRoot } from '@sigstore/protobuf-specs'
import { toSignedEntity, toTrustMaterial, Verifier } from '@sigstore/verify'
import { messageOf, messageWithCause, usageError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import type { Runtime } from '../base/runtime.ts'
import { quote, shorten } from '../base/text.ts'
import { readSettingFile } from './setting-file.ts'
import type { Signature } from './signature.ts'

/** Why a signature with a certificate does not verify. If it does: whether it lacks an entry in a log that its instance keeps. */
export type KeylessCheck = (signature: Signature) => { problem: string } | { isUnlogged: boolean }

interface Instance {
  readonly verifier: Verifier
  readonly keepsLog: boolean
}

/** The only function that loads Sigstore's libraries. */
export async function openKeyless(file: string | undefined, runtime: Runtime): Promise<KeylessCheck> {
  const [text, name] =
    file === undefined
      ? [await (await import('./tuf.ts')).fetchTrustedRoot(runtime), 'The trusted root from TUF']
      : [await readSettingFile(file, '`trusted-root`', runtime.cwd), `\`trusted-root\`: ${quote(file)}`]
  const instances = documentsIn(text).map((json) => instanceOf(json, name))
  return (signature) => {
    const problems = instances.map(({ verifier }) => problemWith(signature, verifier))
    const accepting = instances.filter((_instance, at) => problems[at] === undefined)
    if (accepting.length === 0) return { problem: [...new Set(problems)].join('; ') }
    return { isUnlogged: signature.evidence.tlogEntries.length === 0 && accepting.every(({ keepsLog }) => keepsLog) }
  }
}

/** `gh attestation trusted-root` writes several roots, one a line. Never none. */
function documentsIn(text: string): unknown[] {
  const whole = tryParseJson(text)
  return whole === undefined
    ? text
        .trim()
        .split(/[\r\n]+/)
        .map(tryParseJson)
    : [whole]
}

function instanceOf(json: unknown, name: string): Instance {
  const refuse = (problem: string): Error =>
    usageError(
      `${name} is no Sigstore trusted root: ${problem}.`,
      'Get one with `gh attestation trusted-root` or `cosign trusted-root create`.',
    )
  if (!isRecord(json)) throw refuse('it is not a JSON object')
  if (!Array.isArray(json.certificateAuthorities) || json.certificateAuthorities.length === 0)
    throw refuse('it has no certificateAuthorities')
  try {
    const material = toTrustMaterial(TrustedRoot.fromJSON(json))
    // Every log entry is verified. Whether there must be one is for each signer to say, but a verified time must be.
    const verifier = new Verifier(material, {
      tlogThreshold: 0,
      ctlogThreshold: Math.min(1, material.ctlogs.length),
      timestampThreshold: 1,
    })
    // GitHub's own instance keeps none, and dates its signatures by a timestamp authority alone.
    return { verifier, keepsLog: material.tlogs.length > 0 }
  } catch (error) {
    throw refuse(`a key or certificate in it is damaged (${messageOf(error)})`)
  }
}

function problemWith(signature: Signature, verifier: Verifier): string | undefined {
  try {
    verifier.verify(toSignedEntity(bundleFromJSON(bundleOf(signature)), signature.payload))
    return undefined
  } catch (error) {
    return shorten(messageWithCause(error), 300)
  }
}

function bundleOf({ value, payload, payloadType, certificate, evidence }: Signature): unknown {
  const { mediaType, ...dating } = evidence
  const sig = value.toString('base64')
  const digest = createHash('sha256').update(payload).digest('base64')
  return {
    mediaType,
    verificationMaterial: { ...dating, certificate: { rawBytes: certificate?.toString('base64') } },
    ...(payloadType === undefined
      ? { messageSignature: { messageDigest: { algorithm: 'SHA2_256', digest }, signature: sig } }
      : { dsseEnvelope: { payload: payload.toString('base64'), payloadType, signatures: [{ sig }] } }),
  }
}
