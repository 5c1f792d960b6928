import pLimit from 'p-limit'
import { hasCode, type StitchError } from '../base/errors.ts'
import { scratchFolder } from '../base/fs.ts'
import { remember } from '../base/tasks.ts'
import { formatSize } from '../base/units.ts'
import { type Entry, titleOf } from '../graph/source.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type Digest, shortDigest } from '../oci/digest.ts'
import { layersOf } from '../oci/manifest.ts'
import { isForeignLayerType } from '../oci/media-types.ts'
import { formatPlatform, type Platform } from '../oci/platform.ts'
import { FileSystem, type ScannedLayer, UnreadableLayer } from '../rootfs/file-system.ts'
import { hasKnownBinaries } from '../rootfs/fit.ts'
import type { LayerScan } from '../rootfs/layer-files.ts'
import { scanLayer, type UnreadableScan } from '../rootfs/scan.ts'
import { decodeScan, encodeScan } from '../rootfs/scan-entry.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import { findForeignFiles } from './foreign-files.ts'
import { traceStartUp } from './start-up.ts'
import { newTrace, type Trace, tracedImage } from './trace.ts'
import { traceWindowsStartUp } from './windows.ts'

export interface EntrypointScan extends Trace {
  /** Of the layers that were read, by their digest. */
  readonly diffIds: Map<Digest, Digest>
  /** A layer that is not what its descriptor says. */
  damage?: StitchError
  /** Why it could not be finished, such as an outage. */
  failure?: unknown
}

export interface ScanRequest {
  readonly image: Entry
  readonly requirePrograms: readonly string[]
  /** Whether scans from the cache are believed. */
  readonly dryRun: boolean
}

/** An image holds its layers' paths in memory, and a layer unpacks on a thread of Node's pool. */
const [imagesAtOnce, layersAtOnce] = [4, 4]

/** Finds what images load to start. No layer is read twice, however many share it, and none that the cache knows. */
export class EntrypointScanner {
  readonly #context: RunContext
  readonly #imageLimit = pLimit(imagesAtOnce)
  readonly #layerLimit = pLimit(layersAtOnce)
  readonly #results = new Map<string, Promise<EntrypointScan>>()
  readonly #scans = new Map<Digest, { store: Store; scan: Promise<LayerScan | UnreadableScan> }>()
  /** The images that are not done yet, whose layers' scans must stay. */
  readonly #waiting: Map<string, readonly Descriptor[]>

  /** `expected` are the requests that are to come. */
  constructor(expected: readonly ScanRequest[], context: RunContext) {
    this.#context = context
    this.#waiting = new Map(expected.map((request) => [keyOf(request), layersOf(request.image.manifest)]))
  }

  /** The image has its config read. */
  async scanEntrypoint(request: ScanRequest): Promise<EntrypointScan | undefined> {
    const { config, descriptor } = request.image
    const { platform } = descriptor
    if (!config || !platform) return undefined
    return remember(this.#results, keyOf(request), () =>
      this.#imageLimit(() => this.#trace(request, platform, config).finally(() => this.#release(request))),
    )
  }

  async #trace(request: ScanRequest, platform: Platform, config: ImageConfig): Promise<EntrypointScan> {
    const result: EntrypointScan = { ...newTrace(), diffIds: new Map() }
    if (!hasKnownBinaries(platform))
      return { ...result, unknowns: [`oci-stitch cannot examine programs for ${formatPlatform(platform)}`] }
    const { image, requirePrograms } = request
    const all = layersOf(image.manifest)
    // Windows' own layers, which no registry holds, hide nothing of those above them.
    const isWindows = platform.os === 'windows'
    const first = isWindows ? [...all, undefined].findIndex((layer) => !isForeignLayerType(layer?.mediaType ?? '')) : 0
    const layers = await Promise.all(
      all.slice(first).map((layer, at) => this.#layer(request, layer, first + at + 1, result)),
    )
    layers.reverse()
    try {
      if (isWindows) traceWindowsStartUp(platform, config, layers, requirePrograms, result)
      else {
        const traced = tracedImage(platform, config, new FileSystem(layers), result)
        traceStartUp(traced, requirePrograms)
        findForeignFiles(traced)
      }
    } catch (error) {
      if (!(error instanceof UnreadableLayer)) throw error
      if (!result.failure) result.unknowns.push(error.message)
    }
    return result
  }

  async #layer(
    request: ScanRequest,
    layer: Descriptor,
    position: number,
    result: EntrypointScan,
  ): Promise<ScannedLayer> {
    const { mediaType, digest } = layer
    const label = `layer ${position} (${shortDigest(digest)})`
    if (isForeignLayerType(mediaType)) return { label, obstacle: 'is kept outside the registry' }
    if (!/\.tar\b/.test(mediaType) || mediaType.endsWith('+encrypted'))
      return { label, obstacle: `is of the type ${mediaType}` }
    try {
      const scan = await this.#sharedScan(request, layer, label)
      if ('unreadable' in scan) return { label, obstacle: 'is no tar archive that can be read' }
      result.diffIds.set(digest, scan.diffId)
      return { label, files: scan.files }
    } catch (error) {
      if (hasCode(error, 'not-found')) return { label, obstacle: 'is gone' }
      if (hasCode(error, 'invalid')) result.damage = error
      else result.failure = error
      return { label, obstacle: 'is damaged' }
    }
  }

  #sharedScan(request: ScanRequest, layer: Descriptor, label: string): Promise<LayerScan | UnreadableScan> {
    const { store } = request.image.source
    const read = (): Promise<LayerScan | UnreadableScan> => this.#layerLimit(() => this.#scan(request, layer, label))
    const known = this.#scans.get(layer.digest)
    // That one store lacks a layer, or has it damaged, says nothing about another.
    if (known && known.store !== store) return known.scan.catch(read)
    return remember(this.#scans, layer.digest, () => ({ store, scan: read() })).scan
  }

  async #scan({ image, dryRun }: ScanRequest, layer: Descriptor, label: string): Promise<LayerScan | UnreadableScan> {
    const { digest, size } = layer
    const { log, stores } = this.#context
    const { store } = image.source
    const kept = dryRun && (await stores.cache?.read('scan', digest, (bytes) => decodeScan(digest, bytes)))
    log.info(`${titleOf(image)}: ${kept ? 'using the cached scan of' : 'reading'} ${label}, ${formatSize(size)}`)
    if (kept) return kept
    const scan = await scanLayer(store.blob(layer), `The layer ${store.name}@${digest}`, () =>
      scratchFolder(this.#context),
    )
    if ('unreadable' in scan) log.debug(scan.unreadable.message)
    else stores.cache?.write('scan', digest, encodeScan(digest, scan))
    return scan
  }

  /** Frees the memory of the scans that no image needs any more. */
  #release(request: ScanRequest): void {
    this.#waiting.delete(keyOf(request))
    const needed = new Set([...this.#waiting.values()].flat().map(({ digest }) => digest))
    for (const { digest } of layersOf(request.image.manifest)) if (!needed.has(digest)) this.#scans.delete(digest)
  }
}

function keyOf({ image, requirePrograms }: ScanRequest): string {
  return JSON.stringify([image.descriptor.digest, titleOf(image), requirePrograms])
}
