import type { Bytes } from '../../base/bytes.ts'
import { StitchError } from '../../base/errors.ts'
import { formatSize } from '../../base/units.ts'

const allowance = 256 * 1024 * 1024

/** Stops what would unpack without end: `ratio` times the packed size, and an allowance for small files, is the most. */
export class InflationGuard {
  readonly #description: string
  readonly #most: number

  constructor(description: string, packedSize: number, ratio: number) {
    this.#description = description
    this.#most = allowance + packedSize * ratio
  }

  check(size: number): void {
    if (size <= this.#most) return
    throw new StitchError(
      'limit',
      `${this.#description} unpacks to more than ${formatSize(this.#most)}, which is past the limit for a compressed file of its size.`,
      { remedy: 'If you trust it, unpack it yourself: what is not compressed has no limit.' },
    )
  }

  async *watch(bytes: Bytes): Bytes {
    let size = 0
    for await (const chunk of bytes) {
      size += chunk.length
      this.check(size)
      yield chunk
    }
  }
}
