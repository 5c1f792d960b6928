import { collect } from '../../base/bytes.ts'
import { StitchError } from '../../base/errors.ts'
import { enforce, type Limit, limits } from '../../base/limits.ts'
import { exchange, type HttpRequest, type HttpResponse } from './exchange.ts'
import { NetworkError } from './faults.ts'
import type { Network } from './network.ts'

export interface FollowedRequest extends HttpRequest {
  /** The registry that sent us to `url`. */
  readonly registry: URL
  /** Sent to its origin and to no other, whatever the redirects. */
  readonly authorization?: { readonly origin: string; readonly value: string } | undefined
  /** Follows no redirect to another origin, as when the body is a secret too. */
  readonly sameOriginOnly?: boolean
  /** The first answer is likely to be a redirect, and so needs no connection of its own however large the last is. */
  readonly expectsRedirect?: boolean
  /** Told of each place that a redirect leads to, once the guard has passed it. */
  readonly onRedirect?: (to: URL) => void
}

/** A whole answer. */
export interface Reply extends Pick<HttpResponse, 'url' | 'status' | 'header'> {
  readonly bytes: Uint8Array
}

export async function follow(network: Network, request: FollowedRequest): Promise<HttpResponse> {
  const { registry, authorization, method } = request
  let [from, url] = [registry, request.url]
  for (let redirects = 0; ; redirects++) {
    enforce(limits.redirects, redirects, `The attempt to ${request.task}`)
    await network.guard(registry, from, url).catch((error: unknown) => {
      throw error instanceof StitchError ? error : new NetworkError(request.task, url, error)
    })
    const headers =
      authorization?.origin === url.origin
        ? { ...request.headers, authorization: authorization.value }
        : request.headers
    const hidesPath = url.origin !== registry.origin && (redirects > 0 || request.hidesPath === true)
    if (redirects > 0) request.onRedirect?.(url)
    const bulk = request.bulk && (redirects > 0 || !request.expectsRedirect)
    const response = await exchange(network, { ...request, url, headers, hidesPath, bulk })
    const redirected =
      [301, 302, 307, 308].includes(response.status) || (response.status === 303 && /^(GET|HEAD)$/.test(method))
    const next = redirected ? locationOf(response) : undefined
    if (!next || (request.sameOriginOnly && next.origin !== url.origin)) return response
    response.discard()
    ;[from, url] = [url, next]
  }
}

/** `Location`, resolved against the request and with its query kept. */
export function locationOf(response: Pick<HttpResponse, 'url' | 'header'>): URL | undefined {
  const location = response.header('location')
  return location && URL.canParse(location, response.url.href) ? new URL(location, response.url) : undefined
}

/** `limit` is for a success. A length that is past it is refused before any of it is read. */
export async function readReply(
  response: HttpResponse,
  request: Pick<HttpRequest, 'method' | 'task'>,
  limit: Limit = limits.reply,
): Promise<Reply> {
  const { url, status, header } = response
  const allowed = status < 300 ? limit : limits.reply
  const description = `The answer (${status}) to the request to ${request.task}`
  const announced = request.method === 'HEAD' ? 0 : Number(header('content-length')) || 0
  if (announced > allowed.max) response.discard()
  enforce(allowed, announced, description)
  return { url, status, header, bytes: await collect(response.body, allowed, description) }
}
