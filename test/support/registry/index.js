import { createAuthority } from '../certificates.js'
import { listen } from '../listen.js'
import { Auth } from './auth.js'
import { profiles, quirkDefaults } from './profiles.js'
import { classify, classifyStorage, route } from './routes.js'
import { Store } from './store.js'
import { Traffic } from './traffic.js'

export { refusal } from './answers.js'
export { profileNames } from './profiles.js'

const defaults = {
  /** A name from profiles.js; other options override it. */
  profile: undefined,
  address: '127.0.0.1',
  /** 'none', 'basic' or 'bearer'. */
  auth: 'none',
  users: { tester: 'correct-horse-battery' },
  anonymousPull: false,
  /** `(user, repository, action) => boolean`; the anonymous user is undefined. */
  access: () => true,
  /** In seconds. */
  tokenLifetime: 300,
  /** The OAuth2 POST flow, starting from `identityToken`: true (each works once) or 'reusable'. */
  refreshTokens: false,
  /** The token URL that challenges name, if not the registry's own. */
  realm: undefined,
  /** true, or the options of the certificate (see certificates.js) and its `authority`. */
  tls: false,
  /** Demands `clientCertificate`. Implies `tls`, as `http2` does. */
  clientCertificates: false,
  http2: false,
  redirectBlobs: false,
  pageSize: Infinity,
  /** Names that exist from the start, for profiles that create none on push. */
  repositories: [],
  ...quirkDefaults,
}

function settle(given) {
  const stated = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined))
  const unknown = Object.keys(stated).find((name) => !(name in defaults))
  if (unknown) throw new Error(`Unknown registry option: ${unknown}`)
  if (given.profile && !profiles[given.profile]) throw new Error(`Unknown registry profile: ${given.profile}`)
  return { ...defaults, ...profiles[given.profile], ...stated }
}

async function secure({ tls, http2, clientCertificates }) {
  if (!tls && !http2 && !clientCertificates) return {}
  const { authority = await createAuthority(), ...certificate } = { ...tls }
  const { cert, key } = await authority.issue(certificate)
  const clientCertificate = clientCertificates ? await authority.issue({ client: true }) : undefined
  return { tls: { cert, key, ca: authority.cert }, caFile: authority.certFile, clientCertificate }
}

function contentAccess({ options, store }, host) {
  const mustExist = (found, name) => {
    if (!found) throw new Error(`The registry does not hold ${name}`)
    return found
  }
  return {
    /** Stores content and all below it, unchecked. Returns `host/repository:firstTag`, or `…@digest`. */
    seed(repository, content, ...tags) {
      store.seed(repository, content, tags, !options.referrers)
      return `${host}/${repository}${tags.length ? `:${tags[0]}` : `@${content.digest}`}`
    },
    createRepository: (repository) => void store.createRepository(repository),
    manifest: (repository, reference) => store.manifest(repository, reference),
    tags: (repository) => store.tags(repository),
    blob: (repository, digest) => store.blob(repository, digest),
    hasBlob: (repository, digest) => store.blob(repository, digest) !== undefined,
    missingBelow: (repository, reference) => store.missingBelow(repository, reference),
    deleteBlob: (repository, digest) => mustExist(store.deleteBlob(repository, digest), digest),
    deleteManifest: (repository, reference) => mustExist(store.deleteManifest(repository, reference), reference),
    collectGarbage: (repository) => store.collectGarbage(repository),
    /** Flips one bit, keeping the size. */
    corruptBlob(repository, digest) {
      const bytes = Buffer.from(mustExist(store.blob(repository, digest), digest))
      bytes[bytes.length >> 1] ^= 1
      store.putBlob(repository, digest, bytes)
    },
  }
}

/** Starts a strict in-memory registry on loopback. Its options are `defaults` above and the quirks in profiles.js. */
export async function startRegistry(given = {}) {
  const options = settle(given)
  const [store, auth, traffic] = [new Store(), new Auth(options), new Traffic()]
  const sessions = { uploads: new Map(), signedPaths: new Map(), freshManifests: new Set(), pulls: 0, served: 0 }
  const state = { options, store, auth, ...sessions }
  for (const name of options.repositories) store.createRepository(name)

  const { tls, caFile, clientCertificate } = await secure(options)
  const serve = (classifier, extra) =>
    listen(
      traffic.listener(classifier, (request) => route(state, request)),
      { address: options.address, tls: tls && { ...tls, ...extra }, useHttp2: options.http2 },
    )
  const server = await serve(classify, { requestCert: options.clientCertificates })
  const storage = options.redirectBlobs || options.redirectReferrers ? await serve(classifyStorage) : undefined
  Object.assign(state, { url: server.url, storageUrl: storage?.url })
  const [username, password] = Object.entries(options.users)[0] ?? []

  return {
    ...contentAccess(state, server.host),
    host: server.host,
    url: server.url,
    storageUrl: storage?.url,
    /** The live options: quirks and `access` may be changed while the registry runs. */
    options,
    caFile,
    clientCertificate,
    credentials: { username, password },
    identityToken: options.refreshTokens ? auth.newRefreshToken(username) : undefined,
    /** An access token for scopes such as `repository:app:pull,push`. */
    issueToken: (...scopes) => auth.newToken(username, scopes),
    issuedSecrets: auth.issuedSecrets,
    expireTokens: () => auth.tokens.clear(),
    /** Records in order of arrival. `status` stays undefined without an answer; manifests and tokens keep `body`. */
    requests: traffic.requests,
    writes: () => traffic.requests.filter(({ method, kind }) => !/^(GET|HEAD)$/.test(method) && kind !== 'token'),
    resetRequests: () => traffic.reset(),
    get maxInFlight() {
      return traffic.maxInFlight
    },
    /** The number of uploads that were neither finished nor cancelled. */
    openUploads: () => state.uploads.size,
    /**
     * `interceptor(record)` sees each request once its body is in, before authentication. It may be async, and returns
     * nothing, `{status, headers, body}`, 'reset', 'reset-after', 'cut-body' or 'stall'. Returns its remover.
     * With `{early: true}` it comes before the body is read. The record's `incoming` and `outgoing` are Node's own.
     */
    intercept: (interceptor, when) => traffic.intercept(interceptor, when),
    dropConnections: server.dropConnections,
    close: async () => void (await Promise.all([server.close(), storage?.close()])),
  }
}

/** Starts a registry that closes when the test `t` ends. */
export async function registryFor(t, options) {
  const registry = await startRegistry(options)
  t.after(() => registry.close())
  return registry
}
