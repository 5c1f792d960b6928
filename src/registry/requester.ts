import { setMaxListeners } from 'node:events'
import type { Limit } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import type { Runtime } from '../base/runtime.ts'
import { remember } from '../base/tasks.ts'
import type { Attempt } from './auth/attempt.ts'
import { Authorizer, type RequiredAccess } from './auth/authorizer.ts'
import { chooseChallenge } from './auth/challenge.ts'
import type { Keychain } from './auth/keychain.ts'
import type { TokenRequest } from './auth/token.ts'
import type { Method } from './net/channel.ts'
import type { Body, HttpResponse } from './net/exchange.ts'
import { StallError } from './net/faults.ts'
import { type FollowedRequest, follow, type Reply, readReply } from './net/follow.ts'
import type { Network } from './net/network.ts'
import { type FailedCall, RegistryError } from './registry-error.ts'
import { fewAtOnce, Throttle } from './throttle.ts'

/** One request to a registry. */
export interface Call extends Pick<FollowedRequest, 'expectsRedirect' | 'onRedirect' | 'commitTimeout'> {
  /** Completes "Could not …" in errors. */
  readonly task: string
  readonly need: RequiredAccess
  readonly method: Method
  /** A path below /v2/, or a URL that the registry gave. */
  readonly target: string | URL
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: Body | undefined
  /** Any other status is an error. */
  readonly expect: readonly number[]
  readonly limit?: Limit
  readonly bulk?: boolean
  /** Follows no redirect to another origin. */
  readonly sameOriginOnly?: boolean
  /** Once sent, the answer is awaited even after a cancellation, so that its outcome is known. */
  readonly finishOnCancel?: boolean
}

/** Well inside the 7.5 s that GitHub's runner waits between SIGINT and SIGTERM. */
const cancelGrace = 4000

/** Makes one try at a call to one registry: waits for the throttle, logs in, follows redirects, and words a refusal. */
export class Requester {
  readonly authorizer: Authorizer
  readonly #host: string
  readonly #network: Network
  readonly #runtime: Runtime
  /** For the origins that requests are redirected to. They hold no credentials. */
  readonly #anonymous = new Map<string, Authorizer>()
  readonly #throttle = new Throttle()
  readonly #warnings: Warnings
  readonly #lateSignal: AbortSignal

  constructor(host: string, network: Network, keychain: Keychain) {
    const { runtime } = network
    this.authorizer = new Authorizer((path) => keychain.sourcesFor({ host, path }), runtime.log)
    this.#host = host
    this.#network = network
    this.#runtime = runtime
    this.#warnings = new Warnings(host, runtime.log)
    this.#lateSignal = delayed(runtime.signal, cancelGrace)
  }

  /** Fails unless the answer has a status that the call expects. */
  async request(base: URL, call: Call): Promise<HttpResponse> {
    const url = typeof call.target === 'string' ? new URL(`/v2/${call.target}`, base) : call.target
    const tried: string[] = []
    const send = (): Promise<HttpResponse> =>
      this.authorizer.send(call.need, this.#attempt(call, url, base, base.origin, tried))
    const isStreamed = call.body !== undefined && !(call.body instanceof Uint8Array)
    let response = await this.#throttle.admit(send, isStreamed, this.#runtime.signal)
    const { origin } = response.url
    if (origin !== base.origin && /GET|HEAD/.test(call.method) && asksForToken(response)) {
      // A vanity host redirects to a registry that wants a token even for public images.
      const anonymous = remember(this.#anonymous, origin, () => new Authorizer(() => [], this.#runtime.log))
      anonymous.learn(response)
      response.discard()
      response = await anonymous.send(call.need, this.#attempt(call, response.url, base, origin, []))
    }
    this.#warnings.show(response.header('warning'))
    if (call.expect.includes(response.status)) {
      this.#throttle.speedUp()
      return response
    }
    throw this.refusal(call, base, await readReply(response, call), { login: tried })
  }

  /** The error for an answer of `server`. One that asks for fewer requests also tightens the throttle. */
  refusal(
    { task, need, headers }: Pick<Call, 'task' | 'need' | 'headers'>,
    { origin }: URL,
    reply: Reply,
    { login, forToken }: Pick<FailedCall, 'login' | 'forToken'> = { login: [] },
  ): RegistryError {
    const { env } = this.#runtime
    const writing = need.access === 'push'
    const mediaType = headers?.['content-type']
    const error = new RegistryError({ task, host: this.#host, origin, writing, mediaType, login, forToken, env }, reply)
    if ((error.status === 429 || error.isLongRateLimit) && reply.url.origin === origin)
      this.#throttle.slowDown(error.retryAfter)
    if (error.isLongRateLimit && this.#throttle.narrow())
      this.#runtime.log.notice(
        `${this.#host} limits the rate of requests, which can last minutes. Waiting, and going on with at most ${fewAtOnce} at once.`,
      )
    return error
  }

  /** Only `origin` gets the authorization. */
  #attempt(call: Call, url: URL, registry: URL, origin: string, tried: string[]): Attempt {
    const send = (value: string | undefined, request: Call = call, to = url): Promise<HttpResponse> => {
      this.#runtime.signal.throwIfAborted()
      const authorization = value === undefined ? undefined : { origin, value }
      const signal = call.finishOnCancel ? this.#lateSignal : this.#runtime.signal
      return follow(this.#network, {
        headers: {},
        ...request,
        url: to,
        hidesPath: true,
        registry,
        authorization,
        signal,
      })
    }
    const login = { task: call.task, need: call.need, method: 'GET', target: '', expect: [] } as const
    return {
      tried,
      send,
      logIn: async (value) => {
        const reply = await readReply(await send(value, login, new URL('/v2/', registry)), login)
        const refusal = reply.status < 400 ? undefined : this.refusal(login, registry, reply)
        return refusal?.transient ? Promise.reject(refusal) : reply
      },
      isDenial: ({ status, url }) => (status === 401 || status === 403) && url.origin === origin,
      askTokenService: (request) => this.#askTokenService(registry, request, call, tried),
    }
  }

  async #askTokenService(base: URL, request: TokenRequest, call: Call, tried: string[]): Promise<Reply> {
    const task = `get a token to ${call.task}`
    const response = await follow(this.#network, { ...request, task, registry: base, signal: this.#runtime.signal })
    const reply = await readReply(response, { ...request, task })
    if (reply.status === 200) return reply
    throw this.refusal({ ...call, task }, request.url, reply, { login: tried, forToken: true })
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

/** The distribution spec's bound on all the warnings that a client shows. */
const mostCharacters = 4096

/** Shows what a registry says in `Warning: 299` headers, once each. */
class Warnings {
  readonly #host: string
  readonly #log: Log
  readonly #shown = new Set<string>()
  #characters = 0

  constructor(host: string, log: Log) {
    this.#host = host
    this.#log = log
  }

  show(header = ''): void {
    for (const [, quoted = ''] of header.matchAll(/(?:^|,)\s*299 \S+ "((?:[^"\\]|\\.)+)"/g)) {
      const text = quoted.replace(/\\(.)/g, '$1')
      if (this.#shown.has(text) || this.#characters + text.length > mostCharacters) continue
      this.#shown.add(text)
      this.#characters += text.length
      this.#log.warning(`${this.#host} says: ${text}`)
    }
  }
}
