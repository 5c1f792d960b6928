import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { messageOf, systemCode } from '../../base/errors.ts'
import { isRecord } from '../../base/json.ts'
import { inBackground, once } from '../../base/tasks.ts'
import type { Channel } from './channel.ts'
import { StallError } from './faults.ts'
import type { Http2Connection } from './http2.ts'

/** The way to one origin, direct or through a proxy. */
export interface Route {
  /** The host of the proxy, if there is one. */
  readonly proxy?: string
  /** `bulk` is for layers, which share no connection: over one HTTP/2 session they are several times slower. */
  channel(bulk: boolean): Promise<Channel>
  /** Opens connections ahead of need, for this many requests at once. */
  warm(requests: { small: number; bulk: number }): void
  /** After a stall: the shared connection may be dead without having said so. */
  dropSharedConnection(): void
  close(): void
}

const http1 = ['http/1.1']
const anyHttp = ['h2', 'http/1.1']
/** Servers drop a connection that says nothing, and not all of them say so. */
const spareLifetime = 5000
/** After this many, a request that a server turns away unprocessed goes over HTTP/1.1. */
const mostRefusals = 3
const mostFailedConnections = 2

function isProtocolFault(error: unknown): boolean {
  // nghttp2's error codes, by name or by number: protocol, flow control, frame size, compression, HTTP/1.1 required.
  return (
    systemCode(error) === 'ERR_HTTP2_ERROR' ||
    /NGHTTP2_(PROTOCOL|FLOW_CONTROL|FRAME_SIZE|COMPRESSION|HTTP_1_1)|error code (1|3|6|9|13)$/.test(messageOf(error))
  )
}

/** One HTTP/2 connection for small requests where the server offers it, and a pool of HTTP/1.1 ones for the rest. */
export class DirectRoute implements Route {
  readonly #origin: string
  readonly #dial: (protocols: string[]) => Promise<Socket>
  readonly #sockets = new Set<Socket>()
  readonly #spare: { socket: Promise<Socket>; since: number }[] = []
  /** The HTTP/1.1 connections that are open or opening, the spare ones among them. */
  #pooledCount = 0
  readonly #onFallBack: (reason: string) => void
  /** The HTTP/2 connections that have failed a request since the last answer. */
  readonly #failed = new Set<Http2Connection>()
  #hasHttp2 = true
  /** Resolves to nothing where the server has no HTTP/2. */
  #shared: Promise<Http2Connection | undefined> | undefined

  constructor(origin: string, dial: (protocols: string[]) => Promise<Socket>, onFallBack: (reason: string) => void) {
    this.#onFallBack = onFallBack
    this.#origin = origin
    this.#dial = async (protocols) => {
      const socket = await dial(protocols)
      this.#sockets.add(socket)
      return socket.once('close', () => this.#sockets.delete(socket))
    }
  }

  async channel(bulk: boolean): Promise<Channel> {
    return bulk ? this.#pool() : this.#sendSmall
  }

  readonly #sendSmall: Channel = async (request) => {
    for (let refusals = 0; refusals < mostRefusals; refusals++) {
      const connection = await this.#openConnection()
      if (!connection) break
      try {
        const answer = await connection.send(request)
        this.#failed.clear()
        return answer
      } catch (error) {
        if (isRecord(error) && error.isUnprocessed) continue
        const isGivenUp = request.signal.aborted && !(request.signal.reason instanceof StallError)
        if (isGivenUp || !this.#fallsBack(connection, error) || request.signal.aborted) throw error
        // These two may have had an effect, so it is for the caller to try again.
        if (request.method === 'POST' || request.method === 'PATCH') throw error
        break
      }
    }
    return (await this.#pool())(request)
  }

  /** Gives up HTTP/2 for this origin if the protocol itself has failed, or one connection after another has. */
  #fallsBack(connection: Http2Connection, error: unknown): boolean {
    this.#failed.add(connection)
    if (this.#hasHttp2 && (isProtocolFault(error) || this.#failed.size >= mostFailedConnections)) {
      this.#hasHttp2 = false
      this.#onFallBack(messageOf(error))
    }
    return !this.#hasHttp2
  }

  async #openConnection(): Promise<Http2Connection | undefined> {
    if (!this.#hasHttp2) return undefined
    const shared = this.#negotiated()
    const connection = await shared
    if (connection?.isOpen !== false) return connection
    if (this.#shared === shared) this.dropSharedConnection()
    return this.#negotiated()
  }

  warm({ small, bulk }: { small: number; bulk: number }): void {
    this.#fill(bulk)
    if (small > 0) inBackground(this.#negotiated().then((connection) => connection ?? this.#fill(small)))
  }

  dropSharedConnection(): void {
    this.#shared = undefined
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy()
  }

  #fill(count: number): void {
    for (let lacking = count - this.#pooledCount; lacking > 0; lacking--) this.#keep(this.#dial(http1))
  }

  #keep(socket: Promise<Socket>): void {
    this.#spare.push({ socket: this.#counted(socket), since: performance.now() })
  }

  #counted(socket: Promise<Socket>): Promise<Socket> {
    const gone = (): void => void this.#pooledCount--
    this.#pooledCount++
    socket.then((open) => open.once('close', gone), gone)
    return socket
  }

  #negotiated(): Promise<Http2Connection | undefined> {
    this.#shared ??= this.#negotiate().catch((error: unknown) => {
      this.dropSharedConnection()
      throw error
    })
    return this.#shared
  }

  async #negotiate(): Promise<Http2Connection | undefined> {
    const dialling = inBackground(this.#dial(anyHttp))
    // Both clients load while the handshake is on the wire.
    const [{ Http2Connection }] = await Promise.all([import('./http2.ts'), this.#pool()])
    const socket = await dialling
    if ((socket as TLSSocket).alpnProtocol === 'h2') return new Http2Connection(this.#origin, socket)
    this.#keep(dialling)
    return undefined
  }

  readonly #pool = once(async () => (await import('./http1.ts')).http1Channel(() => this.#nextSocket()))

  async #nextSocket(): Promise<Socket> {
    for (let spare = this.#spare.shift(); spare; spare = this.#spare.shift()) {
      const isFresh = performance.now() - spare.since < spareLifetime
      const socket = await spare.socket.catch(() => undefined)
      if (!socket) break
      if (isFresh && socket.readable && socket.writable) return socket
      socket.destroy()
    }
    return this.#counted(this.#dial(http1))
  }
}
