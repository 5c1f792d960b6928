import type { Readable } from 'node:stream'
import { ProxyAgent } from 'undici'
import type { Channel } from './channel.ts'

/** Timing is ours (see exchange.ts), since undici's own timers also run while we are the ones who wait. */
const noTimeouts = { headersTimeout: 0, bodyTimeout: 0 }

export function openProxy(options: ProxyAgent.Options): { channel: Channel; close(): Promise<void> } {
  const agent = new ProxyAgent({ ...noTimeouts, ...options })
  const channel: Channel = async ({ url, method, headers, body, signal }) => {
    const answer = await agent.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers,
      // undici takes any async iterable, although its types do not say so.
      body: body as Uint8Array | Readable | undefined,
      // Otherwise undici closes the connection after a HEAD.
      reset: false,
      signal,
    })
    answer.body.on('error', () => {})
    return { status: answer.statusCode, headers: answer.headers, body: answer.body }
  }
  return { channel, close: () => agent.destroy() }
}
