import pLimit from 'p-limit'
import { streamOf } from '../../base/bytes.ts'
import { undefinedOn } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { remember } from '../../base/tasks.ts'
import type { HttpResponse } from '../net/exchange.ts'
import { hasStatus, lacksChallenge } from '../registry-error.ts'
import type { Attempt } from './attempt.ts'
import { sendWithToken, tokenRefusalAsValue } from './bearer.ts'
import { type Challenge, chooseChallenge } from './challenge.ts'
import { basicToken, type Credential, type CredentialSource } from './credential.ts'
import { PasswordCheck } from './password-check.ts'
import { type Access, repositoryScope, Scopes } from './scopes.ts'
import { type AskTokenService, fetchToken, type Token, TokenCache } from './token.ts'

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
  readonly #passwords = new Map<Credential, PasswordCheck<HttpResponse>>()
  /** The repositories that serve anybody, and have refused the credentials. */
  readonly #public = new Set<string>()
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

  /** zot answers 200 with a challenge where anybody may read some repositories. A login shows the others. */
  learnFromPing({ header }: Pick<HttpResponse, 'header'>): void {
    this.learn({ status: 401, header })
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
    if (this.#public.has(need.path) && need.access === 'pull') return this.#sendAs(undefined, undefined, need, attempt)
    let denial: HttpResponse | Error | undefined
    for (const source of this.#sourcesFor(need)) {
      const credential = await source.load()
      if (!credential) continue
      if (!(denial instanceof Error)) denial?.discard()
      attempt.tried.push(source.name)
      const outcome = await this.#sendAs(credential, source, need, attempt).catch(tokenRefusalAsValue)
      if (!(outcome instanceof Error) && !attempt.isDenial(outcome)) {
        this.#accepted.set(`${need.access} ${need.path}`, source)
        return outcome
      }
      // This login reads the repository, and the registry asks for no other: it refuses the path, not the user.
      const isKnownReader = need.access === 'pull' && this.#accepted.get(`pull ${need.path}`) === source
      if (isKnownReader && !(outcome instanceof Error) && lacksChallenge(outcome)) return outcome
      denial = outcome
    }
    if (!denial) return this.#sendAs(undefined, undefined, need, attempt)
    const anonymous = (denial instanceof Error || denial.status === 401) && (await this.#readIfPublic(need, attempt))
    if (anonymous && !(denial instanceof Error)) denial.discard()
    return anonymous || (denial instanceof Error ? Promise.reject(denial) : denial)
  }

  /** A stale login must not block a public image. Only content shows that it is public: a 404 may hide a private one. */
  async #readIfPublic(need: RequiredAccess, attempt: Attempt): Promise<HttpResponse | undefined> {
    if (need.access !== 'pull' || !need.path || this.#expected.get(need.path) === 'push') return undefined
    const response = await this.#sendAs(undefined, undefined, need, attempt).catch(undefinedOn('denied', 'refused'))
    if (!response || response.status >= 300) return void response?.discard()
    if (!this.#public.has(need.path))
      this.#log.warning(
        `The login from ${attempt.tried.join(', then ')} was refused, so ${need.path} is read without one. Renew or remove it.`,
      )
    this.#public.add(need.path)
    return response
  }

  #sendWithPassword(credential: Credential, authorization: string, attempt: Attempt): Promise<HttpResponse> {
    return remember(this.#passwords, credential, () => new PasswordCheck<HttpResponse>()).send(
      () => attempt.send(authorization),
      (response) =>
        response.status >= 500 || response.status === 429
          ? undefined
          : response.status !== 401 || !attempt.isDenial(response),
      async () => {
        const reply = await attempt.logIn(authorization)
        return reply.status === 401 ? () => ({ ...reply, body: streamOf(reply.bytes), discard: () => {} }) : undefined
      },
    )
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
      return basic ? this.#sendWithPassword(credential, `Basic ${basic}`, attempt) : attempt.send(undefined)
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
    const fetch = (scopes: string[], ask: AskTokenService): Promise<Token | Error> =>
      inTurn(() => fetchToken(challenge, scopes, credential, ask, this.#log)).catch(tokenRefusalAsValue)
    const isRefused = (outcome: Token | Error): boolean => hasStatus(outcome, 401, 403)
    const check = new PasswordCheck<Token | Error>()
    const logIn = (ask: AskTokenService) => (): Promise<(() => Token | Error) | undefined> =>
      fetch([], ask).then((outcome) => (isRefused(outcome) ? () => outcome : undefined))
    const obtain = async (scopes: Scopes, ask: AskTokenService): Promise<Token> => {
      const send = (): Promise<Token | Error> => fetch(scopes.list(), ask)
      const outcome = await (credential ? check.send(send, (first) => !isRefused(first), logIn(ask)) : send())
      return outcome instanceof Error ? Promise.reject(outcome) : outcome
    }
    return new TokenCache(obtain, async (ask) => (credential?.password ? check.confirm(logIn(ask)) : undefined))
  }
}
