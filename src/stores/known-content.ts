import { share } from '../base/tasks.ts'
import { type Digest, hasDigest } from '../oci/digest.ts'
import type { Cache } from './cache.ts'
import { ReadAhead } from './read-ahead.ts'

/** Manifests and configs by digest, so that none is downloaded twice. It never says where they exist. */
export class KnownContent {
  readonly smallLayers = new ReadAhead()
  readonly #bytes = new Map<Digest, Promise<Uint8Array>>()
  readonly #restored = new Set<Digest>()
  readonly #cache: Cache | undefined

  constructor(cache: Cache | undefined) {
    this.#cache = cache
  }

  /** Whether it may know content before this run has downloaded any. */
  get outlastsRun(): boolean {
    return this.#cache !== undefined
  }

  /** Whether an earlier run downloaded it, so that it may be gone by now. */
  isRestored(digest: Digest): boolean {
    return this.#restored.has(digest)
  }

  async get(digest: Digest): Promise<Uint8Array | undefined> {
    return (await this.#bytes.get(digest)?.catch(() => undefined)) ?? this.#restore(digest)
  }

  /** `bytes` have been checked against `digest`. */
  add(digest: Digest, bytes: Uint8Array): void {
    this.#bytes.set(digest, Promise.resolve(bytes))
    this.#save(digest, bytes)
  }

  /** `download` checks the digest. Where another's download fails, this one is still tried. */
  async obtain(digest: Digest, download: () => Promise<Uint8Array>): Promise<Uint8Array> {
    while (this.#bytes.has(digest)) {
      const known = await this.#bytes.get(digest)?.catch(() => undefined)
      if (known) return known
    }
    return share(this.#bytes, digest, async () => {
      const bytes = (await this.#restore(digest)) ?? (await download())
      this.#save(digest, bytes)
      return bytes
    })
  }

  async #restore(digest: Digest): Promise<Uint8Array | undefined> {
    const bytes = await this.#cache?.read('content', digest, (stored) =>
      hasDigest(stored, digest) ? stored : undefined,
    )
    if (bytes) this.#restored.add(digest)
    return bytes
  }

  /** The digest of a schema 1 manifest is not that of its bytes. */
  #save(digest: Digest, bytes: Uint8Array): void {
    if (this.#cache && hasDigest(bytes, digest)) this.#cache.write('content', digest, bytes)
  }
}
