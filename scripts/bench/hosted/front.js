import { createReadStream, statSync } from 'node:fs'
import http from 'node:http'
import { pipeline } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { listen } from '../../../test/support/listen.js'
import { Auth } from '../../../test/support/registry/auth.js'
import { classify } from '../../../test/support/registry/routes.js'
import { now } from '../measure.js'
import { slowLine } from './latency.js'

const CREDENTIALS = { username: 'bench', password: 'correct-horse-battery' }
const LOGIN = {
  auth: 'bearer',
  users: { [CREDENTIALS.username]: CREDENTIALS.password },
  access: () => true,
  tokenLifetime: 300,
  refreshTokens: 'reusable',
}
/** With Node's 64 KiB, an upload over HTTP/2 would wait a round trip for every window. */
const WINDOW = 16 * 2 ** 20

const endToEnd = (headers) =>
  Object.fromEntries(
    Object.entries(headers).filter(([name]) => !/^(:.*|connection|keep-alive|transfer-encoding)$/.test(name)),
  )

const answer = (outgoing, { status, headers, body }) => outgoing.writeHead(status, headers).end(body)

/**
 * Makes a registry act like a hosted one: TLS with `certificate`, scoped tokens, blobs from a second origin, and a
 * `roundTrip` on every connection. Returns `{host, credentials, takeTraffic(), close()}`.
 */
export async function startFront(registry, { certificate: { cert, key }, useHttp2, roundTrip }) {
  const auth = new Auth(LOGIN)
  const agent = new http.Agent({ keepAlive: true })
  const traffic = { log: [], bytes: 0, connections: 0 }

  async function origin(serve) {
    const listener = (incoming, outgoing) => {
      const { method, headers, url, stream } = incoming
      const { pathname: path, search, searchParams } = new URL(url, 'https://front')
      const query = Object.fromEntries(searchParams)
      const request = { method, headers, path, search, query, ...classify(path, query), arrivedAt: now() }
      traffic.log.push(request)
      outgoing.once('finish', () => Object.assign(request, { status: outgoing.statusCode, answeredAt: now() }))
      stream?.session?.setLocalWindowSize(4 * WINDOW)
      serve(request, incoming, outgoing)
    }
    const server = await listen(listener, { tls: { cert, key, settings: { initialWindowSize: WINDOW } }, useHttp2 })
    const line = await slowLine(server.port, roundTrip, traffic)
    return { host: line.host, close: () => Promise.all([line.close(), server.close()]) }
  }

  const storage = await origin(({ path }, _incoming, outgoing) => {
    const file = registry.blobFile(path.slice(1))
    outgoing.writeHead(200, { 'content-length': statSync(file).size })
    pipeline(createReadStream(file, { highWaterMark: 2 ** 20 }), outgoing, () => {})
  })

  const api = await origin(async (request, incoming, outgoing) => {
    if (request.kind === 'token') return answer(outgoing, auth.serveToken({ ...request, body: await buffer(incoming) }))
    const refusal = auth.check(request, `https://${api.host}/token`)
    if (refusal) return answer(outgoing, refusal)
    const isDownload = request.kind === 'blob' && request.method === 'GET'
    const headers = { ...endToEnd(request.headers), host: api.host, 'x-forwarded-proto': 'https' }
    const options = { method: isDownload ? 'HEAD' : request.method, headers, agent }
    const upstream = http.request(registry.url + incoming.url, options, (reply) => {
      if (isDownload && reply.resume().statusCode === 200) {
        return answer(outgoing, { status: 307, headers: { location: `https://${storage.host}/${request.reference}` } })
      }
      if (isDownload) return answer(outgoing, { status: reply.statusCode })
      reply.pipe(outgoing.writeHead(reply.statusCode, endToEnd(reply.headers)))
    })
    incoming.pipe(upstream.on('error', () => outgoing.destroy()))
  })

  return {
    host: api.host,
    credentials: CREDENTIALS,
    /** What has passed since the last call. */
    takeTraffic() {
      const taken = { ...traffic }
      Object.assign(traffic, { log: [], bytes: 0, connections: 0 })
      return taken
    },
    close: () => Promise.all([api.close(), storage.close(), agent.destroy()]),
  }
}
