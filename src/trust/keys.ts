import { constants, createPublicKey, type KeyObject, verify } from 'node:crypto'
import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import { readSettingFile } from './setting-file.ts'
import { type Signature, signedBytes } from './signature.ts'

export interface PublicKey {
  readonly file: string
  hasSigned(signature: Signature): boolean
}

const remedy = 'Name a PEM file that starts with "BEGIN PUBLIC KEY", such as cosign.pub.'
/** cosign 2 hashes with SHA-256 whatever the curve, and cosign 3 with the curve's own hash. */
const curveHashes: Record<string, string[]> = {
  prime256v1: ['sha256'],
  secp384r1: ['sha384', 'sha256'],
  secp521r1: ['sha512', 'sha256'],
}

/** Every key in the file. Its text is never shown, since it may be the private one. */
export async function readKeys(file: string, cwd: string): Promise<PublicKey[]> {
  const text = await readSettingFile(file, '`signers`', cwd)
  const refuse = (problem: string): Error => usageError(`\`signers\`: ${quote(file)} ${problem}.`, remedy)
  if (text.includes('PRIVATE KEY-----')) throw refuse('holds a private key')
  const blocks = [...text.matchAll(/-----BEGIN (RSA )?PUBLIC KEY-----([^-]*)(-----END)?/g)]
  if (blocks.length === 0) throw refuse('holds no public key')
  const keys = blocks.map(([, isPkcs1, body = '', end]) => {
    const key = end && parseKey(Buffer.from(body, 'base64'), isPkcs1 ? 'pkcs1' : 'spki')
    if (!key) throw refuse('holds a damaged key')
    if (!isSupported(key))
      throw refuse('holds a key other than ECDSA (P-256, P-384, P-521), RSA of 2048 bits or more, and Ed25519')
    return key
  })
  const checks = await Promise.all(keys.map(checkFor))
  return checks.map((check) => ({ file, hasSigned: (signature) => check(signedBytes(signature), signature.value) }))
}

function parseKey(der: Buffer, type: 'pkcs1' | 'spki'): KeyObject | undefined {
  try {
    return createPublicKey({ key: der, format: 'der', type })
  } catch {
    return undefined
  }
}

function isSupported({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): boolean {
  if (type === 'rsa') return (details?.modulusLength ?? 0) >= 2048
  return type === 'ed25519' || (type === 'ec' && (details?.namedCurve ?? '') in curveHashes)
}

async function checkFor(key: KeyObject): Promise<(data: Buffer, value: Buffer) => boolean> {
  if (key.asymmetricKeyType === 'ec') {
    const hashes = curveHashes[key.asymmetricKeyDetails?.namedCurve ?? ''] ?? []
    return (data, value) => hashes.some((hash) => verify(hash, data, key, value))
  }
  if (key.asymmetricKeyType === 'rsa') {
    const paddings = [constants.RSA_PKCS1_PADDING, constants.RSA_PKCS1_PSS_PADDING]
    return (data, value) =>
      ['sha256', 'sha384', 'sha512'].some((hash) =>
        paddings.some((padding) => verify(hash, data, { key, padding }, value)),
      )
  }
  // cosign 3 signs with the prehashed form of Ed25519, which Node lacks.
  const { ed25519ph } = await import('@noble/curves/ed25519')
  const point = Buffer.from(key.export({ format: 'jwk' }).x ?? '', 'base64url')
  return (data, value) =>
    value.length === 64 && (verify(null, data, key, value) || ed25519ph.verify(value, data, point, { zip215: false }))
}
