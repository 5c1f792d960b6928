import { sleep } from '../base/tasks.ts'

const longestPause = 30_000

/** Spaces out all requests to a host once it has answered 429, and speeds up again as they succeed. */
export class Throttle {
  #gap = 0
  #nextStart = 0
  #lastSlowed = Number.NEGATIVE_INFINITY

  async wait(signal: AbortSignal): Promise<void> {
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
