import { constants, generateKeyPairSync, sign } from 'node:crypto'
import { ed25519ph } from '@noble/curves/ed25519'
import { blob, fallbackTag, manifestOf, mediaTypes } from '../images/content.js'
import { referrer } from '../images.js'
import { tempFile } from '../temp.js'

export const BUNDLE_TYPE = 'application/vnd.dev.sigstore.bundle.v0.3+json'
export const SIMPLE_TYPE = 'application/vnd.dev.cosign.simplesigning.v1+json'
const IN_TOTO = 'application/vnd.in-toto+json'

const KEY_KINDS = {
  p256: ['ec', { namedCurve: 'P-256' }, 'sha256'],
  p384: ['ec', { namedCurve: 'P-384' }, 'sha384'],
  p521: ['ec', { namedCurve: 'P-521' }, 'sha512'],
  rsa: ['rsa', { modulusLength: 2048 }, 'sha256'],
  'rsa-pss': ['rsa', { modulusLength: 2048 }, 'sha256', constants.RSA_PKCS1_PSS_PADDING],
  ed25519: ['ed25519', {}, null],
  ed25519ph: ['ed25519', {}, null],
}
export const keyKinds = Object.keys(KEY_KINDS)

/** A signer, `{sign(bytes)}`, with its public key as `pem`, in `file`, and as a `line` of `signers`. */
export function newKey(kind = 'p256') {
  const [type, options, hash, padding] = KEY_KINDS[kind]
  const { publicKey, privateKey } = generateKeyPairSync(type, options)
  const pem = publicKey.export({ type: 'spki', format: 'pem' })
  const file = tempFile('cosign.pub', pem)
  const signBytes = (bytes) =>
    kind === 'ed25519ph'
      ? Buffer.from(ed25519ph.sign(bytes, Buffer.from(privateKey.export({ format: 'jwk' }).d, 'base64url')))
      : sign(hash, bytes, { key: privateKey, padding })
  return { publicKey, privateKey, pem, file, line: `key=${file}`, sign: signBytes }
}

/** The JSON of a Sigstore bundle over some content. A keyless signer also has `certificate` and `logEntry`. */
export function bundleJson(signer, { digest }, options = {}) {
  const { predicateType = 'https://sigstore.dev/cosign/sign/v1', predicate, payloadType = IN_TOTO } = options
  const subject = [{ digest: Object.fromEntries([digest.split(':')]) }]
  const text = JSON.stringify({ _type: 'https://in-toto.io/Statement/v1', subject, predicateType, predicate })
  const payload = Buffer.from(text)
  const signature = signer.sign(Buffer.from(`DSSEv1 ${payloadType.length} ${payloadType} ${payload.length} ${text}`))
  return {
    mediaType: BUNDLE_TYPE,
    verificationMaterial: signer.certificate
      ? {
          certificate: { rawBytes: signer.certificate.toString('base64') },
          tlogEntries: [signer.logEntry('dsse', payload, signature)],
        }
      : { publicKey: { hint: 'a key' } },
    dsseEnvelope: {
      payload: payload.toString('base64'),
      payloadType,
      signatures: [{ sig: signature.toString('base64') }],
    },
  }
}

/** A referrer of `subject` that holds any bundle. */
export const bundleReferrer = (subject, json) => referrer(subject, { artifactType: BUNDLE_TYPE, content: json })

/** The payload of cosign's older format. */
export const simplePayload = ({ digest }, type = 'cosign container image signature') =>
  Buffer.from(
    JSON.stringify({
      critical: { identity: { 'docker-reference': 'acme/app' }, image: { 'docker-manifest-digest': digest }, type },
      optional: null,
    }),
  )

/** One layer of a `.sig` manifest. */
export function simpleLayer(signer, subject, payload = simplePayload(subject)) {
  const signature = signer.sign(payload)
  const annotations = { 'dev.cosignproject.cosign/signature': signature.toString('base64') }
  if (signer.certificate) {
    const entry = signer.logEntry('hashedrekord', payload, signature)
    annotations['dev.sigstore.cosign/certificate'] =
      `-----BEGIN CERTIFICATE-----\n${signer.certificate.toString('base64')}\n-----END CERTIFICATE-----\n`
    annotations['dev.sigstore.cosign/bundle'] = JSON.stringify({
      SignedEntryTimestamp: entry.inclusionPromise.signedEntryTimestamp,
      Payload: {
        body: entry.canonicalizedBody,
        integratedTime: Number(entry.integratedTime),
        logIndex: Number(entry.logIndex),
        logID: Buffer.from(entry.logId.keyId, 'base64').toString('hex'),
      },
    })
  }
  return blob(payload, SIMPLE_TYPE, { annotations })
}

/** What one of cosign's tags holds. */
export function cosignManifest(...layers) {
  const rootfs = { type: 'layers', diff_ids: layers.map(({ digest }) => digest) }
  const config = blob({ architecture: '', os: '', config: {}, rootfs }, mediaTypes.ociConfig)
  const json = {
    schemaVersion: 2,
    mediaType: mediaTypes.ociManifest,
    config: config.descriptor,
    layers: layers.map(({ descriptor }) => descriptor),
  }
  return manifestOf(json, { blobs: [config, ...layers] })
}

export const cosignTag = ({ digest }, suffix = 'sig') => `${fallbackTag(digest)}.${suffix}`

/** For each format, `(registry, repository, subject, signer, signed = subject)`: attaches a signature over `signed`. */
export const signIn = {
  bundle: (registry, repository, subject, signer, signed = subject) =>
    registry.seed(repository, bundleReferrer(subject, bundleJson(signer, signed))),
  simple: (registry, repository, subject, signer, signed = subject) =>
    registry.seed(repository, cosignManifest(simpleLayer(signer, signed)), cosignTag(subject)),
}
