import type { HttpResponse } from '../net/exchange.ts'
import type { Reply } from '../net/follow.ts'
import type { AskTokenService } from './token.ts'

/** One request, which can be sent as often as logging in takes. */
export interface Attempt {
  send(authorization: string | undefined): Promise<HttpResponse>
  /** Asks for `/v2/`, which needs a login and no right. */
  logIn(authorization: string): Promise<Reply>
  /** Whether this answer is the registry's own refusal of who we are. */
  isDenial(response: HttpResponse): boolean
  /** Receives the name of each credential that is tried, for errors. */
  readonly tried: string[]
  askTokenService: AskTokenService
}
