import type { Scopes } from './scopes.ts'
import type { AskTokenService, Token } from './token.ts'

export interface CachedToken {
  /** What was asked for; the grant may be narrower. */
  readonly scopes: Scopes
  readonly value: Promise<string>
  renewAt: number
}

/** The tokens of one credential at one registry. All who need the same scopes wait for the same request. */
export class TokenCache {
  readonly #tokens = new Set<CachedToken>()
  readonly #fetch: (scopes: Scopes, ask: AskTokenService) => Promise<Token>

  constructor(fetch: (scopes: Scopes, ask: AskTokenService) => Promise<Token>) {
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
