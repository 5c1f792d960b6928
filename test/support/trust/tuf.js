import { createHash } from 'node:crypto'
import { listen } from '../listen.js'
import { tempFile } from '../temp.js'
import { newKey } from './signatures.js'

const FUTURE = '2099-01-01T00:00:00Z'

/** TUF's canonical JSON, for values without line breaks. */
const canonical = (value) =>
  JSON.stringify(value, (_key, item) =>
    item?.constructor === Object ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item,
  )

function metadata(key, type, fields) {
  const signed = { _type: type, spec_version: '1.0.31', version: 1, expires: FUTURE, ...fields }
  const sig = key.sign(Buffer.from(canonical(signed))).toString('hex')
  return JSON.stringify({ signed, signatures: [{ keyid: 'only', sig }] })
}

function rootOf(key) {
  const raw = key.publicKey.export({ type: 'spki', format: 'der' }).subarray(-32).toString('hex')
  const roles = ['root', 'timestamp', 'snapshot', 'targets'].map((role) => [role, { keyids: ['only'], threshold: 1 }])
  return metadata(key, 'root', {
    consistent_snapshot: false,
    keys: { only: { keytype: 'ed25519', scheme: 'ed25519', keyval: { public: raw } } },
    roles: Object.fromEntries(roles),
  })
}

/**
 * Serves a TUF repository on loopback until the test `t` ends, with `trustedRoot` as its one target. Returns `env`, which
 * points a run at it, the `files` by path, which may be changed, and the URLs of the `requests`.
 */
export async function tufRepositoryFor(t, trustedRoot, { expires = FUTURE, tls } = {}) {
  const key = newKey('ed25519')
  const target = JSON.stringify(trustedRoot)
  const hashes = { sha256: createHash('sha256').update(target).digest('hex') }
  const files = {
    '/timestamp.json': metadata(key, 'timestamp', { expires, meta: { 'snapshot.json': { version: 1 } } }),
    '/snapshot.json': metadata(key, 'snapshot', { meta: { 'targets.json': { version: 1 } } }),
    '/targets.json': metadata(key, 'targets', { targets: { 'trusted_root.json': { length: target.length, hashes } } }),
    '/targets/trusted_root.json': target,
  }
  const requests = []
  const server = await listen(
    ({ url }, response) => {
      requests.push(url)
      response.writeHead(files[url] ? 200 : 404).end(files[url])
    },
    { tls },
  )
  t.after(server.close)
  return { files, requests, env: { TUF_MIRROR: server.url, TUF_ROOT_JSON: tempFile('root.json', rootOf(key)) } }
}
