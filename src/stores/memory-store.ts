import { type Bytes, streamOf } from '../base/bytes.ts'
import { StitchError } from '../base/errors.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type Digest, digestOf } from '../oci/digest.ts'
import { type Manifest, parseManifest } from '../oci/manifest.ts'
import type { Store } from './store.ts'

/** Small content that we have made ourselves. */
export class MemoryStore implements Store {
  readonly name: string
  readonly canBeSparse = true
  readonly #content = new Map<Digest, Uint8Array>()

  constructor(name: string) {
    this.name = name
  }

  add(mediaType: string, bytes: Uint8Array): Descriptor {
    const digest = digestOf(bytes)
    this.#content.set(digest, bytes)
    return { mediaType, digest, size: bytes.length }
  }

  async has({ digest }: Descriptor): Promise<boolean> {
    return this.#content.has(digest)
  }

  async manifest({ digest, mediaType }: Descriptor): Promise<Manifest> {
    return parseManifest(this.#get(digest), { description: `${this.name}@${digest}`, digest, mediaType })
  }

  async *blob({ digest }: Descriptor): Bytes {
    yield* streamOf(this.#get(digest))
  }

  #get(digest: Digest): Uint8Array {
    const bytes = this.#content.get(digest)
    if (!bytes) throw new StitchError('not-found', `${this.name} does not hold ${digest}.`)
    return bytes
  }
}
