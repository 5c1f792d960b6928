import { randomUUID } from 'node:crypto'
import { digestOf } from '../images/content.js'
import { isDigest, refusal } from './answers.js'

const created = (repository, digest) => ({
  status: 201,
  headers: { location: `/v2/${repository}/blobs/${digest}`, 'docker-content-digest': digest },
})

function progress({ options }, { id, repository, chunks, size, token }, status) {
  const told = options.staleRange ? (chunks[0]?.length ?? 0) : size
  const headers = {
    location: `/v2/${repository}/blobs/uploads/${id}?_state=${token}`,
    range: `0-${Math.max(0, told - 1)}`,
    'docker-upload-uuid': id,
  }
  if (options.minChunk && options.announceMinChunk) headers['oci-chunk-min-length'] = options.minChunk
  return { status, headers }
}

function commit({ options, store }, repository, digest, bytes) {
  if (!isDigest(digest) || digestOf(bytes, digest.split(':')[0]) !== digest) return refusal(400, 'DIGEST_INVALID')
  if (bytes.length > options.maxBlob) return refusal(400, 'SIZE_INVALID', 'the blob is too large')
  store.putBlob(repository, digest, bytes)
  return created(repository, digest)
}

function begin(state, { repository, query, body }) {
  const { options, store } = state
  if (query.mount && query.from && options.mounts) {
    if (options.mountNeedsRepository && !store.repositories.has(query.from)) {
      return refusal(401, 'UNAUTHORIZED', `project of ${query.from} not found`)
    }
    const bytes = store.blob(query.from, query.mount)
    if (bytes) {
      store.putBlob(repository, query.mount, bytes)
      return created(repository, query.mount)
    }
  }
  if (query.digest && options.singlePost) return commit(state, repository, query.digest, body)
  const upload = { id: randomUUID(), repository, chunks: [], size: 0, token: randomUUID() }
  state.uploads.set(upload.id, upload)
  return progress(state, upload, 202)
}

function chunkRefusal(state, upload, { method, headers, body }) {
  const { options } = state
  const outOfRange = (message) => refusal(416, 'RANGE_INVALID', message, progress(state, upload).headers)
  const range = headers['content-range']
  if (range !== undefined) {
    const [, start, end] = range.match(/^(\d+)-(\d+)$/) ?? []
    if (Number(start) !== upload.size) return outOfRange('invalid content range')
    if (end - start + 1 !== body.length) return refusal(400, 'SIZE_INVALID')
  }
  if (method === 'PATCH' && body.length > options.maxChunk) {
    return outOfRange(`the request body is too large and exceeds the maximum permissible limit of ${options.maxChunk}`)
  }
  if (method === 'PUT' && options.requirePatch) return refusal(400, 'BLOB_UPLOAD_INVALID', 'send the data by PATCH')
  if (upload.size && !options.chunkedUploads) return refusal(405, 'UNSUPPORTED', 'chunked uploads are not supported')
  if (upload.chunks.at(-1)?.length < options.minChunk) {
    return refusal(400, 'BLOB_UPLOAD_INVALID', `every part but the last needs at least ${options.minChunk} bytes`)
  }
}

function status(state, upload) {
  if (state.options.offByOneStatus) return { status: 204, headers: { range: `bytes=0-${upload.size}` } }
  return progress(state, upload, 204)
}

/** Answers `/v2/NAME/blobs/uploads/[ID]`. Data must go to the newest `Location`; status and cancel take any. */
export function serveUpload(state, request) {
  const { method, repository, reference, query, body } = request
  if (!reference) return method === 'POST' ? begin(state, request) : refusal(405, 'UNSUPPORTED')
  const upload = state.uploads.get(reference)
  if (upload?.repository !== repository) return refusal(404, 'BLOB_UPLOAD_UNKNOWN')
  if (!query._state) return refusal(400, 'BLOB_UPLOAD_INVALID', 'the upload URL lacks its state')
  if (method === 'GET' || method === 'HEAD') return status(state, upload)
  if (method === 'DELETE') {
    state.uploads.delete(reference)
    return { status: 204 }
  }
  if (method !== 'PATCH' && method !== 'PUT') return refusal(405, 'UNSUPPORTED')
  const refused = body.length ? chunkRefusal(state, upload, request) : undefined
  if (refused) return refused
  if (query._state !== upload.token) return refusal(400, 'BLOB_UPLOAD_INVALID', 'the upload URL is out of date')
  if (body.length) upload.chunks.push(body)
  upload.size += body.length
  if (method === 'PATCH') {
    // A registry whose status answer has no Location must let the old one live on.
    if (!state.options.offByOneStatus) upload.token = randomUUID()
    return progress(state, upload, state.options.patchStatus)
  }
  state.uploads.delete(reference)
  return commit(state, repository, query.digest, Buffer.concat(upload.chunks))
}
