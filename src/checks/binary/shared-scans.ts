import { remember } from '../../base/tasks.ts'
import { formatSize } from '../../base/units.ts'
import { type Entry, titleOf } from '../../graph/source.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import type { Store } from '../../stores/store.ts'
import type { RunContext } from '../../stores/stores.ts'
import type { LayerScan } from './layer-files.ts'
import { scanLayer, type Unreadable } from './scan.ts'
import { decodeScan, encodeScan } from './scan-entry.ts'

/** No layer is read twice, however many images share it, and none at all that the cache knows. */
export class SharedScans {
  readonly #trustsCache: boolean
  readonly #context: RunContext
  readonly #scans = new Map<Digest, { store: Store; scan: Promise<LayerScan | Unreadable> }>()

  constructor(trustsCache: boolean, context: RunContext) {
    this.#trustsCache = trustsCache
    this.#context = context
  }

  get(image: Entry, layer: Descriptor, label: string): Promise<LayerScan | Unreadable> {
    const { store } = image.source
    const read = (): Promise<LayerScan | Unreadable> => this.#read(image, layer, label)
    const known = this.#scans.get(layer.digest)
    // That one store lacks a layer, or has it damaged, says nothing about another.
    if (known && known.store !== store) return known.scan.catch(read)
    return remember(this.#scans, layer.digest, () => ({ store, scan: read() })).scan
  }

  /** Frees the memory of a scan that no image needs any more. */
  forget(digest: Digest): void {
    this.#scans.delete(digest)
  }

  async #read(image: Entry, layer: Descriptor, label: string): Promise<LayerScan | Unreadable> {
    const { digest, size } = layer
    const { log, stores } = this.#context
    const { store } = image.source
    const kept = this.#trustsCache && (await stores.cache?.read('scan', digest, (stored) => decodeScan(digest, stored)))
    log.info(`${titleOf(image)}: ${kept ? 'the cache knows' : 'reading'} ${label}, ${formatSize(size)}`)
    if (kept) return kept
    const scan = await scanLayer(store.blob(layer), `The layer ${store.name}@${digest}`)
    if ('unreadable' in scan) log.debug(scan.unreadable.message)
    else stores.cache?.write('scan', digest, encodeScan(digest, scan))
    return scan
  }
}
