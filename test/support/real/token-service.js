import { randomUUID, sign, X509Certificate } from 'node:crypto'
import { createAuthority } from '../certificates.js'
import { listen } from '../listen.js'
import { basicUser, parseScope } from '../registry/auth.js'

const [ISSUER, SERVICE, LIFETIME] = ['test-issuer', 'test-registry', 300]
const encode = (json) => Buffer.from(JSON.stringify(json)).toString('base64url')

/**
 * Signs the JWTs that distribution's token authentication takes: a known user gets every scope asked for, and others
 * none. Returns `{settings, issueToken(...scopes), issuedSecrets, close}`; `settings` is distribution's `auth.token`.
 */
export async function startTokenService({ username, password }, tls) {
  const authority = await createAuthority()
  const signer = await authority.issue()
  const header = encode({ typ: 'JWT', alg: 'ES256', x5c: [new X509Certificate(signer.cert).raw.toString('base64')] })
  const issuedSecrets = []

  function issueToken(...scopes) {
    const now = Math.floor(Date.now() / 1000)
    const times = { iat: now, nbf: now, exp: now + LIFETIME }
    const claims = { iss: ISSUER, aud: SERVICE, sub: username, jti: randomUUID(), access: scopes.map(parseScope) }
    const signed = `${header}.${encode({ ...claims, ...times })}`
    const signature = sign('sha256', Buffer.from(signed), { key: signer.key, dsaEncoding: 'ieee-p1363' })
    issuedSecrets.push(`${signed}.${signature.toString('base64url')}`)
    return issuedSecrets.at(-1)
  }

  function serve({ method, url, headers: { authorization } }, response) {
    if (method !== 'GET') return response.writeHead(404).end()
    const known = basicUser({ [username]: password }, authorization)
    if (authorization && !known) return response.writeHead(401).end()
    const asked = new URL(url, 'http://server').searchParams.getAll('scope').flatMap((text) => text.split(' '))
    const body = JSON.stringify({ token: issueToken(...(known ? asked : [])), expires_in: LIFETIME })
    response.writeHead(200, { 'content-type': 'application/json' }).end(body)
  }

  const { url, close } = await listen(serve, { tls })
  const settings = { realm: `${url}/token`, service: SERVICE, issuer: ISSUER, rootcertbundle: authority.certFile }
  return { settings, issueToken, issuedSecrets, close }
}
