import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import { inBackground, once } from '../../base/tasks.ts'
import type { Channel } from './channel.ts'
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

/** One HTTP/2 connection for small requests where the server offers it, and a pool of HTTP/1.1 ones for the rest. */
export class DirectRoute implements Route {
  readonly #origin: string
  readonly #dial: (protocols: string[]) => Promise<Socket>
  readonly #sockets = new Set<Socket>()
  readonly #spare: { socket: Promise<Socket>; since: number }[] = []
  /** The HTTP/1.1 connections that are open or opening, the spare ones among them. */
  #pooledCount = 0
  /** Resolves to nothing where the server has no HTTP/2. */
  #shared: Promise<Http2Connection | undefined> | undefined

  constructor(origin: string, dial: (protocols: string[]) => Promise<Socket>) {
    this.#origin = origin
    this.#dial = async (protocols) => {
      const socket = await dial(protocols)
      this.#sockets.add(socket)
      return socket.once('close', () => this.#sockets.delete(socket))
    }
  }

  async channel(bulk: boolean): Promise<Channel> {
    if (bulk) return this.#pool()
    const shared = this.#negotiated()
    const connection = await shared
    if (connection?.isOpen !== false) return connection?.send ?? this.#pool()
    if (this.#shared === shared) this.dropSharedConnection()
    return (await this.#negotiated())?.send ?? this.#pool()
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
