import type { Bytes } from '../base/bytes.ts'
import type { Log } from '../base/log.ts'

/** Reports how far the blobs that must be streamed have come. A byte that is sent twice counts once. */
export class Meter {
  readonly #log: Log
  #doneBytes = 0
  #totalBytes = 0

  constructor(log: Log) {
    this.#log = log
  }

  track(size: number): { count(bytes: Bytes): Bytes; finish(): void } {
    let reached = 0
    const advance = (done: number, total: number): void => {
      this.#doneBytes += done
      this.#totalBytes += total
      if (this.#doneBytes > 0) this.#log.progress({ doneBytes: this.#doneBytes, totalBytes: this.#totalBytes })
    }
    advance(0, size)
    return {
      async *count(bytes: Bytes): Bytes {
        let position = 0
        for await (const chunk of bytes) {
          position += chunk.length
          advance(Math.max(0, position - reached), 0)
          reached = Math.max(reached, position)
          yield chunk
        }
      },
      finish: () => advance(0, reached - size),
    }
  }
}
