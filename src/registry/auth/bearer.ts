import type { HttpResponse } from '../net/exchange.ts'
import { hasStatus } from '../registry-error.ts'
import type { Attempt } from './attempt.ts'
import { chooseChallenge } from './challenge.ts'
import { Scopes } from './scopes.ts'
import type { TokenCache } from './token.ts'

/** Room for a token that has expired, one that is too wide, and one that lacks a scope which the registry demands. */
const mostTokens = 4

/**
 * Sends with a token of one credential, and returns the last answer. Any token that covers `needed` comes first, or
 * else a new one for `widened()`. After a denial it asks for exactly what is needed, since some token services read
 * only the first scope, or refuse all when they would refuse one.
 */
export async function sendWithToken(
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
    if (reason !== 'invalid_token') await cache.confirmLogin(attempt.askTokenService)
    if (hasExpired) cache.drop(token)
    hasRenewed ||= hasExpired
    exactly ||= !hasExpired
  }
}

function isTokenRefusal(error: unknown): error is Error {
  return hasStatus(error, 400, 401, 403, 404) && error.forToken && !error.transient
}

export function tokenRefusalAsValue(error: unknown): Error {
  if (!isTokenRefusal(error)) throw error
  return error
}
