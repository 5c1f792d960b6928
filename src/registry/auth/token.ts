import { StitchError } from '../../base/errors.ts'
import { isRecord, tryParseJson } from '../../base/json.ts'
import type { Log } from '../../base/log.ts'
import type { FollowedRequest, Reply } from '../net/follow.ts'
import { hasStatus } from '../registry-error.ts'
import type { Challenge } from './challenge.ts'
import { basicToken, type Credential } from './credential.ts'
import type { Scopes } from './scopes.ts'

export type TokenRequest = Pick<
  FollowedRequest,
  'method' | 'url' | 'headers' | 'body' | 'authorization' | 'sameOriginOnly'
>

/** Sends a request to the token service, and throws unless it succeeds. */
export type AskTokenService = (request: TokenRequest) => Promise<Reply>

export interface Token {
  readonly value: string
  /** In milliseconds. */
  readonly lifetime: number
}

/** https://distribution.github.io/distribution/spec/auth/token/ and its OAuth2 variant. */
export async function fetchToken(
  challenge: Challenge,
  scopes: string[],
  credential: Credential | undefined,
  ask: AskTokenService,
  log: Log,
): Promise<Token> {
  const realm = challenge.parameters.get('realm') ?? ''
  if (!URL.canParse(realm)) {
    throw new StitchError('refused', 'The registry names a token service that is not a URL.', {
      remedy: "Check the registry's auth realm.",
    })
  }
  const service = challenge.parameters.get('service')
  const common: [string, string][] = service ? [['service', service]] : []
  const byGet = (): Promise<Reply> => {
    const url = new URL(realm)
    for (const [name, value] of common) url.searchParams.set(name, value)
    for (const scope of scopes) url.searchParams.append('scope', scope)
    const basic =
      credential &&
      basicToken({ username: credential.username, password: credential.password || credential.identityToken })
    if (basic) log.secret(basic)
    return ask({
      method: 'GET',
      url,
      headers: {},
      authorization: basic ? { origin: url.origin, value: `Basic ${basic}` } : undefined,
    })
  }
  const byPost = (refreshToken: string): Promise<Reply> => {
    const form = new URLSearchParams([
      ...common,
      ['grant_type', 'refresh_token'],
      ['refresh_token', refreshToken],
      ['client_id', 'oci-stitch'],
      ['scope', scopes.join(' ')],
    ])
    const headers = { 'content-type': 'application/x-www-form-urlencoded' }
    return ask({
      method: 'POST',
      url: new URL(realm),
      headers,
      body: Buffer.from(form.toString()),
      sameOriginOnly: true,
    }).catch((error: unknown) =>
      hasStatus(error, 404, 405) || (credential?.password && hasStatus(error, 400, 401))
        ? byGet()
        : Promise.reject(error),
    )
  }
  const reply = await (credential?.identityToken ? byPost(credential.identityToken) : byGet())
  return readToken(reply, credential, log)
}

function readToken(reply: Reply, credential: Credential | undefined, log: Log): Token {
  const json = tryParseJson(reply.bytes)
  const fields = isRecord(json) ? json : {}
  const value = fields.token || fields.access_token
  if (typeof value !== 'string' || !/^[!-~]+$/.test(value)) {
    throw new StitchError('refused', `The token service at ${reply.url.host} gave no usable token.`, {
      remedy: 'A proxy or login page may have answered in its place. Check HTTPS_PROXY and NO_PROXY.',
    })
  }
  log.secret(value)
  if (typeof fields.refresh_token === 'string' && fields.refresh_token && credential?.identityToken) {
    log.secret(fields.refresh_token)
    credential.identityToken = fields.refresh_token
  }
  return { value, lifetime: (Number(fields.expires_in) > 0 ? Number(fields.expires_in) : 60) * 1000 }
}

interface CachedToken {
  /** What was asked for; the grant may be narrower. */
  readonly scopes: Scopes
  readonly value: Promise<string>
  renewAt: number
}

/** The tokens of one credential at one registry. All who need the same scopes wait for the same request. */
export class TokenCache {
  readonly #tokens = new Set<CachedToken>()
  readonly #fetch: (scopes: Scopes, ask: AskTokenService) => Promise<Token>

  /** Finds out whether the password is right. Harbor answers a wrong one with a token that allows nothing. */
  readonly confirmLogin: (ask: AskTokenService) => Promise<void>

  constructor(
    fetch: (scopes: Scopes, ask: AskTokenService) => Promise<Token>,
    confirmLogin: TokenCache['confirmLogin'],
  ) {
    this.confirmLogin = confirmLogin
    this.#fetch = fetch
  }

  /** The newest live token that fits. */
  find(fits: (scopes: Scopes) => boolean): CachedToken | undefined {
    const now = performance.now()
    for (const token of this.#tokens) if (token.renewAt <= now) this.drop(token)
    return [...this.#tokens].findLast((token) => fits(token.scopes))
  }

  request(scopes: Scopes, ask: AskTokenService): CachedToken {
    const value = this.#fetch(scopes, ask).then(({ value, lifetime }) => {
      token.renewAt = performance.now() + lifetime - Math.min(lifetime / 4, 30_000)
      return value
    })
    const token: CachedToken = { scopes, value, renewAt: Number.POSITIVE_INFINITY }
    value.catch(() => this.drop(token))
    this.#tokens.add(token)
    return token
  }

  drop(token: CachedToken): void {
    this.#tokens.delete(token)
  }
}
