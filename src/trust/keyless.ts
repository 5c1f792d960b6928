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

/** Why a signature with a certificate does not verify, or `undefined` if it does. */
export type KeylessCheck = (signature: Signature) => string | undefined

/** The only function that loads Sigstore's libraries. */
export async function openKeyless(file: string | undefined, runtime: Runtime): Promise<KeylessCheck> {
  const [text, name] =
    file === undefined
      ? [await (await import('./tuf.ts')).fetchTrustedRoot(runtime), 'The trusted root from TUF']
      : [await readSettingFile(file, '`trusted-root`', runtime.cwd), `\`trusted-root\`: ${quote(file)}`]
  const verifiers = documentsIn(text).map((json) => verifierFor(json, name))
  return (signature) => {
    const problems = verifiers.map((verifier) => problemWith(signature, verifier))
    return problems.includes(undefined) ? undefined : [...new Set(problems)].join('; ')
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

function verifierFor(json: unknown, name: string): Verifier {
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
    // An instance that keeps no logs, such as GitHub's own, dates its signatures by a timestamp authority alone.
    return new Verifier(material, {
      tlogThreshold: Math.min(1, material.tlogs.length),
      ctlogThreshold: Math.min(1, material.ctlogs.length),
      timestampThreshold: 1,
    })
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
