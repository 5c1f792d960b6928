import { promisify } from 'node:util'
import zlib from 'node:zlib'
import pLimit, { type LimitFunction } from 'p-limit'
import type { Bytes } from './bytes.ts'
import type { CompressionSetting } from './compression.ts'
import { noteBuffers } from './garbage.ts'
import { inBackground } from './tasks.ts'
import { compressionThreads } from './thread-pool.ts'

const KiB = 1024
/** Part of the format, as are the encoders' options: the digests of layers depend on them. */
const blockSizes = { gzip: 512 * KiB, zstd: 1024 * KiB }
const dictionarySize = 32 * KiB
/** No time, no name, and an unknown operating system. */
const gzipHeader = Buffer.from('1f8b08000000000000ff', 'hex')
const emptyLastBlock = Buffer.from('0300', 'hex')
const zstdLevelParameter = 100

/** Node has it from 22.15 on, and zstd is refused before that. */
const { zstdCompress } = zlib as {
  zstdCompress?: (block: Buffer, options: object, done: zlib.CompressCallback) => void
}

/**
 * Compresses streams on the threads of Node's pool. Each is cut into blocks of a fixed size, so the result is the same on
 * any number of cores: one gzip member, as pigz writes it, or a zstd frame for each block.
 */
export class BlockCompressor {
  readonly #setting: CompressionSetting
  readonly #limit: LimitFunction
  /** Blocks that can be filled again. */
  readonly #spare: ArrayBufferLike[] = []

  constructor(setting: CompressionSetting) {
    this.#setting = setting
    this.#limit = pLimit(compressionThreads(setting) + 1)
  }

  /** It copies each chunk before it asks for the next. */
  async *compress(bytes: Bytes): Bytes {
    const isGzip = this.#setting.codec === 'gzip'
    const underWay: Promise<Buffer>[] = []
    let [checksum, size] = [0, 0]
    let dictionary: Buffer | undefined
    if (isGzip) yield gzipHeader
    for await (const block of this.#blocksOf(bytes)) {
      underWay.push(inBackground(this.#limit((...job) => this.#pack(...job), block, dictionary)))
      size += block.length
      if (isGzip) [checksum, dictionary] = [zlib.crc32(block, checksum), Buffer.from(block.subarray(-dictionarySize))]
      for (const oldest of underWay.splice(0, underWay.length - this.#limit.concurrency)) yield await oldest
    }
    for (const rest of underWay) yield await rest
    if (!isGzip) return
    const trailer = Buffer.alloc(8)
    trailer.writeUInt32LE(checksum)
    trailer.writeUInt32LE(size % 2 ** 32, 4)
    yield Buffer.concat([emptyLastBlock, trailer])
  }

  /** An empty stream has one too, since zstd needs a frame. */
  async *#blocksOf(bytes: Bytes): AsyncGenerator<Buffer> {
    const size = blockSizes[this.#setting.codec]
    const newBlock = (): Buffer => Buffer.from(this.#spare.pop() ?? new ArrayBuffer(size))
    let [block, filled] = [newBlock(), 0]
    for await (const chunk of bytes) {
      for (let rest = chunk; rest.length > 0; ) {
        if (filled === size) {
          yield block
          block = newBlock()
          filled = 0
        }
        const part = rest.subarray(0, size - filled)
        block.set(part, filled)
        filled += part.length
        rest = rest.subarray(part.length)
      }
    }
    yield block.subarray(0, filled)
  }

  /** `dictionary` is what came before the block, for gzip's matches to reach back into. */
  async #pack(block: Buffer, dictionary: Buffer | undefined): Promise<Buffer> {
    const { codec, level } = this.#setting
    // Most blocks fit, and are then one task for the pool. More room would be more garbage.
    const chunkSize = blockSizes[codec] / 2
    const zstd = { chunkSize, pledgedSrcSize: block.length, params: { [zstdLevelParameter]: level } }
    // The flush ends the block at a whole byte, so that the next one can follow it.
    const gzip = { chunkSize, level, memLevel: 9, dictionary, finishFlush: zlib.constants.Z_SYNC_FLUSH }
    const packed = await (codec === 'zstd' && zstdCompress
      ? promisify(zstdCompress)(block, zstd)
      : promisify(zlib.deflateRaw)(block, gzip))
    this.#spare.push(block.buffer)
    noteBuffers(chunkSize)
    return packed
  }
}
