import { type Bytes, joined } from '../base/bytes.ts'
import { hasCode } from '../base/errors.ts'
import { inBackground } from '../base/tasks.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Store } from './store.ts'

const MiB = 1024 * 1024
/** A larger layer takes so long that two round trips more do not count. */
const largest = 4 * MiB
const budget = 32 * MiB

/** Small layers that are downloaded while the plan is being made. Each is kept in memory until its first use. */
export class ReadAhead {
  readonly #blobs = new Map<Digest, { source: Store; bytes: Promise<Buffer> }>()
  readonly #seen = new Set<Digest>()
  #room = budget

  /** `download` reads from `source`, and checks the digest. */
  start({ digest, size }: Descriptor, source: Store, download: () => Bytes): void {
    if (size > Math.min(largest, this.#room) || this.#seen.has(digest)) return
    this.#seen.add(digest)
    this.#room -= size
    this.#blobs.set(digest, { source, bytes: inBackground(joined(download())) })
  }

  /** What was read ahead, or else `download`. A layer that is damaged in this very source is not downloaded again. */
  async *take({ digest }: Descriptor, source: Store, download: () => Bytes): Bytes {
    const early = this.#blobs.get(digest)
    this.#seen.add(digest)
    this.#blobs.delete(digest)
    const bytes = await early?.bytes.catch((error: unknown) => {
      if (early.source === source && hasCode(error, 'invalid')) throw error
    })
    if (bytes) yield bytes
    else yield* download()
  }
}
