import { StallError } from './faults.ts'

/** Node takes a longer one for 1 ms. */
const longestTimer = 2 ** 31 - 1

/** Fails a request that makes no progress. It stands still while the wait is on our side. */
export class Watchdog {
  readonly #stop = new AbortController()
  readonly #timeout: number
  #timer: NodeJS.Timeout | undefined
  #current: number | undefined
  readonly #release: () => void
  #paused = false
  #isFinished = false

  constructor(timeout: number, outer: AbortSignal) {
    const forward = (): void => this.fail(outer.reason)
    outer.throwIfAborted()
    outer.addEventListener('abort', forward)
    this.#release = () => outer.removeEventListener('abort', forward)
    this.#timeout = timeout
    this.restart()
  }

  get signal(): AbortSignal {
    return this.#stop.signal
  }

  pause(): void {
    this.#paused = true
  }

  restart(timeout = this.#timeout): void {
    this.#paused = false
    if (timeout === this.#current || this.#isFinished) return void this.#timer?.refresh()
    clearTimeout(this.#timer)
    this.#current = timeout
    this.#timer = setTimeout(() => this.#paused || this.fail(new StallError(timeout)), Math.min(timeout, longestTimer))
  }

  fail(reason: unknown): void {
    this.finish()
    this.#stop.abort(reason)
  }

  finish(): void {
    this.#isFinished = true
    clearTimeout(this.#timer)
    this.#release()
  }

  /** An abort does not reach a request that is still waiting for its connection. */
  race<T>(task: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.signal.addEventListener('abort', () => reject(this.signal.reason))
      task.then(resolve, reject)
    })
  }
}
