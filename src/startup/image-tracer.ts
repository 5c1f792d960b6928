import pLimit from 'p-limit'
import { countLeading } from '../base/collections.ts'
import { hasCode, type StitchError } from '../base/errors.ts'
import { remember } from '../base/tasks.ts'
import { type Entry, titleOf } from '../graph/source.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type Digest, shortDigest } from '../oci/digest.ts'
import { layersOf } from '../oci/manifest.ts'
import { isForeignLayerType } from '../oci/media-types.ts'
import { formatPlatform, type Platform } from '../oci/platform.ts'
import { FileSystem, type ScannedLayer, UnreadableLayer } from '../rootfs/file-system.ts'
import { hasKnownBinaries } from '../rootfs/fit.ts'
import type { LayerFile } from '../rootfs/layer-files.ts'
import { LayerScanner } from '../rootfs/layer-scanner.ts'
import { TextNotCached } from '../rootfs/scan-entry.ts'
import type { RunContext } from '../stores/stores.ts'
import { newTrace, type Trace, undecided } from './facts.ts'
import { traceStartUp } from './start-up.ts'
import { decodeTrace, encodeTrace, traceKey } from './trace-entry.ts'
import { traceWindowsStartUp } from './windows.ts'

/** What reading an image's layers has shown. */
export interface LayerReading {
  trace: Trace
  /** Of the layers that were read, by their digest. */
  readonly diffIds: Map<Digest, Digest>
  /** A layer that is not what its descriptor says. */
  damage?: StitchError
  /** Why it could not be finished, such as an outage. */
  failure?: unknown
}

export interface TraceRequest {
  readonly image: Entry
  readonly requirePrograms: readonly string[]
  readonly trustsCachedScans: boolean
  /** How many layers at the bottom are left unread. They are those of the base that `build` adds to. */
  readonly unreadLayers: number
}

/** An image holds its layers' paths in memory. */
const imagesAtOnce = 4

/** Stands for a base image that is not read. Most have these folders as links into /usr. */
const unreadBase: ScannedLayer = {
  label: 'the base image',
  files: new Map(
    ['bin', 'sbin', 'lib'].map((name): [string, LayerFile] => [name, { kind: 'symlink', target: `usr/${name}` }]),
  ),
}

/** Reads the layers of images, and traces what each image starts. */
export class ImageTracer {
  readonly #context: RunContext
  readonly #scanner: LayerScanner
  readonly #limit = pLimit(imagesAtOnce)
  readonly #readings = new Map<string, Promise<LayerReading>>()
  /** The images that are not done yet, whose layers' scans must stay. */
  readonly #waiting: Map<string, readonly Descriptor[]>

  /** `expected` are the requests that are to come. */
  constructor(expected: readonly TraceRequest[], context: RunContext) {
    this.#context = context
    this.#scanner = new LayerScanner(context)
    this.#waiting = new Map(expected.map((request) => [keyOf(request), layersOf(request.image.manifest)]))
  }

  /** The image has its config read. */
  async read(request: TraceRequest): Promise<LayerReading | undefined> {
    const { config, descriptor } = request.image
    const { platform } = descriptor
    if (!config || !platform) return undefined
    const read = (): Promise<LayerReading> =>
      this.#read(request, platform, config).finally(() => this.#release(request))
    return remember(this.#readings, keyOf(request), () => this.#limit(read))
  }

  async #read(request: TraceRequest, platform: Platform, config: ImageConfig): Promise<LayerReading> {
    const reading: LayerReading = { trace: newTrace(), diffIds: new Map() }
    if (!hasKnownBinaries(platform)) {
      reading.trace.faults.push({
        ...undecided(`oci-stitch cannot examine programs for ${formatPlatform(platform)}`),
        standing: 'main',
      })
      return reading
    }
    const { cache } = this.#context.stores
    const key = traceKey(keyOf(request))
    // The cache has no texts of scripts. It has the trace of an image that it knows, and for a new image their layers are read again.
    const layersWithTexts = new Set<Digest>()
    for (;;) {
      const layers = await this.#scanLayers(request, platform, layersWithTexts, reading)
      const lacking = traceLayers({ platform, config, layers }, request, reading)
      if (!lacking) {
        if (cache && layers.every(({ files }) => files) && layers.some(hasTexts))
          cache.write('trace', key, encodeTrace(key, reading.trace))
        return reading
      }
      const cached = await cache?.read('trace', key, (bytes) => decodeTrace(key, bytes))
      if (cached) return { ...reading, trace: cached }
      layersWithTexts.add(lacking)
    }
  }

  /** The top layer comes first. */
  async #scanLayers(
    request: TraceRequest,
    { os }: Platform,
    layersWithTexts: ReadonlySet<Digest>,
    reading: LayerReading,
  ): Promise<ScannedLayer[]> {
    const all = layersOf(request.image.manifest)
    // Windows' own layers, which no registry holds, hide nothing of those above them.
    const foreign = os === 'windows' ? countLeading(all, ({ mediaType }) => isForeignLayerType(mediaType)) : 0
    const skipped = Math.max(foreign, request.unreadLayers)
    const scans = all.slice(skipped).map((layer, at) => {
      const label = `layer ${skipped + at + 1} (${shortDigest(layer.digest)})`
      const trustsCachedScans = request.trustsCachedScans && !layersWithTexts.has(layer.digest)
      return this.#scanLayer({ ...request, trustsCachedScans }, layer, label, reading)
    })
    const layers = (await Promise.all(scans)).reverse()
    return request.unreadLayers > 0 ? [...layers, unreadBase] : layers
  }

  async #scanLayer(
    { image, trustsCachedScans, unreadLayers }: TraceRequest,
    layer: Descriptor,
    label: string,
    reading: LayerReading,
  ): Promise<ScannedLayer> {
    const { mediaType, digest } = layer
    if (isForeignLayerType(mediaType)) return { label, obstacle: 'is kept outside the registry' }
    if (!/\.tar\b/.test(mediaType) || mediaType.endsWith('+encrypted'))
      return { label, obstacle: `is of the type ${mediaType}` }
    try {
      const scan = await this.#scanner.scan({
        layer,
        store: image.source.store,
        imageTitle: titleOf(image),
        isOwnWork: unreadLayers > 0,
        label,
        trustsCachedScans,
      })
      if ('unreadable' in scan) return { label, obstacle: 'is no tar archive that can be read' }
      reading.diffIds.set(digest, scan.diffId)
      return { label, files: scan.files }
    } catch (error) {
      if (hasCode(error, 'not-found')) return { label, obstacle: 'is gone' }
      if (hasCode(error, 'invalid')) reading.damage = error
      else reading.failure = error
      return { label, obstacle: 'is damaged' }
    }
  }

  #release(request: TraceRequest): void {
    this.#waiting.delete(keyOf(request))
    this.#scanner.keepOnly(new Set([...this.#waiting.values()].flat().map(({ digest }) => digest)))
  }
}

/** Gives `reading` its trace. Returns the layer whose cached scan lacks a text that is needed, if there is one. */
function traceLayers(
  { platform, config, layers }: { platform: Platform; config: ImageConfig; layers: readonly ScannedLayer[] },
  { requirePrograms, unreadLayers }: TraceRequest,
  reading: LayerReading,
): Digest | undefined {
  const trace = newTrace()
  reading.trace = trace
  try {
    if (platform.os === 'windows') traceWindowsStartUp(platform, config, layers, requirePrograms, trace)
    else
      traceStartUp(
        { platform, config, files: new FileSystem(layers), lacksBase: unreadLayers > 0 },
        requirePrograms,
        trace,
      )
  } catch (error) {
    if (error instanceof TextNotCached) return error.layer
    if (!(error instanceof UnreadableLayer)) throw error
    if (!reading.failure) trace.faults.push({ ...undecided(error.message), standing: 'main' })
  }
  return undefined
}

function hasTexts({ files }: ScannedLayer): boolean {
  for (const file of files?.values() ?? []) if (file.kind === 'file' && file.text) return true
  return false
}

function keyOf({ image, requirePrograms, unreadLayers }: TraceRequest): string {
  return JSON.stringify([image.descriptor.digest, titleOf(image), requirePrograms, unreadLayers])
}
