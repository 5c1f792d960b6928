import type { Bytes } from './bytes.ts'
import type { Log, Progress } from './log.ts'

/** Reports how far the blobs that must be streamed have come. A byte that is sent twice counts once. */
export class ProgressTracker {
  readonly #log: Log
  readonly #verb: Progress['verb']
  #doneBytes = 0
  #totalBytes = 0

  constructor(log: Log, verb: Progress['verb']) {
    this.#verb = verb
    this.#log = log
  }

  track(size: number): { count(bytes: Bytes): Bytes; finish(): void } {
    let reached = 0
    const advance = (done: number, total: number): void => {
      this.#doneBytes += done
      this.#totalBytes += total
      if (this.#doneBytes > 0)
        this.#log.progress({ verb: this.#verb, doneBytes: this.#doneBytes, totalBytes: this.#totalBytes })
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
