import type { HttpResponse } from '../net/exchange.ts'
import { hasStatus } from '../registry-error.ts'
import type { AskTokenService } from './token.ts'

/** One request, which can be sent as often as logging in takes. */
export interface Attempt {
  send(authorization: string | undefined): Promise<HttpResponse>
  /** Whether this answer is the registry's own refusal of who we are. */
  isDenial(response: HttpResponse): boolean
  /** Receives the name of each credential that is tried, for errors. */
  readonly tried: string[]
  askTokenService: AskTokenService
}

export function isTokenRefusal(error: unknown): error is Error {
  return hasStatus(error, 400, 401, 403, 404) && error.forToken
}
