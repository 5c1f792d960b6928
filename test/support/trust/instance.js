import { createHash, KeyObject, sign, webcrypto } from 'node:crypto'
import * as x509 from '@peculiar/x509'
import { tempFile } from '../temp.js'
import { newKey } from './signatures.js'
import { timestampOf } from './timestamp.js'

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
const LOG_HOST = 'log.example'
const validFor = { start: '2020-01-01T00:00:00Z' }
const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify'])
const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest()
const number = (width, value) => Buffer.from(value.toString(16).padStart(2 * width, '0'), 'hex')
const base64 = (bytes) => Buffer.from(bytes).toString('base64')

/** When certificates are issued. They last ten minutes. */
export const ISSUED = Date.parse('2025-03-01T12:00:00Z')

/** What a certificate says unless a test says otherwise. */
export const WORKFLOW = {
  identity: 'https://github.com/acme/app/.github/workflows/build.yml@refs/heads/main',
  issuer: 'https://token.actions.githubusercontent.com',
  sourceRepository: 'https://github.com/acme/app',
  commit: '0123456789abcdef0123456789abcdef01234567',
  ref: 'refs/heads/main',
  workflow: 'https://github.com/acme/app/.github/workflows/release.yml@refs/heads/main',
  run: 'https://github.com/acme/app/actions/runs/42/attempts/1',
}
export const WORKFLOW_LINE = `identity=${WORKFLOW.identity} issuer=${WORKFLOW.issuer}`
const EXTENSIONS = { issuer: 8, sourceRepository: 12, commit: 13, ref: 14, workflow: 18, run: 21 }

function fulcioExtension(number, text) {
  const bytes = Buffer.from(text)
  const length = bytes.length < 128 ? [bytes.length] : [0x81, bytes.length]
  return new x509.Extension(`1.3.6.1.4.1.57264.1.${number}`, false, Uint8Array.from([0x0c, ...length, ...bytes]))
}

const usages = (purpose) => [
  new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
  new x509.ExtendedKeyUsageExtension([purpose], true),
]

/** A log in which every entry is the only leaf of its tree. */
function createLog() {
  const key = newKey()
  const der = key.publicKey.export({ type: 'spki', format: 'der' })
  const id = sha256(der)
  function entry(kind, payload, signature, certificate, time) {
    const hash = { algorithm: 'sha256', value: sha256(payload).toString('hex') }
    const pem = base64(certificate.toString('pem'))
    const spec =
      kind === 'dsse'
        ? { payloadHash: hash, signatures: [{ signature: base64(signature), verifier: pem }] }
        : { data: { hash }, signature: { content: base64(signature), publicKey: { content: pem } } }
    const body = Buffer.from(JSON.stringify({ apiVersion: '0.0.1', kind, spec }))
    const promise = { body: base64(body), integratedTime: time / 1000, logID: id.toString('hex'), logIndex: 0 }
    const rootHash = base64(sha256(Buffer.of(0), body))
    const note = `${LOG_HOST}\n1\n${rootHash}\n`
    const envelope = `${note}\n— ${LOG_HOST} ${base64(Buffer.concat([id.subarray(0, 4), key.sign(Buffer.from(note))]))}\n`
    return {
      logIndex: '0',
      logId: { keyId: base64(id) },
      kindVersion: { kind, version: '0.0.1' },
      integratedTime: String(time / 1000),
      inclusionPromise: { signedEntryTimestamp: base64(key.sign(Buffer.from(JSON.stringify(promise)))) },
      inclusionProof: { logIndex: '0', treeSize: '1', rootHash, hashes: [], checkpoint: { envelope } },
      canonicalizedBody: base64(body),
    }
  }
  const publicKey = { rawBytes: base64(der), keyDetails: 'PKIX_ECDSA_P256_SHA_256', validFor }
  /** A certificate's extension with this log's signed timestamp: RFC 6962, section 3.2. */
  function stamp(toBeSigned, issuerKey) {
    const sized = (width, bytes) => Buffer.concat([number(width, bytes.length), bytes])
    const [time, none] = [number(8, ISSUED), number(2, 0)]
    const signed = Buffer.concat([none, time, number(2, 1), sha256(issuerKey), sized(3, toBeSigned), none])
    const sct = Buffer.concat([Buffer.of(0), id, time, none, Buffer.of(4, 3), sized(2, key.sign(signed))])
    const list = sized(2, sized(2, sct))
    return new x509.Extension('1.3.6.1.4.1.11129.2.4.2', false, Uint8Array.from([0x04, list.length, ...list]))
  }
  return { entry, stamp, json: { baseUrl: `https://${LOG_HOST}`, publicKey, logId: { keyId: base64(id) } } }
}

/**
 * A Sigstore instance: a certificate authority, a log and a timestamp authority. Returns its trusted root as `root` and in `rootFile`, and
 * `await signer({loggedAt, ...claims})`, whose claims override WORKFLOW. With `hasCertificateLog`, it has that too.
 */
export async function createInstance({ hasCertificateLog = false } = {}) {
  const [keys, log] = [await newKeys(), createLog()]
  const certificateLog = hasCertificateLog ? createLog() : undefined
  const authority = await x509.X509CertificateGenerator.createSelfSigned({
    name: 'CN=Test Fulcio',
    keys,
    signingAlgorithm: ALGORITHM,
    notBefore: new Date('2020-01-01'),
    notAfter: new Date('2040-01-01'),
    extensions: [
      new x509.BasicConstraintsExtension(true, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
    ],
  })
  const stamperKeys = await newKeys()
  const stamper = {
    key: KeyObject.from(stamperKeys.privateKey),
    certificate: await x509.X509CertificateGenerator.create({
      serialNumber: '01',
      subject: 'CN=Test timestamps',
      issuer: authority.subject,
      publicKey: stamperKeys.publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHM,
      notBefore: authority.notBefore,
      notAfter: authority.notAfter,
      extensions: usages(x509.ExtendedKeyUsage.timeStamping),
    }),
  }
  async function signer({ loggedAt = ISSUED + 1000, ...given } = {}) {
    const claims = { ...WORKFLOW, ...given }
    const own = await newKeys()
    const name = { type: claims.identity.includes('://') ? 'url' : 'email', value: claims.identity }
    const fields = {
      serialNumber: '02',
      issuer: authority.subject,
      publicKey: own.publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHM,
      notBefore: new Date(ISSUED),
      notAfter: new Date(ISSUED + 600_000),
      extensions: [
        new x509.SubjectAlternativeNameExtension([name], true),
        ...usages(x509.ExtendedKeyUsage.codeSigning),
        ...Object.entries(EXTENSIONS).flatMap(([field, number]) =>
          claims[field] ? [fulcioExtension(number, claims[field])] : [],
        ),
      ],
    }
    if (certificateLog) {
      const { tbs } = await x509.X509CertificateGenerator.create(fields)
      fields.extensions.push(certificateLog.stamp(Buffer.from(tbs), Buffer.from(authority.publicKey.rawData)))
    }
    const leaf = await x509.X509CertificateGenerator.create(fields)
    return {
      certificate: Buffer.from(leaf.rawData),
      sign: (bytes) => sign('sha256', bytes, KeyObject.from(own.privateKey)),
      logEntry: (kind, payload, signature) => log.entry(kind, payload, signature, leaf, loggedAt),
      timestamp: (signature) => timestampOf(signature, loggedAt, stamper),
    }
  }
  const root = {
    mediaType: 'application/vnd.dev.sigstore.trustedroot+json;version=0.1',
    certificateAuthorities: [{ certChain: { certificates: [{ rawBytes: base64(authority.rawData) }] }, validFor }],
    tlogs: [log.json],
    ctlogs: certificateLog ? [certificateLog.json] : [],
    timestampAuthorities: [
      {
        certChain: {
          certificates: [stamper.certificate, authority].map(({ rawData }) => ({ rawBytes: base64(rawData) })),
        },
        validFor,
      },
    ],
  }
  return { root, rootFile: tempFile('trusted_root.json', JSON.stringify(root)), signer }
}
