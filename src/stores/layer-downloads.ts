import { statfs } from 'node:fs/promises'
import { join } from 'node:path'
import type { Bytes } from '../base/bytes.ts'
import { sum } from '../base/collections.ts'
import { messageOf } from '../base/errors.ts'
import { scratchFolder, temporaryFolder } from '../base/fs.ts'
import type { Runtime } from '../base/runtime.ts'
import { once, remember } from '../base/tasks.ts'
import { formatSize } from '../base/units.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { shortDigest } from '../oci/digest.ts'
import { KeptLayer } from './kept-layer.ts'
import type { Store } from './store.ts'

/** What a run is going to do with the layers that it downloads. */
export interface LayerUses {
  /** How often it reads them itself: to scan them, and to load them into a container engine. */
  readonly reads?: number
  readonly targets?: readonly Store[]
  /** The disk space that it needs for other things, in bytes. */
  readonly reservedSpace?: number
}

/** A quarter of the free space is left to others, but no more than this. */
const largestMargin = 2 * 1024 ** 3

interface Download {
  readonly source: Store
  readonly layer: KeptLayer
}

/** Keeps each layer that is needed more than once in a temporary file, as far as the disk has room. */
export class LayerDownloads {
  readonly #runtime: Runtime
  readonly #downloads = new Map<string, Promise<Download | undefined>>()
  /** The layers on the disk, each with its size. */
  readonly #kept = new Map<KeptLayer, number>()
  readonly #targets = new Set<Store>()
  #reads = 0
  #reservedSpace = 0
  #margin: number | undefined
  #files = 0
  #isDiskFull = false

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  expect({ reads = 0, targets = [], reservedSpace = 0 }: LayerUses): void {
    this.#reads = Math.max(this.#reads, reads)
    this.#reservedSpace = Math.max(this.#reservedSpace, reservedSpace)
    for (const target of targets) this.#targets.add(target)
  }

  /** `download` reads the layer from `source`, and checks its digest. */
  async *read(descriptor: Descriptor, source: Store, download: () => Bytes): Bytes {
    const kept = await this.#start(descriptor, source, download)
    if (!kept) return yield* download()
    let hasBegun = false
    try {
      for await (const chunk of kept.layer.read(download)) {
        hasBegun = true
        yield chunk
      }
    } catch (error) {
      // That one repository lacks a layer says nothing about another.
      if (hasBegun || kept.source === source) throw error
      yield* this.read(descriptor, source, download)
    }
  }

  /** Starts the download. Returns whether the layer is kept, so that reading it costs no further one. */
  async keep(descriptor: Descriptor, source: Store, download: () => Bytes): Promise<boolean> {
    return (await this.#start(descriptor, source, download)) !== undefined
  }

  /** Runs a task that writes to the disk. If the disk is full, the kept layers go, and the task runs once more. */
  async withRoomFor<T>(task: () => Promise<T>): Promise<T> {
    try {
      return await task()
    } catch (error) {
      if (this.#files === 0 || !/ENOSPC|EDQUOT|no space left/i.test(messageOf(error))) throw error
      await this.#discardAll(error)
      return task()
    }
  }

  async #start(descriptor: Descriptor, source: Store, download: () => Bytes): Promise<Download | undefined> {
    const uses = this.#reads + this.#targets.size - Number(this.#targets.has(source))
    if (uses < 2 && !this.#downloads.has(keyOf(descriptor))) return undefined
    const kept = await remember(this.#downloads, keyOf(descriptor), () => this.#download(descriptor, source, download))
    return this.#isDiskFull ? undefined : kept
  }

  async #download(descriptor: Descriptor, source: Store, download: () => Bytes): Promise<Download | undefined> {
    const { digest, size } = descriptor
    const { log, signal, env } = this.#runtime
    const disk = await this.#readDisk().catch((error: unknown) => this.#discardAll(error))
    if (!disk || this.#isDiskFull) return undefined
    if (size > this.#roomIn(disk.freeSpace)) {
      log.info(
        `${temporaryFolder(env)} has no room to keep the layer ${shortDigest(digest)} (${formatSize(size)}), so it is downloaded again for each use.`,
      )
      return undefined
    }
    const layer = new KeptLayer(descriptor, download(), join(disk.folder, String(this.#files++)), signal)
    this.#kept.set(layer, size)
    void layer.ended.then(() => this.#noteEnd(descriptor, layer))
    return { source, layer }
  }

  readonly #folder = once(() => scratchFolder(this.#runtime))

  async #readDisk(): Promise<{ folder: string; freeSpace: number }> {
    const folder = await this.#folder()
    const { bavail, bsize } = await statfs(folder)
    return { folder, freeSpace: bavail * bsize }
  }

  #roomIn(freeSpace: number): number {
    this.#margin ??= Math.min(largestMargin, freeSpace / 4)
    const toCome = sum([...this.#kept].map(([layer, size]) => size - layer.writtenSize))
    return freeSpace - toCome - this.#reservedSpace - this.#margin
  }

  async #noteEnd(descriptor: Descriptor, layer: KeptLayer): Promise<void> {
    if (layer.fileError) await this.#discardAll(layer.fileError)
    if (!layer.downloadError) return
    // The next reader tries again.
    this.#downloads.delete(keyOf(descriptor))
    this.#kept.delete(layer)
    await layer.discard()
  }

  async #discardAll(cause: unknown): Promise<undefined> {
    const { log, signal } = this.#runtime
    if (signal.aborted) return undefined
    if (!this.#isDiskFull)
      log.info(`Layers cannot be kept on the disk, so they are downloaded again for each use: ${messageOf(cause)}`)
    this.#isDiskFull = true
    await Promise.allSettled([...this.#kept.keys()].map((layer) => layer.discard()))
    return undefined
  }
}

/** A descriptor with the wrong size must fail, even if another has the right one. */
function keyOf({ digest, size }: Descriptor): string {
  return `${digest} ${size}`
}
