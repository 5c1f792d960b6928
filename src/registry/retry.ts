import { messageOf } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { sleep } from '../base/tasks.ts'
import { formatDuration } from '../base/units.ts'
import { NetworkError } from './net/faults.ts'
import { RegistryError } from './registry-error.ts'

/** `total` is for all the waits of one request together. A `Retry-After` beyond it fails at once. */
const usualWaits = { first: 200, longest: 15_000, total: 180_000 }
const rateLimitWaits = { first: 1000, longest: 90_000, total: 900_000 }

/** Decides, for one request, whether a failure deserves another try, and waits before it. */
export class RetryBudget {
  readonly #retries: number
  readonly #log: Log
  readonly #signal: AbortSignal
  #spent = 0
  #failures = 0
  #waited = 0

  constructor(retries: number, log: Log, signal: AbortSignal) {
    this.#retries = retries
    this.#log = log
    this.#signal = signal
  }

  /** Returns when it is time to try again; otherwise throws the error. `passing` marks one that its caller knows to pass. */
  async recover(error: unknown, passing = false): Promise<void> {
    const cost = costOf(error) ?? (passing ? 2 : undefined)
    if (cost === undefined || this.#spent >= this.#retries) throw error
    const waits = error instanceof RegistryError && error.isLongRateLimit ? rateLimitWaits : usualWaits
    const ceiling = Math.min(waits.longest, waits.first * 2 ** this.#failures++)
    const asked = error instanceof RegistryError ? (error.retryAfter ?? 0) : 0
    const wait = asked + ceiling * (0.5 + Math.random() / 2)
    this.#spent += cost
    this.#waited += wait
    if (this.#waited > waits.total) throw error
    this.#signal.throwIfAborted()
    this.#log.info(`Trying again in ${formatDuration(wait)}. ${messageOf(error)}`)
    await sleep(wait, this.#signal)
  }

  /** After progress: a long download may break more often than a short request may fail. */
  renew(): void {
    this.#spent = 0
    this.#failures = 0
    this.#waited = 0
  }

  async run<T>(attempt: () => Promise<T>, isPassing?: (error: unknown) => boolean): Promise<T> {
    for (;;) {
      try {
        return await attempt()
      } catch (error) {
        await this.recover(error, isPassing?.(error))
      }
    }
  }
}

/** How many of `retries` a failure uses up: stalls are slow, and a rate limit is the registry at work. */
function costOf(error: unknown): number | undefined {
  if (error instanceof NetworkError)
    return { reset: 1, stall: 2, unreachable: 1, 'not-tls': undefined, lasting: undefined }[error.kind]
  if (!(error instanceof RegistryError) || !error.transient || error.isOutOfQuota) return undefined
  return error.status === 429 || error.isLongRateLimit ? 0.5 : 1
}

export function isTransient(error: unknown): boolean {
  return costOf(error) !== undefined
}

/** Whether a write that failed so may have been made all the same. */
export function isInDoubt(error: unknown): boolean {
  if (error instanceof NetworkError) return error.kind === 'reset' || error.kind === 'stall'
  return error instanceof RegistryError && error.status >= 500 && !error.forToken
}
