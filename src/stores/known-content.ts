import { share } from '../base/tasks.ts'
import type { Digest } from '../oci/digest.ts'

/** Manifests and configs by digest, so that none is downloaded twice. It never says where they exist. */
export class KnownContent {
  readonly #bytes = new Map<Digest, Promise<Uint8Array>>()

  async get(digest: Digest): Promise<Uint8Array | undefined> {
    return this.#bytes.get(digest)?.catch(() => undefined)
  }

  /** `bytes` have been checked against `digest`. */
  add(digest: Digest, bytes: Uint8Array): void {
    this.#bytes.set(digest, Promise.resolve(bytes))
  }

  /** `download` checks the digest. Where another's download fails, this one is still tried. */
  async obtain(digest: Digest, download: () => Promise<Uint8Array>): Promise<Uint8Array> {
    while (this.#bytes.has(digest)) {
      const known = await this.get(digest)
      if (known) return known
    }
    return share(this.#bytes, digest, download)
  }
}
