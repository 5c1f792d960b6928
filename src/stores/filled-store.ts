import type { Bytes } from '../base/bytes.ts'
import { share } from '../base/tasks.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { subjectOfCosignTag } from '../oci/referrer.ts'
import { isKnownToHave, type Store } from './store.ts'

export interface Fillers {
  /** Asked first, and may deny the question. */
  readonly targets: readonly Store[]
  readonly others: readonly Store[]
}

/** A file whose gaps are filled from other stores. Content is named by its digest, so any store's copy is as good. */
export class FilledStore implements Store {
  readonly name: string
  readonly path: string | undefined
  readonly canBeSparse = true
  readonly #own: Store
  readonly #fillers: Fillers
  readonly #holders = new Map<Digest, Promise<Store | undefined>>()

  constructor(own: Store, fillers: Fillers) {
    this.name = own.name
    this.path = own.path
    this.#own = own
    this.#fillers = fillers
  }

  async has(descriptor: Descriptor): Promise<boolean> {
    return (await this.#find(descriptor)) !== undefined
  }

  async statBlob(descriptor: Descriptor): Promise<{ size: number | undefined } | undefined> {
    const holder = await this.#find(descriptor)
    return holder && ((await holder.statBlob?.(descriptor)) ?? { size: undefined })
  }

  async holder(descriptor: Descriptor): Promise<Store> {
    return (await this.#find(descriptor)) ?? this.#own
  }

  async manifest(descriptor: Descriptor): Promise<Manifest> {
    return (await this.holder(descriptor)).manifest(descriptor)
  }

  async *blob(descriptor: Descriptor): Bytes {
    yield* (await this.holder(descriptor)).blob(descriptor)
  }

  async referrers(subject: Digest, isWanted: (entry: Descriptor) => boolean): Promise<Descriptor[]> {
    const stores = new Set([this.#own, (await this.#holders.get(subject)) ?? this.#own])
    return (await Promise.all([...stores].map((store) => store.referrers?.(subject, isWanted) ?? []))).flat()
  }

  /** The signatures of an image that the file lacks are where the image is. */
  async taggedManifest(tag: string): Promise<Manifest | undefined> {
    const subject = subjectOfCosignTag(tag)
    const holder = subject && (await this.#holders.get(subject))
    return (await this.#own.taggedManifest?.(tag)) ?? holder?.taggedManifest?.(tag)
  }

  #find(descriptor: Descriptor): Promise<Store | undefined> {
    return share(this.#holders, descriptor.digest, async () => {
      if (await this.#own.has(descriptor)) return this.#own
      for (const store of this.#fillers.targets) if (await isKnownToHave(store, descriptor)) return store
      for (const store of this.#fillers.others) if (await store.has(descriptor)) return store
      return undefined
    })
  }
}
