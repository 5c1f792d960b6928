import type { Limit } from '../base/limits.ts'
import type { RequiredAccess } from './auth/authorizer.ts'
import type { Method } from './net/channel.ts'
import type { Body } from './net/exchange.ts'
import type { FollowedRequest } from './net/follow.ts'

/** One request to a registry. */
export interface Call extends Pick<FollowedRequest, 'expectsRedirect' | 'onRedirect'> {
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
