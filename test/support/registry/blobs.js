import { isDigest, refusal } from './answers.js'

function download({ options }, { headers: { range } }, bytes, digest) {
  const headers = { 'content-type': 'application/octet-stream', 'docker-content-digest': digest }
  if (options.ranges) headers['accept-ranges'] = 'bytes'
  const [, from, to] = (options.ranges && range?.match(/^bytes=(\d*)-(\d*)$/)) || []
  if (!from && !to) return { status: 200, headers, body: bytes }
  const start = from ? Number(from) : Math.max(0, bytes.length - Number(to))
  const end = Math.min(from && to ? Number(to) : Infinity, bytes.length - 1)
  if (start > end) return { status: 416, headers: { 'content-range': `bytes */${bytes.length}` } }
  headers['content-range'] = `bytes ${start}-${end}/${bytes.length}`
  return { status: 206, headers, body: bytes.subarray(start, end + 1) }
}

/** Answers `/v2/NAME/blobs/DIGEST`. */
export function serveBlob(state, request) {
  const { options, store } = state
  const { method, repository, reference } = request
  if (!isDigest(reference)) return refusal(400, 'DIGEST_INVALID')
  if (method === 'HEAD' && options.refuseBlobHead && !state.auth.covers(request, `repository:${repository}:push`))
    return refusal(401, 'UNAUTHORIZED')
  if (method === 'GET' && !options.blobDownloads)
    return refusal(403, 'DENIED', 'not authorized to perform: ecr:GetDownloadUrlForLayer')
  const bytes = store.blob(repository, reference)
  if (!bytes) return refusal(method === 'HEAD' ? options.absentBlobHeadStatus : 404, 'BLOB_UNKNOWN')
  if (method === 'DELETE') {
    store.deleteBlob(repository, reference)
    return { status: 202 }
  }
  if (method !== 'GET' && method !== 'HEAD') return refusal(405, 'UNSUPPORTED')
  if (!options.redirectBlobs || (method === 'HEAD' && !options.blobDownloads))
    return download(state, request, bytes, reference)
  const path = `/storage/${repository}/${reference}`
  const signature = state.auth.newSecret('signature')
  state.signedPaths.set(signature, path)
  return { status: 307, headers: { location: `${state.storageUrl}${path}?signature=${signature}` } }
}

/** Answers on the second origin, to which downloads are redirected. */
export function serveStorage(state, request) {
  const { path, query, repository, reference } = request
  if (path === '/web') return { status: 429, headers: { 'content-type': 'text/html' }, body: '<h1>Slow down</h1>' }
  if (state.signedPaths.get(query.signature) !== path) return { status: 403, body: '<Error>AccessDenied</Error>' }
  const bytes = state.store.blob(repository, reference)
  return bytes ? download(state, request, bytes, reference) : { status: 404, body: '<Error>NoSuchKey</Error>' }
}
