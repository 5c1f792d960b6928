import pLimit from 'p-limit'
import type { Log } from '../../base/log.ts'
import { remember } from '../../base/tasks.ts'
import type { HttpResponse } from '../net/exchange.ts'
import { hasStatus } from '../registry-error.ts'
import { type Challenge, chooseChallenge } from './challenge.ts'
import { basicToken, type Credential, type CredentialSource } from './credential.ts'
import { type Access, repositoryScope, Scopes } from './scopes.ts'
import { type AskTokenService, fetchToken, TokenCache } from './token.ts'

/** One request, which can be sent as often as logging in takes. */
export interface Attempt {
  send(authorization: string | undefined): Promise<HttpResponse>
  /** Whether this answer is the registry's own refusal of who we are. */
  isDenial(response: HttpResponse): boolean
  /** Receives the name of each credential that is tried, for errors. */
  readonly tried: string[]
  askTokenService: AskTokenService
}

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

/** Room for a token that has expired, one that is too wide, and one that lacks a scope which the registry demands. */
const mostTokens = 4

/**
 * Sends with a token of one credential, and returns the last answer. Any token that covers `needed` comes first, or
 * else a new one for `widened()`. After a denial it asks for exactly what is needed, since some token services read
 * only the first scope, or refuse all when they would refuse one.
 */
async function sendWithToken(
  cache: TokenCache,
  needed: Scopes,
  widened: () => Scopes,
  attempt: Attempt,
): Promise<HttpResponse> {
  let exactly = false
  let hasRenewed = false
  for (let round = 1; ; round++) {
    const cached = cache.find((scopes) => (exactly ? scopes.equals(needed) : scopes.covers(needed)))
    const token = cached ?? cache.request(exactly ? new Scopes(needed.list()) : widened(), attempt.askTokenService)
    const value = await token.value.catch((error: unknown) =>
      isTokenRefusal(error) && !token.scopes.equals(needed) ? undefined : Promise.reject(error),
    )
    if (value === undefined) {
      exactly = true
      continue
    }
    const response = await attempt.send(`Bearer ${value}`)
    if (!attempt.isDenial(response)) return response
    const demand = chooseChallenge(response.header('www-authenticate'))?.parameters
    for (const scope of demand?.get('scope')?.split(' ') ?? []) needed.add(scope)
    const reason = demand?.get('error')
    // Many registries give no reason, and then a token that has been used before may simply be too old.
    const hasExpired: boolean =
      !hasRenewed && response.status === 401 && (reason ? reason === 'invalid_token' : !!cached)
    if (round >= mostTokens || (!hasExpired && token.scopes.equals(needed))) return response
    response.discard()
    if (hasExpired) cache.drop(token)
    hasRenewed ||= hasExpired
    exactly ||= !hasExpired
  }
}

function isTokenRefusal(error: unknown): error is Error {
  return hasStatus(error, 400, 401, 403, 404) && error.forToken
}
