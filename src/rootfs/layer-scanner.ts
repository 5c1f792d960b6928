import { scratchFolder } from '../base/fs.ts'
import { LargestFirst } from '../base/largest-first.ts'
import { ProgressTracker } from '../base/progress.ts'
import { once, remember } from '../base/tasks.ts'
import { formatSize } from '../base/units.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import type { LayerScan } from './layer-files.ts'
import { scanLayer, type UnreadableScan } from './scan.ts'
import { decodeScan, encodeScan } from './scan-entry.ts'

export interface LayerRequest {
  readonly layer: Descriptor
  readonly store: Store
  /** For the log: the image, and which of its layers this is. */
  readonly imageTitle: string
  readonly label: string
  readonly trustsCachedScans: boolean
  /** Set for a layer that `build` has just made, which the log has told of already. */
  readonly isOwnWork: boolean
}

type Scan = Promise<LayerScan | UnreadableScan>

/** A layer unpacks on a thread of Node's pool. */
const layersAtOnce = 4

/** Scans each layer once, however many images share it. */
export class LayerScanner {
  readonly #context: RunContext
  readonly #queue = new LargestFirst(layersAtOnce)
  readonly #progress: ProgressTracker
  readonly #scans = new Map<string, { digest: Digest; store: Store; scan: Scan }>()

  constructor(context: RunContext) {
    this.#context = context
    this.#progress = new ProgressTracker(context.log, 'Read')
  }

  scan(request: LayerRequest): Scan {
    const { layer, store, trustsCachedScans } = request
    const key = `${layer.digest} ${trustsCachedScans}`
    const known = this.#scans.get(key)
    // That one store lacks a layer, or has it damaged, says nothing about another.
    if (known && known.store !== store) return known.scan.catch(() => this.#load(request))
    return remember(this.#scans, key, () => ({ digest: layer.digest, store, scan: this.#load(request) })).scan
  }

  /** Frees the memory of all other scans. */
  keepOnly(digests: ReadonlySet<Digest>): void {
    for (const [key, { digest }] of this.#scans) if (!digests.has(digest)) this.#scans.delete(key)
  }

  async #load(request: LayerRequest): Scan {
    const { layer, store, imageTitle, label, trustsCachedScans } = request
    const { digest, size } = layer
    const { log, stores } = this.#context
    const readCache = async (): Promise<LayerScan | undefined> =>
      stores.cache?.read('scan', digest, (bytes) => decodeScan(digest, bytes))
    const cached = trustsCachedScans && stores.cache && (await this.#queue.run(size, readCache))
    if (cached) {
      log.info(`${imageTitle}: using the cached scan of ${label}, ${formatSize(size)}`)
      return cached
    }
    const progress = this.#progress.track(size)
    const read = (): Scan => {
      log[request.isOwnWork ? 'debug' : 'info'](`${imageTitle}: reading ${label}, ${formatSize(size)}`)
      const folder = once(() => scratchFolder(this.#context))
      return scanLayer(progress.count(store.blob(layer)), `The layer ${store.name}@${digest}`, folder)
    }
    const scan = await this.#queue.run(size, () => stores.layers.withRoomFor(read)).finally(progress.finish)
    if ('unreadable' in scan) log.debug(scan.unreadable.message)
    else stores.cache?.write('scan', digest, encodeScan(digest, scan))
    return scan
  }
}
