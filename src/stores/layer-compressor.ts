import { createHash } from 'node:crypto'
import pLimit, { type LimitFunction } from 'p-limit'
import { BlockCompressor } from '../base/block-compressor.ts'
import type { Bytes } from '../base/bytes.ts'
import { compress } from '../base/compression.ts'
import type { Extent } from '../base/fs.ts'
import { GrowingFile } from '../base/growing-file.ts'
import { remember } from '../base/tasks.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { finishHash, hashing } from '../oci/digest.ts'
import { mediaTypes } from '../oci/media-types.ts'
import { cancelAtClose, mostSentEarly, smallestSentEarly } from './early-uploads.ts'
import type { RepositoryStore } from './remote/repository-store.ts'
import type { RunContext, Stores } from './stores.ts'

/** Each takes every core, and the second fills the gaps of the first. */
const layersAtOnce = 2
const readSize = 1024 * 1024

const compressors = new WeakMap<Stores, LayerCompressor>()

export function layerCompressor(context: RunContext): LayerCompressor {
  return remember(compressors, context.stores, () => new LayerCompressor(context))
}

/** Compresses the layers that a run makes itself, as `compression` says. */
export class LayerCompressor {
  readonly #context: RunContext
  readonly #blocks: BlockCompressor | undefined
  readonly #limit: LimitFunction
  #sending = 0

  constructor(context: RunContext) {
    const { compression } = context.stores
    this.#context = context
    this.#blocks = compression && new BlockCompressor(compression)
    this.#limit = pLimit(compression ? layersAtOnce : Number.POSITIVE_INFINITY)
  }

  /** Writes the blob to `path`. With `compression`, it is also sent to `target` as it grows, for a push to commit. */
  compress(layer: Extent, path: string, target: RepositoryStore | undefined): Promise<Descriptor> {
    return this.#limit(async () => {
      const { signal, stores } = this.#context
      const [file, hash] = [new GrowingFile(path, signal), createHash('sha256')]
      const packed = this.#blocks
        ? this.#blocks.compress(layer.read(Buffer.allocUnsafe(readSize)))
        : compress(layer.read(), 'gzip')
      const isSentEarly = this.#blocks && layer.size >= smallestSentEarly && this.#sending < mostSentEarly
      const upload = isSentEarly
        ? target?.uploadEarly({ size: undefined, open: () => this.#counted(file.read()) })
        : undefined
      if (upload) cancelAtClose(upload, this.#context)
      const size = await file.write(hashing(packed, hash))
      const mediaType = stores.compression?.codec === 'zstd' ? mediaTypes.ociLayerZstd : mediaTypes.ociLayerGzip
      const descriptor = { mediaType, digest: finishHash(hash), size }
      if (upload) target?.noteEarlyUpload(descriptor, upload)
      return descriptor
    })
  }

  async *#counted(bytes: Bytes): Bytes {
    this.#sending++
    try {
      yield* bytes
    } finally {
      this.#sending--
    }
  }
}
