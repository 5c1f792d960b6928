import http from 'node:http'
import { buffer } from 'node:stream/consumers'
import { listen } from './listen.js'
import { classify } from './registry/routes.js'
import { Traffic } from './registry/traffic.js'

/** Stands before a real registry without TLS, and gives it the embedded one's `intercept`. Returns `{host, close}` too. */
export async function startRelay({ url }) {
  const traffic = new Traffic()
  const forward = async ({ method, path, search, headers, body }) => {
    const answer = await new Promise((resolve, reject) => {
      http
        .request(url + path + search, { method, headers, agent: false }, resolve)
        .on('error', reject)
        .end(body)
    })
    const { connection: _connection, 'transfer-encoding': _encoding, ...kept } = answer.headers
    return { status: answer.statusCode, headers: kept, body: await buffer(answer) }
  }
  const { host, close } = await listen(traffic.listener(classify, forward))
  return { host, close, intercept: (interceptor) => traffic.intercept(interceptor) }
}
