import { KeyObject, webcrypto } from 'node:crypto'
import { isIP } from 'node:net'
import { tempFile } from './temp.js'

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' }
const DAY = 86_400_000
const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify'])
const validity = () => ({ notBefore: new Date(Date.now() - 2 * DAY), notAfter: new Date(Date.now() + 2 * DAY) })

function asPem(certificate, keys) {
  const cert = `${certificate.toString('pem')}\n`
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' })
  return { cert, key, certFile: tempFile('cert.pem', cert), keyFile: tempFile('key.pem', key) }
}

/**
 * A new certificate authority: `{cert, key, certFile, keyFile}` in PEM, and `await issue({hosts, client, notAfter})`,
 * which gives the same four for a server (loopback by default) or a client. `parent` makes it an issuing authority.
 */
export async function createAuthority(name = `Test authority ${webcrypto.randomUUID()}`, parent = undefined) {
  // Loaded late, because most tests need no TLS.
  const x509 = await import('@peculiar/x509')
  const keys = await newKeys()
  const root = await x509.X509CertificateGenerator.create({
    subject: `CN=${name}`,
    issuer: parent?.subject ?? `CN=${name}`,
    publicKey: keys.publicKey,
    signingKey: (parent?.keys ?? keys).privateKey,
    signingAlgorithm: ALGORITHM,
    ...validity(),
    extensions: [
      new x509.BasicConstraintsExtension(true, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.digitalSignature, true),
    ],
  })

  async function issue({ hosts = ['127.0.0.1', '::1', 'localhost'], client = false, ...dates } = {}) {
    const leafKeys = await newKeys()
    const leaf = await x509.X509CertificateGenerator.create({
      subject: client ? 'CN=client' : 'CN=server',
      issuer: root.subject,
      publicKey: leafKeys.publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHM,
      ...validity(),
      ...dates,
      extensions: [
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage[client ? 'clientAuth' : 'serverAuth']]),
        new x509.SubjectAlternativeNameExtension(hosts.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
      ],
    })
    return asPem(leaf, leafKeys)
  }

  return { ...asPem(root, keys), issue, subject: root.subject, keys }
}
