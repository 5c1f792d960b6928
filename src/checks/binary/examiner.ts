import pLimit from 'p-limit'
import { hasCode, type StitchError } from '../../base/errors.ts'
import { once, remember } from '../../base/tasks.ts'
import { isContainerImage } from '../../graph/read.ts'
import { type Entry, titleOf } from '../../graph/source.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type Digest, shortDigest } from '../../oci/digest.ts'
import { isForeignLayerType } from '../../oci/media-types.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { Workspace } from '../../stores/stores.ts'
import { FileSystem, type Layer } from './file-system.ts'
import { hasKnownBinaries } from './fit.ts'
import type { LayerScan } from './layer-files.ts'
import { SharedScans } from './shared-scans.ts'
import { type Trace, traceStartUp } from './start-up.ts'
import { traceWindowsStartUp } from './windows.ts'

export interface Examination extends Trace {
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
class Opaque extends Error {}

/** Finds what images load to start. */
export class ImageExaminer {
  readonly #limit = pLimit(imagesAtOnce)
  readonly #examinations = new Map<string, Promise<Examination>>()
  readonly #scans: SharedScans
  /** The images that are not done yet, whose layers' scans must stay. */
  readonly #waiting: Map<string, readonly Descriptor[]>

  constructor(images: readonly Entry[], trustsCache: boolean, workspace: Workspace) {
    this.#scans = new SharedScans(trustsCache, workspace)
    this.#waiting = new Map(images.map((image) => [keyOf(image), layersOf(image)]))
  }

  /** `image` has its config read. */
  async examine(image: Entry): Promise<Examination | undefined> {
    const { config, descriptor } = image
    const { platform } = descriptor
    if (!config || !platform) return undefined
    return remember(this.#examinations, keyOf(image), () =>
      this.#limit(async () => {
        const examination: Examination = { programs: [], doubts: [], diffIds: new Map() }
        const layers = this.#layers(image, examination)
        try {
          if (!hasKnownBinaries(platform)) throw new Opaque(`the programs of ${formatPlatform(platform)} are not known`)
          if (platform.os === 'windows') await traceWindowsStartUp(config, layers, examination)
          else await traceStartUp(config, new FileSystem(layers), examination)
        } catch (error) {
          if (error instanceof Opaque) examination.doubts.push(error.message)
          else examination.failure = error
        }
        this.#release(image)
        return examination
      }),
    )
  }

  /** Top first. Windows' own layers, which no registry holds, hide nothing of those above them. */
  #layers(image: Entry, examination: Examination): Layer[] {
    const all = layersOf(image)
    const isWindows = image.descriptor.platform?.os === 'windows'
    const firstStored = all.findIndex(({ mediaType }) => !isForeignLayerType(mediaType))
    if (isWindows && firstStored < 0) return []
    const layers = all.map((descriptor, at): Layer => {
      const label = `layer ${at + 1} (${shortDigest(descriptor.digest)})`
      const files = async (): Promise<LayerScan['files']> => {
        if (isForeignLayerType(descriptor.mediaType)) throw new Opaque(`${label} is kept outside the registry`)
        if (!/\.tar\b/.test(descriptor.mediaType) || descriptor.mediaType.endsWith('+encrypted'))
          throw new Opaque(`${label} is of the type ${descriptor.mediaType}`)
        const scan = await this.#scans.get(image, descriptor, label).catch((error: unknown) => {
          if (!hasCode(error, 'not-found', 'invalid')) throw error
          if (error.code === 'invalid') examination.damage = error
          throw new Opaque(`${label} is ${error.code === 'invalid' ? 'damaged' : 'gone'}`)
        })
        if ('unreadable' in scan) throw new Opaque(`${label} is no tar archive that can be read`)
        examination.diffIds.set(descriptor.digest, scan.diffId)
        return scan.files
      }
      return { label, files: once(files) }
    })
    return layers.slice(isWindows ? firstStored : 0).reverse()
  }

  #release(image: Entry): void {
    this.#waiting.delete(keyOf(image))
    const needed = new Set([...this.#waiting.values()].flat().map(({ digest }) => digest))
    for (const { digest } of layersOf(image)) if (!needed.has(digest)) this.#scans.forget(digest)
  }
}

function keyOf(image: Entry): string {
  return `${image.descriptor.digest} ${titleOf(image)}`
}

function layersOf({ manifest }: Entry): readonly Descriptor[] {
  return isContainerImage(manifest) ? manifest.layers : []
}
