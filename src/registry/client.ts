import pLimit, { type LimitFunction } from 'p-limit'
import type { Runtime } from '../base/runtime.ts'
import { inBackground, once } from '../base/tasks.ts'
import type { Keychain } from './auth/keychain.ts'
import type { Access } from './auth/scopes.ts'
import { registryUrl } from './net/addresses.ts'
import type { HttpResponse } from './net/exchange.ts'
import { type Reply, readReply } from './net/follow.ts'
import type { Network } from './net/network.ts'
import { ping } from './ping.ts'
import { isHtml } from './registry-error.ts'
import { type Call, Requester } from './requester.ts'
import { RetryBudget } from './retry.ts'

export interface ClientSettings {
  readonly plainHttp: readonly string[]
  readonly concurrency: number
  readonly retries: number
}

/** The most connections that are opened on a guess. */
const mostGuessed = 16

/** Speaks to one registry: finds its scheme, connects ahead, bounds the requests at once, and retries them. */
export class RegistryClient {
  readonly host: string
  readonly runtime: Runtime
  readonly #settings: ClientSettings
  readonly #network: Network
  readonly #requester: Requester
  readonly #slots: LimitFunction
  readonly #downloadSlots: LimitFunction
  readonly #blobOrigin: BlobOrigin
  /** The requests that wait for the ping; nothing once it is over. */
  #early: number | undefined = 0

  constructor(host: string, settings: ClientSettings, network: Network, keychain: Keychain) {
    this.host = host
    this.runtime = network.runtime
    this.#settings = settings
    this.#network = network
    this.#requester = new Requester(host, network, keychain)
    this.#slots = pLimit(settings.concurrency)
    // With a single slot, an upload would wait for ever for the download that feeds it.
    this.#downloadSlots = settings.concurrency === 1 ? pLimit(1) : this.#slots
    this.#blobOrigin = new BlobOrigin(network, this.#firstUrl())
  }

  expect(path: string, access: Access): void {
    this.#requester.authorizer.expect(path, access)
  }

  /** Starts connecting, for about this many requests at once. */
  warm({ small, bulk }: { small: number; bulk: number }): void {
    const requests = { small: this.#atOnce(small), bulk: this.#atOnce(bulk) }
    inBackground(this.#baseUrl().then((base) => this.#network.route(base).warm(requests)))
  }

  warmDownloads(count: number): void {
    this.warm({ small: count, bulk: 0 })
    this.#blobOrigin.warm(this.#atOnce(count))
  }

  retryBudget(most = Number.POSITIVE_INFINITY): RetryBudget {
    return new RetryBudget(Math.min(most, this.#settings.retries), this.runtime.log, this.runtime.signal)
  }

  async send(call: Call, mostRetries?: number): Promise<Reply> {
    this.#warmEarly()
    await this.#baseUrl()
    return this.retryBudget(mostRetries).run(() => this.sendOnce(call))
  }

  async sendOnce(call: Call): Promise<Reply> {
    const base = await this.#baseUrl()
    const reply = await this.#slots(async () => readReply(await this.#requester.request(base, call), call, call.limit))
    // A login page says 200 to everything, a write included.
    if (reply.status === 200 && isHtml(reply)) throw this.#requester.refusal(call, base, reply)
    return reply
  }

  /** For a blob, without retries. The request keeps its slot until `release` is called. */
  async open(call: Call): Promise<{ response: HttpResponse; release(): void }> {
    const base = await this.#baseUrl()
    const release = await new Promise<() => void>(
      (granted) => void this.#downloadSlots(() => new Promise<void>((done) => granted(done))),
    )
    try {
      const origin = this.#blobOrigin
      const response = await this.#requester.request(base, {
        ...call,
        expectsRedirect: origin.isOtherThan(base),
        onRedirect: origin.learn,
      })
      origin.learn(response.url)
      return { response, release }
    } catch (error) {
      release()
      throw error
    }
  }

  /** The registry's URL, once a first request has shown its scheme and how to log in. A failure is final. */
  readonly #baseUrl = once(async (): Promise<URL> => {
    try {
      const { base, reply } = await ping(this.#network, this.#firstUrl(), this.retryBudget(), this.#requester)
      if (reply.url.origin === base.origin) this.#requester.authorizer.learnFromPing(reply)
      return base
    } finally {
      this.#early = undefined
    }
  })

  /** Without HTTP/2 each waiting request needs a connection, and what follows from it more. They open during the login. */
  #warmEarly(): void {
    if (this.#early === undefined) return
    const waiting = ++this.#early
    const small = this.#atOnce(Math.max(waiting, Math.min(4 * waiting, mostGuessed)))
    this.#network.route(this.#firstUrl()).warm({ small, bulk: 0 })
  }

  #atOnce(requests: number): number {
    return Math.min(requests, this.#settings.concurrency)
  }

  #firstUrl(): URL {
    return registryUrl(this.host, this.#settings.plainHttp)
  }
}

/** Where a registry's blobs come from: itself, or the storage that it redirects to. The latest download shows which. */
class BlobOrigin {
  readonly #network: Network
  readonly #registry: URL
  #url: URL | undefined
  #wanted = 0

  constructor(network: Network, registry: URL) {
    this.#network = network
    this.#registry = registry
  }

  isOtherThan({ origin }: URL): boolean {
    return this.#url !== undefined && this.#url.origin !== origin
  }

  /** `url` has passed the guard. */
  readonly learn = (url: URL): void => {
    this.#url = url
    // The request that has shown the place connects first, since the plan waits for it.
    setImmediate(() => this.warm(this.#wanted))
  }

  /** Connects for this many large downloads, as soon as it is known where to. */
  warm(downloads: number): void {
    this.#wanted = this.#url ? 0 : downloads
    if (this.#url) this.#network.route(this.#url, this.#registry).warm({ small: 0, bulk: downloads })
  }
}
