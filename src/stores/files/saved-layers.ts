import { createHash } from 'node:crypto'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import pLimit from 'p-limit'
import { compressionOf, decompress, InflationGuard } from '../../base/compression.ts'
import { drain, type Extent, extentOf, firstChunk, scratchFolder } from '../../base/fs.ts'
import { once, share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { algorithmOf, corruptError, type Digest, finishHash, hashing, hexOf } from '../../oci/digest.ts'
import { mediaTypes } from '../../oci/media-types.ts'
import { layerCompressor } from '../layer-compressor.ts'
import type { RunContext } from '../stores.ts'

export interface SavedLayer {
  readonly descriptor: Descriptor
  readonly content: Extent
}

/** More than gzip can reach, since a layer may well be a file of zeros. Nothing of it is written to disk. */
const mostInflation = 1100

/** Turns the layers of `docker save` into blobs: checked against their diff IDs, and compressed unless they are compressed. */
export class SavedLayers {
  readonly #context: RunContext
  readonly #layers = new Map<Digest, Promise<SavedLayer>>()
  readonly #working = pLimit(Math.min(4, availableParallelism()))
  readonly #folder = once(() => scratchFolder(this.#context))

  constructor(context: RunContext) {
    this.#context = context
  }

  convert(file: Extent, diffId: Digest, description: string): Promise<SavedLayer> {
    return share(this.#layers, diffId, () => this.#working(() => this.#convert(file, diffId, description)))
  }

  async #convert(file: Extent, diffId: Digest, description: string): Promise<SavedLayer> {
    const plain = createHash(algorithmOf(diffId))
    const compression = compressionOf(await firstChunk(file))
    let layer: SavedLayer
    if (compression) {
      const packed = createHash('sha256')
      // Hashed apart, since a decoder need not read what follows the end of its data.
      await drain(hashing(file.read(), packed))
      const guard = new InflationGuard(description, file.size, mostInflation)
      await drain(hashing(guard.watch(decompress(file.read(), description)), plain))
      const mediaType = compression === 'zstd' ? mediaTypes.ociLayerZstd : mediaTypes.ociLayerGzip
      layer = { descriptor: { mediaType, digest: finishHash(packed), size: file.size }, content: file }
    } else {
      const { signal, layerTarget } = this.#context
      const path = join(await this.#folder(), hexOf(diffId))
      const hashed = { size: file.size, read: (buffer?: Buffer) => hashing(file.read(buffer), plain) }
      const descriptor = await layerCompressor(this.#context).compress(hashed, path, layerTarget)
      layer = { descriptor, content: extentOf(path, descriptor.size, signal) }
    }
    const actual = finishHash(plain, algorithmOf(diffId))
    if (actual !== diffId) throw corruptError(description, `its content is ${actual}, and its diff ID is ${diffId}`)
    return layer
  }
}
