import { type Bytes, streamOf } from '../../base/bytes.ts'
import { StitchError } from '../../base/errors.ts'
import { noteBuffers } from '../../base/garbage.ts'
import { inBackground } from '../../base/tasks.ts'
import type { Method, WireAnswer } from './channel.ts'
import { NetworkError, StallError } from './faults.ts'
import type { Network } from './network.ts'
import { Watchdog } from './watchdog.ts'

/** A stream can be opened again, so that every request can be repeated. One that is still being made has no size. */
export interface StreamedBody {
  readonly size: number | undefined
  open(): Bytes
}

export type Body = Uint8Array | StreamedBody

export interface HttpRequest {
  /** Completes "Could not …" in errors. */
  readonly task: string
  readonly method: Method
  readonly url: URL
  readonly headers: Readonly<Record<string, string>>
  readonly body?: Body | undefined
  /** Whether the answer is large. */
  readonly bulk?: boolean | undefined
  /** From `timeout`, how long the answer may take once the whole body has left. */
  readonly commitTimeout?: ((timeout: number) => number) | undefined
  /** The registry on whose behalf it is sent. Its certificates apply too. */
  readonly registry?: URL
  /** Whether the path may be a secret, as that of a signed URL is. */
  readonly hidesPath?: boolean
  readonly signal: AbortSignal
}

export interface HttpResponse {
  readonly url: URL
  readonly status: number
  /** Repeated headers are joined by commas. */
  header(name: string): string | undefined
  /** Must be read to its end, or discarded. */
  readonly body: Bytes
  discard(): void
}

/** Bodies up to this size travel in one piece, and may share a connection. */
export const smallBody = 64 * 1024

/** One request and its answer: no redirect, login or retry. */
export async function exchange(network: Network, request: HttpRequest): Promise<HttpResponse> {
  const { url, method, body } = request
  const route = network.route(url, request.registry)
  const watchdog = new Watchdog(network.timeout, request.signal)
  const started = performance.now()
  // Queries hold upload state and the signatures of signed URLs, so they are never logged.
  const trace = (outcome: string): void =>
    network.runtime.log.debug(
      `${method} ${url.origin}${request.hidesPath ? '/…' : url.pathname} ${outcome} (${Math.round(performance.now() - started)} ms)`,
    )
  const failure = (thrown: unknown): unknown => {
    const cause: unknown = watchdog.signal.aborted ? watchdog.signal.reason : thrown
    watchdog.fail(cause)
    if (cause instanceof StallError) route.dropSharedConnection()
    trace('failed')
    return cause instanceof StitchError ? cause : new NetworkError(request.task, url, cause, route.proxy)
  }
  const size = body instanceof Uint8Array ? body.length : body?.size
  const payload = body instanceof Uint8Array ? (body.length > smallBody ? streamOf(body) : body) : body?.open()
  const streamed = payload !== undefined && !(payload instanceof Uint8Array)
  const awaitCommit = (): void => watchdog.restart(request.commitTimeout?.(network.timeout))
  const send = async (): Promise<WireAnswer> => {
    const channel = await route.channel(streamed || request.bulk === true)
    const headers = {
      'user-agent': 'oci-stitch',
      ...request.headers,
      ...(size !== undefined && { 'content-length': String(size) }),
    }
    if (!streamed && request.commitTimeout) awaitCommit()
    return channel({
      url,
      method,
      headers,
      body: streamed ? uploading(payload, watchdog, awaitCommit) : payload,
      signal: watchdog.signal,
    })
  }
  const answer = await watchdog.race(send()).catch((error: unknown) => Promise.reject(failure(error)))
  trace(String(answer.status))
  watchdog.pause()
  async function* download(): Bytes {
    try {
      watchdog.restart()
      for await (const chunk of answer.body) {
        watchdog.pause()
        noteBuffers(chunk.length)
        yield chunk
        watchdog.restart()
      }
    } catch (error) {
      throw failure(error)
    } finally {
      watchdog.finish()
    }
  }
  const header = (name: string): string | undefined => {
    const value = answer.headers[name]
    return Array.isArray(value) ? value.join(', ') : value
  }
  return {
    url,
    status: answer.status,
    header,
    body: download(),
    discard: () => void inBackground(skipRest(download())),
  }
}

/** A short rest is read, which keeps the connection; a long one ends it. */
async function skipRest(bytes: Bytes): Promise<void> {
  let size = 0
  for await (const chunk of bytes) {
    size += chunk.length
    if (size > smallBody) return
  }
}

async function* uploading(bytes: Bytes, watchdog: Watchdog, onEnd: () => void): Bytes {
  try {
    watchdog.pause()
    for await (const chunk of bytes) {
      watchdog.restart()
      yield chunk
      watchdog.pause()
    }
    onEnd()
  } catch (error) {
    // The client would report a failure of the source as one of this connection.
    watchdog.fail(error)
    throw error
  }
}
