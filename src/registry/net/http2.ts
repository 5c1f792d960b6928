import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2'
import type { Socket } from 'node:net'
import type { Bytes } from '../../base/bytes.ts'
import type { WireAnswer, WireRequest } from './channel.ts'

/** Room for the largest manifest, so that none waits a round trip for leave to go on. */
const windowSize = 4 * 1024 * 1024

/** For requests with small bodies. Node's own client, since undici 7's throws past every handler when a connection drops. */
export class Http2Connection {
  readonly #session: ClientHttp2Session
  #lastStream = Number.POSITIVE_INFINITY

  constructor(origin: string, socket: Socket) {
    const session = connect(origin, {
      createConnection: () => socket,
      settings: { enablePush: false, initialWindowSize: windowSize },
    })
    // Each request hears of a failure from its own stream.
    session.on('error', () => {})
    session.once('connect', () => session.destroyed || session.setLocalWindowSize(4 * windowSize))
    session.on('goaway', (_code, lastStream) => (this.#lastStream = lastStream))
    this.#session = session
  }

  get isOpen(): boolean {
    return !this.#session.closed && !this.#session.destroyed
  }

  readonly send = ({ url, method, headers, body, signal }: WireRequest): Promise<WireAnswer> =>
    new Promise((resolve, reject) => {
      if (!this.isOpen) throw Object.assign(cutOff(), { isUnprocessed: true })
      const payload = body instanceof Uint8Array && body.length > 0 ? body : undefined
      const stream = this.#session.request(
        { ...headers, ':method': method, ':path': url.pathname + url.search },
        { signal, endStream: !payload },
      )
      // A stream that is refused, or above a GOAWAY's last ID, was not processed (RFC 9113, 8.7).
      const fail = (error: Error): void => {
        const isUnprocessed = stream.rstCode === constants.NGHTTP2_REFUSED_STREAM || (stream.id ?? 0) > this.#lastStream
        reject(isUnprocessed && !signal.aborted ? Object.assign(error, { isUnprocessed }) : error)
      }
      stream.on('error', fail)
      stream.once('close', () => fail(cutOff()))
      stream.once('response', (fields) => {
        const length = method === 'HEAD' ? '0' : fields['content-length']
        resolve({ status: Number(fields[':status']), headers: fields, body: wholeBody(stream, length) })
      })
      if (payload) stream.end(payload)
    })
}

/** A stream that is reset, or whose connection drops, can seem to end as usual. */
async function* wholeBody(stream: ClientHttp2Stream, length: string | undefined): Bytes {
  let size = 0
  for await (const chunk of stream as Bytes) {
    size += chunk.length
    yield chunk
  }
  if (length === undefined ? stream.rstCode : size < Number(length)) throw cutOff()
}

function cutOff(): Error {
  return new Error('the answer was cut off')
}
