import { setMaxListeners } from 'node:events'
import pLimit, { type LimitFunction } from 'p-limit'
import type { Runtime } from '../base/runtime.ts'
import { inBackground, once, remember } from '../base/tasks.ts'
import { dockerHub } from '../oci/reference.ts'
import type { Attempt } from './auth/attempt.ts'
import { Authorizer } from './auth/authorizer.ts'
import { chooseChallenge } from './auth/challenge.ts'
import type { Keychain } from './auth/keychain.ts'
import type { Access } from './auth/scopes.ts'
import type { TokenRequest } from './auth/token.ts'
import { BlobOrigin } from './blob-origin.ts'
import type { Call } from './call.ts'
import { greet } from './greeting.ts'
import type { HttpResponse } from './net/exchange.ts'
import { StallError } from './net/faults.ts'
import { follow, type Reply, readReply } from './net/follow.ts'
import type { Network } from './net/network.ts'
import { Pace } from './pace.ts'
import { type FailedCall, isHtml, RegistryError } from './registry-error.ts'
import { RetryBudget } from './retry.ts'
import { Warnings } from './warnings.ts'

export interface ClientSettings {
  readonly plainHttp: readonly string[]
  readonly concurrency: number
  readonly retries: number
}

/** Well inside the 7.5 s that GitHub's runner waits between SIGINT and SIGTERM. */
const cancelGrace = 4000
/** The most connections that are opened on a guess. */
const mostGuessed = 16

/** Speaks to one registry: finds its scheme, logs in, bounds and paces requests, and retries them. */
export class RegistryClient {
  readonly host: string
  readonly runtime: Runtime
  readonly #settings: ClientSettings
  readonly #network: Network
  readonly #authorizer: Authorizer
  /** For the origins that requests are redirected to. They hold no credentials. */
  readonly #guests = new Map<string, Authorizer>()
  readonly #pace = new Pace()
  readonly #slots: LimitFunction
  readonly #downloadSlots: LimitFunction
  readonly #warnings: Warnings
  readonly #lateSignal: AbortSignal
  readonly #blobOrigin: BlobOrigin
  /** The requests that wait for the greeting; nothing once it is over. */
  #early: number | undefined = 0

  constructor(host: string, settings: ClientSettings, network: Network, keychain: Keychain) {
    this.host = host
    this.runtime = network.runtime
    this.#settings = settings
    this.#network = network
    this.#authorizer = new Authorizer((path) => keychain.sourcesFor({ host, path }), this.runtime.log)
    this.#warnings = new Warnings(host, this.runtime.log)
    this.#slots = pLimit(settings.concurrency)
    // With a single slot, an upload would wait for ever for the download that feeds it.
    this.#downloadSlots = settings.concurrency === 1 ? pLimit(1) : this.#slots
    this.#lateSignal = delayed(this.runtime.signal, cancelGrace)
    this.#blobOrigin = new BlobOrigin(network)
  }

  expect(path: string, access: Access): void {
    this.#authorizer.expect(path, access)
  }

  /** Starts connecting, for about this many requests at once. */
  warm({ small, bulk }: { small: number; bulk: number }): void {
    const requests = { small: this.#atOnce(small), bulk: this.#atOnce(bulk) }
    inBackground(this.#greeted().then((base) => this.#network.route(base).warm(requests)))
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
    await this.#greeted()
    return this.retryBudget(mostRetries).run(() => this.sendOnce(call))
  }

  async sendOnce(call: Call): Promise<Reply> {
    const base = await this.#greeted()
    const reply = await this.#slots(async () => readReply(await this.#request(base, call), call, call.limit))
    // A login page says 200 to everything, a write included.
    if (reply.status === 200 && isHtml(reply)) throw this.#refusal(this.#describe(call, base, []), reply)
    return reply
  }

  /** For a blob, without retries. The request keeps its slot until `release` is called. */
  async open(call: Call): Promise<{ response: HttpResponse; release(): void }> {
    const base = await this.#greeted()
    const release = await new Promise<() => void>(
      (granted) => void this.#downloadSlots(() => new Promise<void>((done) => granted(done))),
    )
    try {
      const origin = this.#blobOrigin
      const response = await this.#request(base, {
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

  async #request(base: URL, call: Call): Promise<HttpResponse> {
    const url = typeof call.target === 'string' ? new URL(`/v2/${call.target}`, base) : call.target
    const tried: string[] = []
    await this.#pace.wait(this.runtime.signal)
    let response = await this.#authorizer.send(call.need, this.#attempt(call, url, base, base.origin, tried))
    const { origin } = response.url
    if (origin !== base.origin && /GET|HEAD/.test(call.method) && asksForToken(response)) {
      // A vanity host redirects to a registry that wants a token even for public images.
      const guest = remember(this.#guests, origin, () => new Authorizer(() => [], this.runtime.log))
      guest.learn(response)
      response.discard()
      response = await guest.send(call.need, this.#attempt(call, response.url, base, origin, []))
    }
    this.#warnings.show(response.header('warning'))
    if (call.expect.includes(response.status)) {
      this.#pace.speedUp()
      return response
    }
    throw this.#refusal(this.#describe(call, base, tried), await readReply(response, call))
  }

  /** Only `origin` gets the authorization. */
  #attempt(call: Call, url: URL, registry: URL, origin: string, tried: string[]): Attempt {
    return {
      tried,
      isDenial: ({ status, url }) => (status === 401 || status === 403) && url.origin === origin,
      askTokenService: (request) => this.#askTokenService(registry, request, call, tried),
      send: (value) => {
        this.runtime.signal.throwIfAborted()
        const authorization = value === undefined ? undefined : { origin, value }
        const signal = call.finishOnCancel ? this.#lateSignal : this.runtime.signal
        return follow(this.#network, { headers: {}, ...call, url, hidesPath: true, registry, authorization, signal })
      },
    }
  }

  async #askTokenService(base: URL, request: TokenRequest, call: Call, tried: string[]): Promise<Reply> {
    const task = `get a token to ${call.task}`
    const response = await follow(this.#network, { ...request, task, registry: base, signal: this.runtime.signal })
    const reply = await readReply(response, { ...request, task })
    if (reply.status === 200) return reply
    throw this.#refusal({ ...this.#describe(call, request.url, tried), task, forToken: true }, reply)
  }

  /** The registry's URL, once a first request has shown its scheme and how to log in. A failure is final. */
  readonly #greeted = once(async (): Promise<URL> => {
    const { base, reply } = await greet(this.#network, this.#firstUrl(), this.retryBudget(), (call, answer) =>
      this.#refusal(this.#describe(call, call.url, []), answer),
    ).finally(() => {
      this.#early = undefined
    })
    if (reply.url.origin === base.origin) this.#authorizer.learn(reply)
    return base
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
    const scheme = this.#settings.plainHttp.includes(this.host) ? 'http' : 'https'
    return new URL(`${scheme}://${this.host === dockerHub ? 'registry-1.docker.io' : this.host}`)
  }

  #refusal(call: FailedCall, reply: Reply): RegistryError {
    const error = new RegistryError(call, reply)
    if (error.status === 429 && reply.url.origin === call.origin) this.#pace.slowDown(error.retryAfter)
    return error
  }

  #describe(
    { task, need, headers }: Pick<Call, 'task' | 'need' | 'headers'>,
    server: URL,
    login: string[],
  ): FailedCall {
    return {
      task,
      host: this.host,
      origin: server.origin,
      writing: need.access === 'push',
      mediaType: headers?.['content-type'],
      login,
      env: this.runtime.env,
    }
  }
}

function asksForToken({ status, header }: HttpResponse): boolean {
  return status === 401 && chooseChallenge(header('www-authenticate'))?.scheme === 'bearer'
}

function delayed(signal: AbortSignal, milliseconds: number): AbortSignal {
  const late = new AbortController()
  setMaxListeners(0, late.signal)
  signal.addEventListener('abort', () =>
    setTimeout(() => late.abort(new StallError(milliseconds)), milliseconds).unref(),
  )
  return late.signal
}
