import pLimit from 'p-limit'
import type { Log } from '../../base/log.ts'
import { remember } from '../../base/tasks.ts'
import type { HttpResponse } from '../net/exchange.ts'
import { type Attempt, isTokenRefusal } from './attempt.ts'
import { sendWithToken } from './bearer.ts'
import { type Challenge, chooseChallenge } from './challenge.ts'
import { basicToken, type Credential, type CredentialSource } from './credential.ts'
import { type Access, repositoryScope, Scopes } from './scopes.ts'
import { fetchToken } from './token.ts'
import { TokenCache } from './token-cache.ts'

/** What a request must be allowed to do. */
export interface RequiredAccess {
  /** The repository, or '' for the registry as a whole. */
  readonly path: string
  readonly access: Access
  readonly scopes: readonly string[]
}

/** Keeps the token request's URL within what servers take. */
const mostScopes = 20

/** Answers the challenges of one registry. */
export class Authorizer {
  readonly #sourcesAt: (path: string) => CredentialSource[]
  readonly #log: Log
  readonly #expected = new Map<string, Access>()
  /** The key `undefined` is the anonymous user. */
  readonly #tokens = new Map<Credential | undefined, TokenCache>()
  readonly #accepted = new Map<string, CredentialSource>()
  #challenge: Challenge | undefined

  /** `sourcesAt` gives the credentials that may fit a repository, in the order to try them. */
  constructor(sourcesAt: (path: string) => CredentialSource[], log: Log) {
    this.#sourcesAt = sourcesAt
    this.#log = log
  }

  /** Announces a repository, so that one token can serve the whole run. */
  expect(path: string, access: Access): void {
    if (this.#expected.get(path) !== 'push') this.#expected.set(path, access)
  }

  learn({ status, header }: Pick<HttpResponse, 'status' | 'header'>): void {
    if (status === 401) this.#challenge = chooseChallenge(header('www-authenticate')) ?? this.#challenge
  }

  /** Sends with each credential that may fit until one is not denied, or anonymously if there is none. */
  async send(need: RequiredAccess, attempt: Attempt): Promise<HttpResponse> {
    if (!this.#challenge) {
      const response = await attempt.send(undefined)
      if (attempt.isDenial(response)) this.learn(response)
      if (!attempt.isDenial(response) || !this.#challenge) return response
      response.discard()
    }
    let denial: HttpResponse | Error | undefined
    for (const source of this.#sourcesFor(need)) {
      const credential = await source.load()
      if (!credential) continue
      if (!(denial instanceof Error)) denial?.discard()
      attempt.tried.push(source.name)
      const outcome = await this.#sendAs(credential, source, need, attempt).catch((error: unknown) =>
        isTokenRefusal(error) ? error : Promise.reject(error),
      )
      if (!(outcome instanceof Error) && !attempt.isDenial(outcome)) {
        this.#accepted.set(`${need.access} ${need.path}`, source)
        return outcome
      }
      denial = outcome
    }
    if (denial instanceof Error) throw denial
    return denial ?? this.#sendAs(undefined, undefined, need, attempt)
  }

  #sourcesFor({ path, access }: Pick<RequiredAccess, 'path' | 'access'>): CredentialSource[] {
    const accepted = this.#accepted.get(`${access} ${path}`)
    return [...new Set([...(accepted ? [accepted] : []), ...this.#sourcesAt(path)])]
  }

  #sendAs(
    credential: Credential | undefined,
    source: CredentialSource | undefined,
    need: RequiredAccess,
    attempt: Attempt,
  ): Promise<HttpResponse> {
    if (credential?.registryToken) return attempt.send(`Bearer ${credential.registryToken}`)
    const challenge = this.#challenge
    if (challenge?.scheme !== 'bearer') {
      const basic = credential && basicToken(credential)
      return attempt.send(basic && `Basic ${basic}`)
    }
    const cache = remember(this.#tokens, credential, () => this.#newCache(challenge, credential))
    return sendWithToken(cache, new Scopes(need.scopes), () => this.#widen(need, source), attempt)
  }

  /** Adds the other repositories of this run for which the same credential comes first. */
  #widen(need: RequiredAccess, source: CredentialSource | undefined): Scopes {
    const scopes = new Scopes(need.scopes)
    for (const [path, access] of [...this.#expected].slice(0, mostScopes)) {
      if (!source || this.#sourcesFor({ path, access })[0] === source) scopes.add(repositoryScope(path, access))
    }
    return scopes
  }

  #newCache(challenge: Challenge, credential: Credential | undefined): TokenCache {
    // A refresh token may be replaced with each use, so such requests go one at a time.
    const inTurn = pLimit(credential?.identityToken ? 1 : Number.POSITIVE_INFINITY)
    return new TokenCache((scopes, ask) =>
      inTurn(() => fetchToken(challenge, scopes.list(), credential, ask, this.#log)),
    )
  }
}
