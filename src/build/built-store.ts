import { createReadStream } from 'node:fs'
import type { Bytes } from '../base/bytes.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { verified } from '../oci/digest.ts'
import { MemoryStore } from '../stores/memory-store.ts'
import { holderOf, type Store } from '../stores/store.ts'
import type { BuiltLayer } from './layer.ts'

/** One new image: its manifest and config in memory, its own layers in files, and the others wherever the base is. */
export class BuiltStore extends MemoryStore {
  readonly #layers: readonly BuiltLayer[]
  readonly #base: Store | undefined

  constructor(layers: readonly BuiltLayer[], base: Store | undefined) {
    super('this build')
    this.#layers = layers
    this.#base = base
  }

  override async has(descriptor: Descriptor): Promise<boolean> {
    return (await this.#owns(descriptor)) || ((await this.#base?.has(descriptor)) ?? false)
  }

  override async *blob(descriptor: Descriptor): Bytes {
    const layer = this.#layers.find(({ digest }) => digest === descriptor.digest)
    const holder = await this.holder(descriptor)
    if (layer) yield* verified(createReadStream(layer.file), layer, layer.file)
    else yield* holder === this ? super.blob(descriptor) : holder.blob(descriptor)
  }

  async holder(descriptor: Descriptor): Promise<Store> {
    return !this.#base || (await this.#owns(descriptor)) ? this : holderOf(this.#base, descriptor)
  }

  async #owns(descriptor: Descriptor): Promise<boolean> {
    return this.#layers.some(({ digest }) => digest === descriptor.digest) || super.has(descriptor)
  }
}
