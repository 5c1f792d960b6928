import type { Log } from '../base/log.ts'
import type { ImageManifest, Manifest } from '../oci/manifest.ts'
import { addToSharedTag } from '../stores/shared-tag.ts'
import { type CurrentTag, pointsTo } from '../stores/store.ts'
import type { Copier } from './copier.ts'
import { appendLayers, newLayers } from './cosign-merge.ts'
import { CopyStats } from './tally.ts'

/** Adds to the `.sig`, `.att` and `.sbom` tags of one target. Calls for one tag must take turns. */
export class CosignTags {
  readonly #copier: Copier
  readonly #log: Log
  /** A read may lag behind these, or not show them until a file is committed. */
  readonly #written = new Map<string, Manifest>()

  constructor(copier: Copier, log: Log) {
    this.#copier = copier
    this.#log = log
  }

  /** `incoming` has been copied. */
  async add(name: string, incoming: Manifest): Promise<void> {
    const { target } = this.#copier
    const write = async (manifest: Manifest): Promise<void> => {
      await target.tag({ name, manifest })
      this.#written.set(name, manifest)
    }
    let current: CurrentTag | undefined
    const read = async (): Promise<Manifest | undefined> => {
      current = await target.current(name)
      return current?.read()
    }
    const combine = async (present: Manifest | undefined): Promise<Manifest> => {
      const written = this.#written.get(name)
      const wanted = written ? await this.#union(name, written, incoming) : incoming
      return present ? this.#union(name, present, wanted) : wanted
    }
    if (target.remote) {
      const merge = async (present: Manifest | undefined): Promise<Manifest | undefined> => {
        const merged = await combine(present)
        return pointsTo(current, merged) ? undefined : merged
      }
      return addToSharedTag({ name: target.locate(name), read, merge, write })
    }
    // An archive is written anew, with only what is brought into it.
    const present = await read()
    if (present && current) await this.#copier.copy(present.descriptor, current.store, new CopyStats())
    await write(await combine(present))
  }

  /** One of the two as it is, where that holds all. */
  async #union(name: string, present: Manifest, incoming: Manifest): Promise<Manifest> {
    if (present.descriptor.digest === incoming.descriptor.digest) return present
    if (present.kind === 'image' && incoming.kind === 'image') {
      if (newLayers(present, incoming).length === 0) return present
      if (newLayers(incoming, present).length === 0) return incoming
      // cosign reads an SBOM only from a manifest of one layer.
      if (!name.endsWith('.sbom')) return this.#append(present, incoming)
    }
    const tag = this.#copier.target.locate(name)
    this.#log.warning(
      `${tag} differs from the source's, and the two cannot be merged. It stays as it is, and the source's is ${incoming.descriptor.digest} beside it.`,
    )
    return present
  }

  async #append(present: ImageManifest, incoming: ImageManifest): Promise<Manifest> {
    const { manifest, config, store } = appendLayers(present, newLayers(present, incoming))
    await this.#copier.copy(config, store, new CopyStats())
    return manifest
  }
}
