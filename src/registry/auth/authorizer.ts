import pLimit from 'p-limit'
import type { Log } from '../../base/log.ts'
import { remember } from '../../base/tasks.ts'
import type { HttpResponse } from '../net/exchange.ts'
import { hasStatus } from '../registry-error.ts'
import { type Challenge, chooseChallenge } from './challenge.ts'
import { basicToken, type Credential, type CredentialSource } from './credential.ts'
import type { Keychain } from './keychain.ts'
import { type Access, repositoryScope, Scopes } from './scopes.ts'
import { type AskTokenService, fetchToken } from './token.ts'
import { TokenCache } from './token-cache.ts'

/** What a request must be allowed to do. */
export interface Need {
  /** The repository, or '' for the registry as a whole. */
  readonly path: string
  readonly access: Access
  readonly scopes: readonly string[]
}

export interface Attempt {
  send(authorization: string | undefined): Promise<HttpResponse>
  /** Whether this answer is the registry's own refusal of who we are. */
  isDenial(response: HttpResponse): boolean
  /** Receives the name of each credential that is tried, for errors. */
  readonly tried: string[]
  askTokenService: AskTokenService
}

/** Keeps the token request's URL within what servers take. */
const mostScopes = 20
const anonymous: CredentialSource = { name: '', load: async () => undefined }

/** Answers the challenges of one registry. */
export class Authorizer {
  readonly #host: string
  readonly #keychain: Keychain
  readonly #log: Log
  readonly #expected = new Map<string, Access>()
  readonly #tokens = new Map<CredentialSource, TokenCache>()
  readonly #accepted = new Map<string, CredentialSource>()
  #challenge: Challenge | undefined

  constructor(host: string, keychain: Keychain, log: Log) {
    this.#host = host
    this.#keychain = keychain
    this.#log = log
  }

  /** Announces a repository, so that one token can serve the whole run. */
  expect(path: string, access: Access): void {
    if (this.#expected.get(path) !== 'push') this.#expected.set(path, access)
  }

  learn(response: Pick<HttpResponse, 'status' | 'header'>): void {
    if (response.status === 401)
      this.#challenge = chooseChallenge(response.header('www-authenticate')) ?? this.#challenge
  }

  /** Sends with each credential that may fit, until one is not denied. Returns the last answer. */
  async send(need: Need, attempt: Attempt): Promise<HttpResponse> {
    if (!this.#challenge) {
      const response = await attempt.send(undefined)
      if (attempt.isDenial(response)) this.learn(response)
      if (!attempt.isDenial(response) || !this.#challenge) return response
      response.discard()
    }
    let denial: HttpResponse | Error | undefined
    for (const source of [...this.#sourcesFor(need), anonymous]) {
      const credential = await source.load()
      if (source === anonymous ? denial : !credential) continue
      if (denial && !(denial instanceof Error)) denial.discard()
      if (credential) attempt.tried.push(source.name)
      try {
        const response = await this.#sendAs(source, credential, need, attempt)
        if (!attempt.isDenial(response)) {
          this.#accepted.set(`${need.access} ${need.path}`, source)
          return response
        }
        denial = response
      } catch (error) {
        if (!isTokenRefusal(error)) throw error
        denial = error
      }
    }
    if (denial === undefined || denial instanceof Error) throw denial
    return denial
  }

  #sourcesFor({ path, access }: Pick<Need, 'path' | 'access'>): CredentialSource[] {
    const accepted = this.#accepted.get(`${access} ${path}`)
    const sources = this.#keychain.sourcesFor({ host: this.#host, path })
    return accepted && accepted !== anonymous ? [...new Set([accepted, ...sources])] : sources
  }

  async #sendAs(
    source: CredentialSource,
    credential: Credential | undefined,
    need: Need,
    attempt: Attempt,
  ): Promise<HttpResponse> {
    if (credential?.registryToken) return attempt.send(`Bearer ${credential.registryToken}`)
    if (this.#challenge?.scheme === 'basic') {
      const basic = credential && basicToken(credential)
      return attempt.send(basic && `Basic ${basic}`)
    }
    const cache = remember(this.#tokens, source, () => this.#newCache(credential))
    const needed = new Scopes(need.scopes)
    const isExact = (scopes: Scopes): boolean => scopes.covers(needed) && needed.covers(scopes)
    let token = cache.find((scopes) => scopes.covers(needed))
    let isNew = !token
    token ??= cache.request(this.#widen(needed, source), attempt.askTokenService)
    for (let round = 1; ; round++) {
      const wasExact = isExact(token.scopes)
      const value = await token.value.catch((error: unknown) =>
        isTokenRefusal(error) && !wasExact ? undefined : Promise.reject(error),
      )
      if (value !== undefined) {
        const response = await attempt.send(`Bearer ${value}`)
        if (!attempt.isDenial(response)) return response
        this.learn(response)
        const demand = chooseChallenge(response.header('www-authenticate'))?.parameters
        for (const scope of demand?.get('scope')?.split(' ') ?? []) needed.add(scope)
        const error = demand?.get('error')
        const mayHaveExpired =
          response.status === 401 && (error === 'invalid_token' || (!isNew && error !== 'insufficient_scope'))
        if (round === 3 || (isExact(token.scopes) && !mayHaveExpired)) return response
        response.discard()
        if (mayHaveExpired) cache.drop(token)
        if (error === 'invalid_token' && round === 1 && !wasExact) {
          token =
            cache.find((scopes) => scopes.covers(needed)) ??
            cache.request(this.#widen(needed, source), attempt.askTokenService)
          continue
        }
      }
      // Some token services read only the first scope, or refuse all when they would refuse one.
      token = cache.find(isExact) ?? cache.request(new Scopes(needed.list()), attempt.askTokenService)
      isNew = true
    }
  }

  /** Adds the other repositories of this run for which the same credential comes first. */
  #widen(needed: Scopes, source: CredentialSource): Scopes {
    const scopes = new Scopes(needed.list())
    for (const [path, access] of [...this.#expected].slice(0, mostScopes)) {
      const first = this.#sourcesFor({ path, access })[0]
      if (source === anonymous || first === source) scopes.add(repositoryScope(path, access))
    }
    return scopes
  }

  #newCache(credential: Credential | undefined): TokenCache {
    // A refresh token may be replaced with each use, so such requests go one at a time.
    const inTurn = pLimit(credential?.identityToken ? 1 : Number.POSITIVE_INFINITY)
    return new TokenCache((scopes, ask) =>
      inTurn(() => fetchToken(this.#challenge as Challenge, scopes.list(), credential, ask, this.#log)),
    )
  }
}

function isTokenRefusal(error: unknown): error is Error {
  return hasStatus(error, 400, 401, 403, 404)
}
