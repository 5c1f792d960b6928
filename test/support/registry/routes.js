import { setTimeout as sleep } from 'node:timers/promises'
import { jsonAnswer, refusal } from './answers.js'
import { serveBlob, serveStorage } from './blobs.js'
import { serveCatalog, serveReferrers, serveTags } from './listings.js'
import { serveManifest } from './manifests.js'
import { serveUpload } from './uploads.js'

const NAME = /^[a-z0-9]+(?:(?:[._/]|__|-+)[a-z0-9]+)*$/
const ROUTES = {
  ping: [/^\/v2\/?$/, () => jsonAnswer({})],
  token: [/^\/token$/],
  catalog: [/^\/v2\/_catalog$/, serveCatalog],
  upload: [/^\/v2\/(.+)\/blobs\/uploads\/([^/]+)?$/, serveUpload],
  blob: [/^\/v2\/(.+)\/blobs\/([^/]+)$/, serveBlob],
  manifest: [/^\/v2\/(.+)\/manifests\/([^/]+)$/, serveManifest],
  tags: [/^\/v2\/(.+)\/tags\/list$/, serveTags],
  referrers: [/^\/v2\/(.+)\/referrers\/([^/]+)$/, serveReferrers],
}

/** The `kind`, `repository` and `reference` of a request to the registry. */
export function classify(path, query) {
  for (const [kind, [pattern]] of Object.entries(ROUTES)) {
    const match = path.replaceAll(/%3a/gi, ':').match(pattern)
    if (match)
      return { kind: kind === 'upload' && query.mount ? 'mount' : kind, repository: match[1], reference: match[2] }
  }
  return { kind: 'unknown' }
}

/** The same, for the second origin. */
export function classifyStorage(path) {
  const [, repository, reference] = path.match(/^\/storage\/(.+)\/([^/]+)$/) ?? []
  return { kind: 'storage', repository, reference }
}

function repositoryRefusal({ options, store, auth }, request) {
  const { repository, method } = request
  if (!NAME.test(repository) || repository.length > 255) return refusal(400, 'NAME_INVALID')
  if (options.readOnly && method !== 'GET' && method !== 'HEAD')
    return refusal(403, 'DENIED', 'the project is read-only')
  if (store.repositories.has(repository)) return undefined
  if (options.refusePullOfAbsent && !auth.covers(request, `repository:${repository}:push`))
    return refusal(401, 'UNAUTHORIZED')
  if (options.hideAbsentRepository && !auth.covers(request, `repository:${repository}:push`)) {
    return refusal(403, 'DENIED')
  }
  const hasParent = [...store.repositories.keys()].some((name) => repository.startsWith(`${name}/`))
  if (options.createOnPush === 'below' ? !hasParent : !options.createOnPush) {
    return refusal(404, 'NAME_UNKNOWN', `The repository with name '${repository}' does not exist`)
  }
}

/** The registry's answer to a request. */
export async function route(state, request) {
  const { options, auth } = state
  const { kind } = request
  if (kind === 'storage') return serveStorage(state, request)
  if (kind === 'unknown') return { status: 404, body: '404 page not found\n' }
  if (Date.now() < options.rateLimitedUntil) {
    return refusal(
      403,
      'DENIED',
      'permission_denied: You have exceeded a secondary rate limit. Please wait a few minutes before you try again.',
    )
  }
  if (kind === 'ping' && options.openPing) return jsonAnswer({}, { 'www-authenticate': 'Basic realm="test-registry"' })
  if (kind === 'upload' && request.method === 'PUT' && options.commitDelay) await sleep(options.commitDelay)
  if (kind === 'token') return auth.serveToken(request)
  if (request.body.length > options.maxBody) {
    return { status: 413, headers: { 'content-type': 'text/html' }, body: '<h1>413 Request Entity Too Large</h1>' }
  }
  if (options.throttleEvery && ++state.served % options.throttleEvery === 0) return options.throttleAnswer
  const answer =
    auth.check(request, options.realm ?? `${state.url}/token`) ??
    (request.repository && repositoryRefusal(state, request)) ??
    ROUTES[kind === 'mount' ? 'upload' : kind][1](state, request)
  return { ...answer, headers: { 'docker-distribution-api-version': 'registry/2.0', ...answer.headers } }
}
