import pLimit from 'p-limit'
import { hasCode, type StitchError } from '../../base/errors.ts'
import { once, remember } from '../../base/tasks.ts'
import { type Entry, titleOf } from '../../graph/source.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type Digest, shortDigest } from '../../oci/digest.ts'
import { layersOf } from '../../oci/manifest.ts'
import { isForeignLayerType } from '../../oci/media-types.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { RunContext } from '../../stores/stores.ts'
import { FileSystem, type LazyLayer } from './file-system.ts'
import { hasKnownBinaries } from './fit.ts'
import type { LayerScan } from './layer-files.ts'
import { SharedScans } from './shared-scans.ts'
import { type Trace, traceStartUp } from './start-up.ts'
import { traceWindowsStartUp } from './windows.ts'

export interface EntrypointScan extends Trace {
  /** Of the layers that were read, by their digest. */
  readonly diffIds: Map<Digest, Digest>
  /** A layer that is not what its descriptor says. */
  damage?: StitchError
  /** Why it could not be finished, such as an outage. */
  failure?: unknown
}

/** Each holds its layers' paths in memory, and unpacks on a thread of Node's pool. */
const imagesAtOnce = 4

/** Ends a trace that needs a layer which cannot be looked into. */
class UnreadableLayer extends Error {}

/** Finds what images load to start. */
export class EntrypointScanner {
  readonly #limit = pLimit(imagesAtOnce)
  readonly #entrypointScans = new Map<string, Promise<EntrypointScan>>()
  readonly #scans: SharedScans
  /** The images that are not done yet, whose layers' scans must stay. */
  readonly #waiting: Map<string, readonly Descriptor[]>

  constructor(images: readonly Entry[], trustsCache: boolean, context: RunContext) {
    this.#scans = new SharedScans(trustsCache, context)
    this.#waiting = new Map(images.map((image) => [keyOf(image), layersOf(image.manifest)]))
  }

  /** `image` has its config read. */
  async scanEntrypoint(image: Entry): Promise<EntrypointScan | undefined> {
    const { config, descriptor } = image
    const { platform } = descriptor
    if (!config || !platform) return undefined
    return remember(this.#entrypointScans, keyOf(image), () =>
      this.#limit(async () => {
        const entrypointScan: EntrypointScan = { programs: [], unknowns: [], diffIds: new Map() }
        const layers = this.#layers(image, entrypointScan)
        try {
          if (!hasKnownBinaries(platform))
            throw new UnreadableLayer(`the programs of ${formatPlatform(platform)} are not known`)
          if (platform.os === 'windows') await traceWindowsStartUp(config, layers, entrypointScan)
          else await traceStartUp(config, new FileSystem(layers), entrypointScan)
        } catch (error) {
          if (error instanceof UnreadableLayer) entrypointScan.unknowns.push(error.message)
          else entrypointScan.failure = error
        }
        this.#release(image)
        return entrypointScan
      }),
    )
  }

  /** Top first. Windows' own layers, which no registry holds, hide nothing of those above them. */
  #layers(image: Entry, entrypointScan: EntrypointScan): LazyLayer[] {
    const all = layersOf(image.manifest)
    const isWindows = image.descriptor.platform?.os === 'windows'
    const firstStored = all.findIndex(({ mediaType }) => !isForeignLayerType(mediaType))
    if (isWindows && firstStored < 0) return []
    const layers = all.map((descriptor, at): LazyLayer => {
      const label = `layer ${at + 1} (${shortDigest(descriptor.digest)})`
      const files = async (): Promise<LayerScan['files']> => {
        if (isForeignLayerType(descriptor.mediaType)) throw new UnreadableLayer(`${label} is kept outside the registry`)
        if (!/\.tar\b/.test(descriptor.mediaType) || descriptor.mediaType.endsWith('+encrypted'))
          throw new UnreadableLayer(`${label} is of the type ${descriptor.mediaType}`)
        const scan = await this.#scans.get(image, descriptor, label).catch((error: unknown) => {
          if (!hasCode(error, 'not-found', 'invalid')) throw error
          if (error.code === 'invalid') entrypointScan.damage = error
          throw new UnreadableLayer(`${label} is ${error.code === 'invalid' ? 'damaged' : 'gone'}`)
        })
        if ('unreadable' in scan) throw new UnreadableLayer(`${label} is no tar archive that can be read`)
        entrypointScan.diffIds.set(descriptor.digest, scan.diffId)
        return scan.files
      }
      return { label, files: once(files) }
    })
    return layers.slice(isWindows ? firstStored : 0).reverse()
  }

  #release(image: Entry): void {
    this.#waiting.delete(keyOf(image))
    const needed = new Set([...this.#waiting.values()].flat().map(({ digest }) => digest))
    for (const { digest } of layersOf(image.manifest)) if (!needed.has(digest)) this.#scans.forget(digest)
  }
}

function keyOf(image: Entry): string {
  return `${image.descriptor.digest} ${titleOf(image)}`
}
