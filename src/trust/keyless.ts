import { createHash } from 'node:crypto'
import { bundleFromJSON } from '@sigstore/bundle'
import { TrustedRoot } from '@sigstore/protobuf-specs'
import { type TrustMaterial, toSignedEntity, toTrustMaterial, Verifier } from '@sigstore/verify'
import { messageOf, messageWithCause, usageError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import type { Runtime } from '../base/runtime.ts'
import { quote, shorten } from '../base/text.ts'
import { readSettingFile } from './setting-file.ts'
import type { Signature } from './signature.ts'
import {
  type AuthorityList,
  areLogsValid,
  authorityLists,
  authorityNames,
  malformedPeriodIn,
  withoutPeriods,
} from './validity.ts'

/** Why a signature with a certificate does not verify. If it does: whether it lacks an entry in a log that its instance keeps. */
export type KeylessCheck = (signature: Signature) => { problem: string } | { isUnlogged: boolean }

/** The only function that loads Sigstore's libraries. */
export async function openKeyless(file: string | undefined, runtime: Runtime): Promise<KeylessCheck> {
  const [text, name] =
    file === undefined
      ? [await (await import('./tuf.ts')).fetchTrustedRoot(runtime), 'The trusted root from TUF']
      : [await readSettingFile(file, '`trusted-root`', runtime.cwd), `\`trusted-root\`: ${quote(file)}`]
  const instances = documentsIn(text).map((json) => instanceOf(json, name))
  return (signature) => {
    const problems = instances.map((material) => problemWith(signature, material))
    const accepting = instances.filter((_instance, at) => problems[at] === undefined)
    if (accepting.length === 0) return { problem: [...new Set(problems)].join('; ') }
    // GitHub's own instance keeps no log, and dates its signatures by a timestamp authority alone.
    const keepLogs = accepting.every(({ tlogs }) => tlogs.length > 0)
    return { isUnlogged: signature.evidence.tlogEntries.length === 0 && keepLogs }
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

function instanceOf(json: unknown, name: string): TrustMaterial {
  const refuse = (problem: string): Error =>
    usageError(
      `${name} is no Sigstore trusted root: ${problem}.`,
      'Get one with `gh attestation trusted-root` or `cosign trusted-root create`.',
    )
  if (!isRecord(json)) throw refuse('it is not a JSON object')
  if (!Array.isArray(json.certificateAuthorities) || json.certificateAuthorities.length === 0)
    throw refuse('it has no certificateAuthorities')
  let root: TrustedRoot
  let material: TrustMaterial
  try {
    root = TrustedRoot.fromJSON(json)
    material = toTrustMaterial(root)
  } catch (error) {
    throw refuse(`a key or certificate in it is damaged (${messageOf(error)})`)
  }
  const malformed = malformedPeriodIn(root)
  if (malformed) throw refuse(malformed)
  return material
}

function problemWith(signature: Signature, material: TrustMaterial): string | undefined {
  const problem = verify(signature, material)
  if (problem === undefined) return undefined
  const lapsed = authorityLists.find((list) => verify(signature, withoutPeriods(material, list)) === undefined)
  return lapsed ? outsidePeriod(lapsed) : problem
}

/** Gives the problem, if there is one. */
function verify(signature: Signature, material: TrustMaterial): string | undefined {
  // Every log entry is verified. Whether there must be one is for each signer to say, but a verified time must be.
  const thresholds = { tlogThreshold: 0, ctlogThreshold: Math.min(1, material.ctlogs.length), timestampThreshold: 1 }
  try {
    const entity = toSignedEntity(bundleFromJSON(bundleOf(signature)), signature.payload)
    new Verifier(material, thresholds).verify(entity)
    return areLogsValid(entity, material) ? undefined : outsidePeriod('tlogs')
  } catch (error) {
    return shorten(messageWithCause(error), 300)
  }
}

function outsidePeriod(list: AuthorityList): string {
  return `it was made outside the validFor period of its ${authorityNames[list]}`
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
