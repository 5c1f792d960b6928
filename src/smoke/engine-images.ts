import { randomUUID } from 'node:crypto'
import { createReadStream, createWriteStream } from 'node:fs'
import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { uniqueBy } from '../base/collections.ts'
import { decompress } from '../base/compression.ts'
import { type Extent, scratchFolder } from '../base/fs.ts'
import { tryParseJson } from '../base/json.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { ImageManifest } from '../oci/manifest.ts'
import { type ArchiveItem, tarOf } from '../stores/files/archive-writer.ts'
import { extentInMemory } from '../stores/files/file-store.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import type { Engine } from './engine.ts'

interface Loaded {
  /** What `run` takes: our own tag, or the ID of an image that must keep having none. */
  readonly name: Promise<string>
  readonly tag: string
  users: number
}

/** The images that this run has given to the engine. One that the engine had before stays there. */
export class EngineImages {
  readonly #engine: Engine
  readonly #context: RunContext
  readonly #loaded = new Map<Digest, Loaded>()
  readonly #removals = new Map<Digest, Promise<unknown>>()

  constructor(engine: Engine, context: RunContext) {
    this.#engine = engine
    this.#context = context
  }

  /** Returns its name in the engine. Each call needs a `release`. */
  acquire(manifest: ImageManifest, store: Store, title: string, log: Log): Promise<string> {
    const loaded = remember(this.#loaded, manifest.config.digest, () => {
      const tag = `localhost/oci-stitch-smoke-test:${randomUUID()}`
      return { tag, name: this.#load(manifest, store, tag, title, log), users: 0 }
    })
    loaded.users++
    return loaded.name
  }

  async release({ config }: ImageManifest): Promise<void> {
    const loaded = this.#loaded.get(config.digest)
    if (loaded && --loaded.users === 0) await this.#remove(config.digest, loaded)
  }

  async removeAll(): Promise<void> {
    await Promise.all([
      ...this.#removals.values(),
      ...[...this.#loaded].map(([id, loaded]) => this.#remove(id, loaded)),
    ])
  }

  /** Removing a tag removes the image only if it has no other. */
  #remove(id: Digest, { name, tag }: Loaded): Promise<unknown> {
    this.#loaded.delete(id)
    const removal = name.catch(() => {}).then(() => this.#engine.command.call(['image', 'rm', '--no-prune', tag]))
    this.#removals.set(id, removal)
    return removal
  }

  async #load(manifest: ImageManifest, store: Store, tag: string, title: string, log: Log): Promise<string> {
    const { command } = this.#engine
    const { signal, stores } = this.#context
    const id = manifest.config.digest
    await this.#removals.get(id)
    signal.throwIfAborted()
    // An image's ID is the digest of its config, which holds the digests of its unpacked layers.
    const known = await command.call(['image', 'inspect', '--format', '{{json .RepoTags}}', id])
    if (known.succeeded) {
      const tags = tryParseJson(known.stdout)
      if (!Array.isArray(tags) || tags.length === 0) return id
      if ((await command.call(['image', 'tag', id, tag])).succeeded) return tag
    }
    log.info(`${title}: loading it into ${command.program}`)
    await stores.layers.withRoomFor(async () => {
      const stdin = tarOf(await this.#archiveItems(manifest, store, tag))
      await command.require(['load', '--quiet'], `load ${title}`, { stdin, signal, timeout: Number.POSITIVE_INFINITY })
    })
    return tag
  }

  /** In the form of `docker save`, which every version of both engines reads. */
  async #archiveItems({ config, layers }: ImageManifest, store: Store, tag: string): Promise<ArchiveItem[]> {
    const nameOf = ({ digest }: Descriptor): string => digest.replace(':', '-')
    const listing = [{ Config: nameOf(config), RepoTags: [tag], Layers: layers.map(nameOf) }]
    const items: ArchiveItem[] = [['manifest.json', extentInMemory(Buffer.from(JSON.stringify(listing)))]]
    for (const blob of uniqueBy([config, ...layers], nameOf)) {
      const asStored = { size: blob.size, read: () => store.blob(blob) }
      items.push([nameOf(blob), blob.mediaType.endsWith('zstd') ? await this.#unpacked(blob, store) : asStored])
    }
    return items
  }

  /** Docker reads zstd only from version 23 on. An archive needs each size first, so the layer goes through a file. */
  async #unpacked(layer: Descriptor, store: Store): Promise<Extent> {
    const path = join(await scratchFolder(this.#context), 'layer.tar')
    await pipeline(decompress(store.blob(layer), `The layer ${layer.digest}`), createWriteStream(path))
    return {
      size: (await stat(path)).size,
      async *read() {
        yield* createReadStream(path)
        await rm(path)
      },
    }
  }
}
