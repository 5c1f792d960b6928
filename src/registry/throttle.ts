import pLimit, { type LimitFunction } from 'p-limit'
import { sleep } from '../base/tasks.ts'

const longestPause = 30_000
export const fewAtOnce = 4

/** Spaces out all requests to a host once it has answered 429, and speeds up again as they succeed. */
export class Throttle {
  #gap = 0
  #nextStart = 0
  #lastSlowed = Number.NEGATIVE_INFINITY
  #gate: LimitFunction | undefined

  /** For the rest of the run, only a few requests await their answers at once. False if that was so already. */
  narrow(): boolean {
    if (this.#gate) return false
    this.#gate = pLimit(fewAtOnce)
    return true
  }

  /** A request whose body is a stream waits for a download, which must not be kept out by it. */
  async admit<T>(send: () => Promise<T>, isStreamed: boolean, signal: AbortSignal): Promise<T> {
    await this.#wait(signal)
    return this.#gate && !isStreamed ? this.#gate(send) : send()
  }

  async #wait(signal: AbortSignal): Promise<void> {
    const now = performance.now()
    const start = Math.max(now, this.#nextStart)
    this.#nextStart = start + this.#gap
    if (start > now) await sleep(start - now, signal)
  }

  slowDown(retryAfter = 0): void {
    const now = performance.now()
    if (retryAfter <= longestPause) this.#nextStart = Math.max(this.#nextStart, now + retryAfter)
    // Requests that were already under way all report the same overload.
    if (now - this.#lastSlowed < 200) return
    this.#lastSlowed = now
    this.#gap = Math.min(1000, Math.max(25, this.#gap * 2))
  }

  speedUp(): void {
    this.#gap = this.#gap < 2 ? 0 : this.#gap * 0.9
  }
}
