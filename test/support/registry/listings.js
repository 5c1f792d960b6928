import { mediaTypes, referrerEntry } from '../images/content.js'
import { isDigest, jsonAnswer, refusal } from './answers.js'

function paged({ options }, { path: own, query, repository }, names, toJson, headers = {}) {
  if (query.n !== undefined && !(/^\d+$/.test(query.n) && Number(query.n) <= options.maxPageSize)) {
    return refusal(400, 'PAGINATION_NUMBER_INVALID')
  }
  const path = options.linkedRepository && repository ? own.replace(repository, options.linkedRepository) : own
  const rest = names.filter((name) => name > (query.last ?? '')).sort()
  const page = rest.slice(0, Math.min(Number(query.n ?? Infinity), options.pageSize))
  if (page.length && page.length < rest.length) {
    headers.link = `<${path}?${new URLSearchParams({ ...query, last: page.at(-1) })}>; rel="next"`
  }
  return jsonAnswer(toJson(page), headers)
}

/** Answers `/v2/NAME/tags/list`. Like distribution, it says `null` for no tags. */
export function serveTags(state, request) {
  const name = request.repository
  if (!state.store.repositories.has(name)) return refusal(404, 'NAME_UNKNOWN')
  return paged(state, request, state.store.tagsListed(name, Date.now(), state.options.listingLag), (tags) => ({
    name,
    tags: tags.length ? tags : null,
  }))
}

/** Answers `/v2/_catalog`. */
export function serveCatalog(state, request) {
  const isShown = (name) => !state.options.openPing || state.auth.covers(request, `repository:${name}:pull`)
  return paged(state, request, [...state.store.repositories.keys()].filter(isShown), (repositories) => ({
    repositories,
  }))
}

/** Answers `/v2/NAME/referrers/DIGEST`. */
export function serveReferrers(state, request) {
  const { options, store } = state
  const { repository, reference, query } = request
  if (options.redirectReferrers) return { status: 303, headers: { location: `${state.storageUrl}/web` } }
  if (!options.referrers) return options.noReferrersAnswer
  if (!isDigest(reference)) return refusal(400, 'DIGEST_INVALID')
  if (options.referrersNeedSubject && !store.manifest(repository, reference)) return refusal(404, 'MANIFEST_UNKNOWN')
  const digests = store
    .manifests(repository)
    .filter(({ json }) => json?.subject?.digest === reference)
    .filter((manifest) => !query.artifactType || referrerEntry(manifest).artifactType === query.artifactType)
    .map(({ digest }) => digest)
  const toIndex = (page) => ({
    schemaVersion: 2,
    mediaType: mediaTypes.ociIndex,
    manifests: page
      .map((digest) => referrerEntry(store.manifest(repository, digest)))
      .map((entry) => (options.wrongReferrerSizes ? { ...entry, size: entry.size + 5_000_000 } : entry)),
  })
  const filtered = query.artifactType && { 'oci-filters-applied': 'artifactType' }
  return paged(state, request, digests, toIndex, { 'content-type': mediaTypes.ociIndex, ...filtered })
}
