import { type Bytes, joined } from '../base/bytes.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'

const MiB = 1024 * 1024
/** A larger layer takes so long that two round trips more do not count. */
const largest = 4 * MiB
const budget = 32 * MiB

/** Small layers that are downloaded while the plan is being made. Each is kept in memory until its first use. */
export class ReadAhead {
  readonly #blobs = new Map<Digest, Promise<Buffer | undefined>>()
  readonly #seen = new Set<Digest>()
  #room = budget

  /** `download` checks the digest. */
  start({ digest, size }: Descriptor, download: () => Bytes): void {
    if (size > Math.min(largest, this.#room) || this.#seen.has(digest)) return
    this.#seen.add(digest)
    this.#room -= size
    this.#blobs.set(
      digest,
      joined(download()).catch(() => undefined),
    )
  }

  /** What was read ahead, or else `download`, which then also meets whatever went wrong. */
  async *take({ digest }: Descriptor, download: () => Bytes): Bytes {
    const early = this.#blobs.get(digest)
    this.#seen.add(digest)
    this.#blobs.delete(digest)
    const bytes = await early
    if (bytes) yield bytes
    else yield* download()
  }
}
