import { buffer } from 'node:stream/consumers'
import { listen } from './listen.js'

const TOKEN = 'dummy-runtime-token'

/**
 * A stand-in for version 2 of GitHub's cache service. `env` leads @actions/cache to it, and `entries` are the finished
 * `{key, version, bytes}`, oldest first. Its fields may be changed while it runs: `readOnly`, and `answer`, a
 * `[status, body]` or 'stall' for every request.
 */
export async function cacheServiceFor(t, fields) {
  const service = { entries: [], ...fields }
  const all = []
  const urlOf = (entry) => `${server.url}/account/container/${all.indexOf(entry)}?sig=signature-of-the-url`

  const methods = {
    GetCacheEntryDownloadURL({ key, restore_keys: prefixes = [], version }) {
      const newest = (prefix) =>
        service.entries.findLast((entry) => entry.version === version && entry.key.startsWith(prefix))
      const entry = [key, ...prefixes].map(newest).find(Boolean)
      return [200, entry ? { ok: true, signed_download_url: urlOf(entry), matched_key: entry.key } : { ok: false }]
    },
    CreateCacheEntry({ key, version }) {
      if (service.readOnly) return [200, { ok: false, message: 'cache write denied: token has no writable scopes' }]
      if (all.some((entry) => entry.key === key)) return [409, { code: 'already_exists', msg: 'cache entry exists' }]
      all.push({ key, version })
      return [200, { ok: true, signed_upload_url: urlOf(all.at(-1)) }]
    },
    FinalizeCacheEntryUpload({ key }) {
      return [200, { ok: true, entry_id: String(service.entries.push(all.find((entry) => entry.key === key))) }]
    },
  }

  function route({ method, url, headers }, sent) {
    const name = url.split('?')[0].split('/').at(-1)
    if (method === 'POST')
      return headers.authorization === `Bearer ${TOKEN}` ? methods[name](JSON.parse(sent)) : [401, { msg: 'no token' }]
    if (method !== 'PUT') return [200, all[name].bytes]
    all[name].bytes = sent
    return [201, Buffer.alloc(0)]
  }

  const server = await listen(async (request, response) => {
    const sent = await buffer(request)
    if (service.answer === 'stall') return
    const [status, body] = service.answer ?? route(request, sent)
    const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body))
    response.writeHead(status, { 'content-length': bytes.length }).end(bytes)
  })
  t.after(() => server.close())
  const env = { ACTIONS_CACHE_SERVICE_V2: 'true', ACTIONS_RESULTS_URL: server.url, ACTIONS_RUNTIME_TOKEN: TOKEN }
  return Object.assign(service, { env })
}
