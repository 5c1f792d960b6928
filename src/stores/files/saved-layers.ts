import { createHash } from 'node:crypto'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import pLimit from 'p-limit'
import { compress, compressionOf, decompress, InflationGuard } from '../../base/compression.ts'
import { drain, type Extent, extentOf, firstChunk, savedTo, scratchFolder } from '../../base/fs.ts'
import type { Runtime } from '../../base/runtime.ts'
import { once, share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { algorithmOf, corruptError, type Digest, finishHash, hashing, hexOf } from '../../oci/digest.ts'
import { mediaTypes } from '../../oci/media-types.ts'

export interface SavedLayer {
  readonly descriptor: Descriptor
  readonly content: Extent
}

/** More than gzip can reach, since a layer may well be a file of zeros. Nothing of it is written to disk. */
const mostInflation = 1100

/** Turns the layers of `docker save` into blobs: checked against their diff IDs, and gzipped unless they are compressed. */
export class SavedLayers {
  readonly #runtime: Runtime
  readonly #layers = new Map<Digest, Promise<SavedLayer>>()
  readonly #working = pLimit(Math.min(4, availableParallelism()))
  readonly #folder = once(() => scratchFolder(this.#runtime))

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  convert(file: Extent, diffId: Digest, description: string): Promise<SavedLayer> {
    return share(this.#layers, diffId, () => this.#working(() => this.#convert(file, diffId, description)))
  }

  async #convert(file: Extent, diffId: Digest, description: string): Promise<SavedLayer> {
    const { signal } = this.#runtime
    const [plain, packed] = [createHash(algorithmOf(diffId)), createHash('sha256')]
    const compression = compressionOf(await firstChunk(file))
    let content = file
    if (compression) {
      // Hashed apart, since a decoder need not read what follows the end of its data.
      await drain(hashing(file.read(), packed))
      const guard = new InflationGuard(description, file.size, mostInflation)
      await drain(hashing(guard.watch(decompress(file.read(), description)), plain))
    } else {
      const path = join(await this.#folder(), hexOf(diffId))
      const gzipped = hashing(compress(hashing(file.read(), plain), 'gzip'), packed)
      content = extentOf(path, await drain(savedTo(path, gzipped, signal)), signal)
    }
    const actual = finishHash(plain, algorithmOf(diffId))
    if (actual !== diffId) throw corruptError(description, `its content is ${actual}, and its diff ID is ${diffId}`)
    const mediaType = compression === 'zstd' ? 'application/vnd.oci.image.layer.v1.tar+zstd' : mediaTypes.ociLayerGzip
    return { descriptor: { mediaType, digest: finishHash(packed), size: content.size }, content }
  }
}
