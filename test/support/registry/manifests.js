import { digestOf } from '../images/content.js'
import { isDigest, refusal } from './answers.js'
import { validateManifest } from './validation.js'

const MAX_MANIFEST = 4 * 1024 * 1024
const bareType = (text) => text.split(';')[0].trim()

function parseJson(bytes) {
  try {
    return JSON.parse(bytes)
  } catch {
    return undefined
  }
}

function read(state, { method, repository, reference, headers: { accept = '' } }) {
  const { options, store } = state
  const asDigest = options.readsTagAsDigest && store.manifest(repository, reference.replace(/^sha256-/, 'sha256:'))
  const manifest = store.manifest(repository, reference, Date.now()) ?? asDigest
  if (!manifest) {
    return options.absentManifestStatus === 403 ? refusal(403, 'DENIED') : refusal(404, 'MANIFEST_UNKNOWN')
  }
  if (options.blockedByPolicy(repository, reference)) {
    return refusal(412, 'PROJECTPOLICYVIOLATION', 'a policy of the project forbids pulling this image')
  }
  // Schema 1 is what a registry serves whatever was asked for.
  if (
    !/manifest\.v1\+prettyjws/.test(manifest.mediaType) &&
    !accept.split(',').map(bareType).includes(manifest.mediaType)
  ) {
    return refusal(404, 'MANIFEST_UNKNOWN', `the Accept header does not list ${manifest.mediaType}`)
  }
  const headers = { 'content-type': manifest.mediaType, etag: `"${manifest.digest}"` }
  if (!options.omitDigestOn.includes(method)) headers['docker-content-digest'] = manifest.digest
  if (options.wrongHeadLength && method === 'HEAD') headers['content-length'] = manifest.bytes.length + 1
  if (options.pullLimit !== undefined) {
    if (method === 'GET' && ++state.pulls > options.pullLimit) {
      return refusal(429, 'TOOMANYREQUESTS', 'You have reached your pull rate limit.')
    }
    headers['ratelimit-limit'] = `${options.pullLimit};w=21600`
    headers['ratelimit-remaining'] = `${Math.max(0, options.pullLimit - state.pulls)};w=21600`
  }
  return { status: 200, headers, body: manifest.bytes }
}

function missesFreshChildren({ options, freshManifests }, repository, json) {
  if (!options.childrenLag) return false
  return (json.manifests ?? []).filter(({ digest }) => freshManifests.delete(`${repository}@${digest}`)).length > 0
}

function write(state, { repository, reference, headers, body }) {
  const { options, store } = state
  if (body.length > MAX_MANIFEST) return refusal(413, 'MANIFEST_INVALID', 'the manifest is too large')
  const tag = isDigest(reference) ? undefined : reference
  const digest = digestOf(body, tag ? 'sha256' : reference.split(':')[0])
  if (!tag && digest !== reference) return refusal(400, 'DIGEST_INVALID')
  const manifest = { digest, mediaType: bareType(headers['content-type'] ?? ''), bytes: body, json: parseJson(body) }
  const refused = validateManifest(state, repository, manifest)
  if (refused) return refused
  if (missesFreshChildren(state, repository, manifest.json)) return refusal(400, 'BLOB_UNKNOWN')

  const immutable = tag && (options.immutableTags === true || options.immutableTags?.test?.(tag))
  const held = store.manifest(repository, reference)
  if (immutable && held && (held.digest !== digest || options.immutableRefusesSame)) return options.immutableAnswer
  if (!store.manifest(repository, digest)) state.freshManifests.add(`${repository}@${digest}`)
  store.putManifest(repository, manifest)
  if (tag) store.tag(repository, tag, digest, options.readLag && Date.now() + options.readLag)
  else store.repositories.get(repository).byDigest.add(digest)
  if (tag && held && options.dropsUntagged) store.dropUntagged(repository, held, options.dropsUntagged)
  if (immutable && options.immutableRefusesFirst) return options.immutableAnswer

  const created = { location: `/v2/${repository}/manifests/${digest}`, 'docker-content-digest': digest }
  const { subject } = manifest.json
  if (subject && (options.referrers || options.falseSubjectHeader)) created['oci-subject'] = subject.digest
  return { status: 201, headers: created }
}

/** Answers `/v2/NAME/manifests/REFERENCE`. */
export function serveManifest(state, request) {
  const { method, repository, reference } = request
  if (!isDigest(reference) && !/^\w[\w.-]{0,127}$/.test(reference)) {
    return refusal(400, reference.includes(':') ? 'DIGEST_INVALID' : 'TAG_INVALID')
  }
  if (method === 'GET' || method === 'HEAD') return read(state, request)
  if (method === 'PUT') return write(state, request)
  if (method !== 'DELETE') return refusal(405, 'UNSUPPORTED')
  return state.store.deleteManifest(repository, reference) ? { status: 202 } : refusal(404, 'MANIFEST_UNKNOWN')
}
