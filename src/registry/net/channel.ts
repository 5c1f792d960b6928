import type { IncomingHttpHeaders } from 'node:http'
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
