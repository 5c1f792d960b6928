import { EventEmitter, once } from 'node:events'
import type { Bytes } from './bytes.ts'
import { extentOf, savedTo } from './fs.ts'
import { collecting } from './garbage.ts'

/** A reader wakes for no less than this. */
const step = 1024 * 1024

/** A file that can be read while it is being written, so that a slow reader does not hold up the writer. */
export class GrowingFile {
  readonly #path: string
  readonly #signal: AbortSignal
  readonly #events = new EventEmitter().setMaxListeners(0)
  #size = 0
  #state: 'growing' | 'whole' | 'broken' = 'growing'

  constructor(path: string, signal: AbortSignal) {
    this.#path = path
    this.#signal = signal
  }

  get size(): number {
    return this.#size
  }

  /** Returns the size. */
  async write(bytes: Bytes): Promise<number> {
    try {
      for await (const chunk of savedTo(this.#path, bytes, this.#signal)) {
        this.#size += chunk.length
        this.#events.emit('change')
      }
      this.#state = 'whole'
      return this.#size
    } finally {
      if (this.#state !== 'whole') this.#state = 'broken'
      this.#events.emit('change')
    }
  }

  /** What is written so far, also after a failure. */
  async *readWritten(): Bytes {
    if (this.#size > 0) yield* extentOf(this.#path, this.#size, this.#signal).read()
  }

  async *read(): Bytes {
    for (let done = 0; this.#state !== 'whole' || done < this.#size; ) {
      if (this.#state === 'broken') throw new Error(`${this.#path} was not written to its end.`)
      const size = this.#size
      if (this.#state === 'growing' && size - done < step) await once(this.#events, 'change')
      else {
        for await (const chunk of collecting(extentOf(this.#path, size - done, this.#signal, done).read())) {
          done += chunk.length
          yield chunk
        }
        if (done < size) throw new Error(`${this.#path} has lost its end.`)
      }
    }
  }
}
