import type { IncomingHttpHeaders } from 'node:http'
import type { Readable } from 'node:stream'
import type { Dispatcher } from 'undici'
import type { Bytes } from '../../base/bytes.ts'

export type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'

export interface WireRequest {
  readonly url: URL
  readonly method: Method
  readonly headers: Readonly<Record<string, string>>
  readonly body: Uint8Array | Bytes | undefined
  readonly signal: AbortSignal
}

export interface WireAnswer {
  readonly status: number
  readonly headers: IncomingHttpHeaders
  readonly body: Bytes
}

/** Carries requests, over one connection or many. */
export type Channel = (request: WireRequest) => Promise<WireAnswer>

/** Timing is ours (see exchange.ts), since undici's own timers also run while we are the ones who wait. */
export const noTimeouts = { headersTimeout: 0, bodyTimeout: 0 }

export function undiciChannel(dispatcher: Dispatcher): Channel {
  return async ({ url, method, headers, body, signal }) => {
    const undici = await import('./undici.ts')
    const answer = await undici.request.call(dispatcher, {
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
}
