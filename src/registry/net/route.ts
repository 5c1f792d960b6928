import type { Socket } from 'node:net'
import type { TLSSocket } from 'node:tls'
import type { buildConnector, Dispatcher } from 'undici'
import { inBackground } from '../../base/tasks.ts'

/** The way to one origin, direct or through a proxy. */
export interface Route {
  /** `bulk` is for layers, which share no connection: over one HTTP/2 session they are several times slower. */
  dispatcher(bulk: boolean): Promise<Dispatcher>
  /** Opens connections ahead of need, for this many requests at once. */
  warm(requests: { small: number; bulk: number }): void
  /** After a stall: the shared connection may be dead without having said so. */
  distrust(): void
  close(): void
}

/** Timing is ours (see exchange.ts), since undici's own timers also run while we are the ones who wait. */
export const noTimeouts = { headersTimeout: 0, bodyTimeout: 0 }
const http1 = ['http/1.1']
const anyHttp = ['h2', 'http/1.1']

/** One HTTP/2 connection for small requests where the server offers it, and a pool of HTTP/1.1 ones for the rest. */
export class DirectRoute implements Route {
  readonly #origin: string
  readonly #dial: (protocols: string[]) => Promise<Socket>
  readonly #sockets = new Set<Socket>()
  readonly #spare: Promise<Socket>[] = []
  #pooledCount = 0
  #pool: Promise<Dispatcher> | undefined
  #small: Promise<{ dispatcher: Dispatcher; multiplexed: boolean }> | undefined

  constructor(origin: string, dial: (protocols: string[]) => Promise<Socket>) {
    this.#origin = origin
    this.#dial = async (protocols) => {
      const socket = await dial(protocols)
      this.#sockets.add(socket)
      return socket.once('close', () => this.#sockets.delete(socket))
    }
  }

  async dispatcher(bulk: boolean): Promise<Dispatcher> {
    return bulk ? this.#pooled() : (await this.#negotiated()).dispatcher
  }

  warm({ small, bulk }: { small: number; bulk: number }): void {
    this.#fill(bulk)
    if (small > 0) inBackground(this.#negotiated().then(({ multiplexed }) => multiplexed || this.#fill(small)))
  }

  distrust(): void {
    this.#small = undefined
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy()
  }

  #fill(count: number): void {
    for (; this.#pooledCount < count; this.#pooledCount++) this.#spare.push(inBackground(this.#dial(http1)))
  }

  #negotiated(): Promise<{ dispatcher: Dispatcher; multiplexed: boolean }> {
    this.#small ??= this.#negotiate().catch((error: unknown) => {
      this.#small = undefined
      throw error
    })
    return this.#small
  }

  async #negotiate(): Promise<{ dispatcher: Dispatcher; multiplexed: boolean }> {
    const dialling = inBackground(this.#dial(anyHttp))
    // undici loads while the handshake is on the wire.
    const { Client } = await import('./undici.ts')
    const socket = await dialling
    if ((socket as TLSSocket).alpnProtocol !== 'h2') {
      this.#spare.unshift(dialling)
      this.#pooledCount++
      return { dispatcher: await this.#pooled(), multiplexed: false }
    }
    const connect = connector([dialling], () => this.#dial(anyHttp))
    return { dispatcher: new Client(this.#origin, { ...noTimeouts, allowH2: true, connect }), multiplexed: true }
  }

  #pooled(): Promise<Dispatcher> {
    const connect = connector(this.#spare, () => {
      this.#pooledCount++
      return this.#dial(http1)
    })
    this.#pool ??= import('./undici.ts').then(({ Pool }) => new Pool(this.#origin, { ...noTimeouts, connect }))
    return this.#pool
  }
}

function connector(spare: Promise<Socket>[], dial: () => Promise<Socket>): buildConnector.connector {
  const take = async (): Promise<Socket> => {
    const socket = await spare.shift()?.catch(() => undefined)
    return socket?.readable && socket.writable ? socket : dial()
  }
  return (_options, done) => {
    take().then(
      (socket) => done(null, socket),
      (error: Error) => done(error, null),
    )
  }
}
