import { canonicalJson } from '../base/json.ts'
import type { Log } from '../base/log.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type ImageManifest, type Manifest, parseManifest, serialize } from '../oci/manifest.ts'
import { MemoryStore } from '../stores/memory-store.ts'
import { addToSharedTag } from '../stores/shared-tag.ts'
import { type CurrentTag, pointsTo, type Store, type TargetStore } from '../stores/store.ts'

type Copy = (descriptor: Descriptor, from: Store) => Promise<void>

/** Adds to the `.sig`, `.att` and `.sbom` tags of one target. Calls for one tag must take turns. */
export class CosignTags {
  readonly #target: TargetStore
  readonly #copy: Copy
  readonly #log: Log
  /** A read may lag behind these, or not show them until a file is committed. */
  readonly #written = new Map<string, Manifest>()

  constructor(target: TargetStore, copy: Copy, log: Log) {
    this.#target = target
    this.#copy = copy
    this.#log = log
  }

  /** `incoming` has been copied. */
  async add(name: string, incoming: Manifest): Promise<void> {
    const target = this.#target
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
    if (!target.staging) {
      const merge = async (present: Manifest | undefined): Promise<Manifest | undefined> => {
        const merged = await combine(present)
        return pointsTo(current, merged) ? undefined : merged
      }
      return addToSharedTag({ name: target.locate(name), read, merge, write })
    }
    // An archive is written anew, with only what is brought into it.
    const present = await read()
    if (present && current) await this.#copy(present.descriptor, current.store)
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
    const tag = this.#target.locate(name)
    this.#log.warning(
      `${tag} differs from the same tag at the source, and the two cannot be merged. The tag stays as it is, and the source's version was copied by its digest, ${incoming.descriptor.digest}.`,
    )
    return present
  }

  async #append(present: ImageManifest, incoming: ImageManifest): Promise<Manifest> {
    const { manifest, config, store } = appendLayers(present, newLayers(present, incoming))
    await this.#copy(config, store)
    return manifest
  }
}

/** The layers of `incoming` that `current` lacks. Signatures over one payload differ only in their annotations. */
function newLayers(current: ImageManifest, incoming: ImageManifest): Descriptor[] {
  const identity = ({ digest, annotations = {} }: Descriptor): string => canonicalJson([digest, annotations])
  const present = new Set(current.layers.map(identity))
  return incoming.layers.filter((layer) => !present.has(identity(layer)))
}

/** What cosign would have made had it added these layers itself. The new config is in `store`. */
function appendLayers(
  current: ImageManifest,
  added: readonly Descriptor[],
): { manifest: Manifest; config: Descriptor; store: MemoryStore } {
  const layers = [...current.layers, ...added]
  const store = new MemoryStore('merged signatures')
  const rootfs = { type: 'layers', diff_ids: layers.map(({ digest }) => digest) }
  const config = store.add(
    current.config.mediaType,
    Buffer.from(canonicalJson({ architecture: '', os: '', config: {}, rootfs })),
  )
  const annotations = Object.keys(current.annotations).length > 0 ? current.annotations : undefined
  const { descriptor, artifactType, subject } = current
  const json = { schemaVersion: 2, mediaType: descriptor.mediaType, artifactType, subject, config, layers, annotations }
  return {
    manifest: parseManifest(Buffer.from(serialize(json)), { description: 'The merged signatures' }),
    config,
    store,
  }
}
