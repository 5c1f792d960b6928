/** Runs a limited number of tasks at once. The largest start first, because the last to end decides the total time. */
export class LargestFirst {
  readonly #waiting: { size: number; start(): void }[] = []
  #free: number

  constructor(atOnce: number) {
    this.#free = atOnce
  }

  async run<T>(size: number, task: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      const firstSmaller = this.#waiting.findIndex((other) => other.size < size)
      this.#waiting.splice(firstSmaller < 0 ? this.#waiting.length : firstSmaller, 0, { size, start })
      // The tasks that are asked for together must all be waiting before the first one starts.
      queueMicrotask(() => this.#startNext())
    })
    try {
      return await task()
    } finally {
      this.#free++
      this.#startNext()
    }
  }

  #startNext(): void {
    while (this.#free > 0 && this.#waiting.length > 0) {
      this.#free--
      this.#waiting.shift()?.start()
    }
  }
}
