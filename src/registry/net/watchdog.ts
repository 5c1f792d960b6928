import { StallError } from './faults.ts'

/** Fails a request that makes no progress. It stands still while the wait is on our side. */
export class Watchdog {
  readonly #stop = new AbortController()
  readonly #timer: NodeJS.Timeout
  readonly #release: () => void
  #paused = false

  constructor(timeout: number, outer: AbortSignal) {
    const forward = (): void => this.fail(outer.reason)
    outer.throwIfAborted()
    outer.addEventListener('abort', forward)
    this.#release = () => outer.removeEventListener('abort', forward)
    this.#timer = setTimeout(() => this.#paused || this.fail(new StallError(timeout)), timeout)
  }

  get signal(): AbortSignal {
    return this.#stop.signal
  }

  pause(): void {
    this.#paused = true
  }

  restart(): void {
    this.#paused = false
    this.#timer.refresh()
  }

  fail(reason: unknown): void {
    this.finish()
    this.#stop.abort(reason)
  }

  finish(): void {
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
