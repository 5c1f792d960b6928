import pLimit from 'p-limit'
import { type Bytes, collect, streamOf } from '../../base/bytes.ts'
import { StitchError } from '../../base/errors.ts'
import type { Extent } from '../../base/fs.ts'
import { limits } from '../../base/limits.ts'
import { share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { algorithmOf, corruptError, type Digest, hexOf, verified } from '../../oci/digest.ts'
import { type Manifest, parseManifest } from '../../oci/manifest.ts'
import type { ImageName, Store } from '../store.ts'

export function blobPath(digest: Digest): string {
  return `blobs/${algorithmOf(digest)}/${hexOf(digest)}`
}

export function extentInMemory(bytes: Uint8Array): Extent {
  return { size: bytes.length, read: () => streamOf(bytes) }
}

/** Content on disk. */
export abstract class FileStore implements Store {
  readonly name: string
  readonly path: string
  readonly canBeSparse = true
  readonly #manifests = new Map<string, Promise<Manifest>>()
  /** An index.json may list more manifests than a process may have files open. */
  readonly #reading = pLimit(16)

  constructor(name: string, path: string) {
    this.name = name
    this.path = path
  }

  protected abstract find(digest: Digest): Promise<Extent | undefined>

  async has(descriptor: Descriptor): Promise<boolean> {
    return (await this.statBlob(descriptor)) !== undefined
  }

  statBlob(descriptor: Descriptor): Promise<{ size: number } | undefined> {
    return this.#content(descriptor)
  }

  manifest(descriptor: Descriptor): Promise<Manifest> {
    const { digest, size, mediaType } = descriptor
    const description = `${this.name}@${digest}`
    return share(this.#manifests, `${digest} ${size}`, async () => {
      const bytes = await this.#reading(() => collect(this.blob(descriptor), limits.manifest, description))
      return parseManifest(bytes, { description, digest, mediaType })
    })
  }

  async *blob(descriptor: Descriptor): Bytes {
    const description = `${this.name}@${descriptor.digest}`
    const content = await this.#content(descriptor)
    if (!content) {
      throw new StitchError('not-found', `${this.name} does not hold ${descriptor.digest}.`, {
        remedy: 'It may have been saved with only some of its platforms: `inspect` shows what is there.',
      })
    }
    if (content.size !== descriptor.size)
      throw corruptError(description, `its size is ${content.size} bytes, not the declared ${descriptor.size}`)
    yield* verified(content.read(), descriptor, description)
  }

  async #content({ digest, data }: Descriptor): Promise<Extent | undefined> {
    return (await this.find(digest)) ?? (data ? extentInMemory(Buffer.from(data, 'base64')) : undefined)
  }
}

/** One entry of a file's index.json. */
export interface NamedEntry {
  readonly name: ImageName | undefined
  /** `referrer` is a referrer or a list of them; `other` is no manifest, or a nameless part of another entry. */
  readonly role: 'image' | 'referrer' | 'other'
  /** For `docker save` this makes the manifest, and takes as long as compressing the layers. */
  describe(): Promise<Descriptor>
}

/** A layout or archive that has been opened for reading. */
export interface ImageFile extends Store {
  namedEntries(): Promise<readonly NamedEntry[]>
}
