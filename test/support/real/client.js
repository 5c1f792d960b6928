import { createReadStream } from 'node:fs'
import http from 'node:http'
import https from 'node:https'
import { buffer } from 'node:stream/consumers'
import { digestOf, fallbackTag, mediaTypes, requiredBlobs, walk, withReferrer } from '../images/content.js'

const ACCEPT = [mediaTypes.ociIndex, mediaTypes.ociManifest, mediaTypes.dockerList, mediaTypes.dockerManifest].join()

/** The embedded registry's ways to seed and look, over HTTP. `authorize(repository)` gives the headers that log in. */
export function registryClient({ host, url, ca, authorize }) {
  /** Undefined for a read of something absent. */
  async function call(method, repository, path, { headers, body, file } = {}) {
    const target = new URL(path, `${url}/v2/${repository}/`)
    const options = { method, ca, agent: false, headers: { accept: ACCEPT, ...authorize(repository), ...headers } }
    const response = await new Promise((resolve, reject) => {
      const transport = ca ? https : http
      const request = transport.request(target, options, resolve).on('error', reject)
      if (file) createReadStream(file).pipe(request)
      else request.end(body)
    })
    const bytes = await buffer(response)
    if (response.statusCode === 404 && (method === 'GET' || method === 'HEAD')) return undefined
    if (response.statusCode >= 300) throw new Error(`${method} ${target} gave ${response.statusCode}: ${bytes}`)
    return { headers: response.headers, bytes }
  }

  const hasBlob = async (repository, digest) => Boolean(await call('HEAD', repository, `blobs/${digest}`))

  async function manifest(repository, reference) {
    const found = await call('GET', repository, `manifests/${reference}`)
    if (!found) return undefined
    const { headers, bytes } = found
    const digest = digestOf(bytes, reference.startsWith('sha512:') ? 'sha512' : 'sha256')
    return { digest, mediaType: headers['content-type'], bytes, json: JSON.parse(bytes) }
  }

  async function putBlob(repository, { digest, bytes, file }) {
    if (await hasBlob(repository, digest)) return
    const { location } = (await call('POST', repository, 'blobs/uploads/')).headers
    const target = `${location}${location.includes('?') ? '&' : '?'}digest=${digest}`
    await call('PUT', repository, target, {
      headers: { 'content-type': 'application/octet-stream' },
      body: bytes,
      file,
    })
  }

  const putManifest = (repository, reference, { descriptor, bytes }) =>
    call('PUT', repository, `manifests/${reference}`, {
      headers: { 'content-type': descriptor.mediaType },
      body: bytes,
    })

  async function seed(repository, content, ...tags) {
    for (const each of walk(content)) {
      for (const blob of each.blobs) await putBlob(repository, blob)
      const { headers } = await putManifest(repository, each.digest, each)
      if (each.json.subject && !headers['oci-subject']) {
        const tag = fallbackTag(each.json.subject.digest)
        await putManifest(repository, tag, withReferrer((await manifest(repository, tag))?.json, each))
      }
    }
    for (const tag of tags) await putManifest(repository, tag, content)
    return `${host}/${repository}${tags.length ? `:${tags[0]}` : `@${content.digest}`}`
  }

  async function tags(repository, path = 'tags/list') {
    const page = await call('GET', repository, path)
    if (!page) return []
    const next = page.headers.link?.match(/<(.+)>/)[1]
    return [...(JSON.parse(page.bytes).tags ?? []), ...(next ? await tags(repository, next) : [])].sort()
  }

  async function missingBelow(repository, reference) {
    const found = await manifest(repository, reference)
    if (!found) return [reference]
    const missing = []
    for (const { digest } of requiredBlobs(found.json)) if (!(await hasBlob(repository, digest))) missing.push(digest)
    for (const { digest } of found.json.manifests ?? []) missing.push(...(await missingBelow(repository, digest)))
    return [...new Set(missing)]
  }

  return {
    seed,
    manifest,
    tags,
    hasBlob,
    missingBelow,
    blob: async (repository, digest) => (await call('GET', repository, `blobs/${digest}`))?.bytes,
    deleteBlob: (repository, digest) => call('DELETE', repository, `blobs/${digest}`),
    deleteManifest: (repository, digest) => call('DELETE', repository, `manifests/${digest}`),
  }
}
