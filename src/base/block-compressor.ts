import { availableParallelism } from 'node:os'
import { Worker } from 'node:worker_threads'
import { crc32 } from 'node:zlib'
import type { Bytes } from './bytes.ts'
import type { CompressionSetting } from './compression.ts'
import type { BlockJob, BlockResult } from './compression-worker.ts'
import type { Runtime } from './runtime.ts'
import { inBackground } from './tasks.ts'

const KiB = 1024
/** Part of the format: the digests of layers depend on these. */
const blockSizes = { gzip: 512 * KiB, zstd: 2048 * KiB }
const dictionarySize = 32 * KiB
/** No time, no name, and an unknown operating system. */
const gzipHeader = Buffer.from('1f8b08000000000000ff', 'hex')
const emptyLastBlock = Buffer.from('0300', 'hex')

/** As many as fit into 200 MB: each thread takes about 10 MB, and zstd's higher levels much more. */
function mostThreads({ codec, level }: CompressionSetting): number {
  return codec === 'gzip' ? 8 : level < 6 ? 4 : 2
}

interface Thread {
  readonly worker: Worker
  /** In the order in which the worker answers. */
  readonly waiting: { resolve(result: BlockResult): void; reject(error: unknown): void }[]
}

/**
 * Compresses streams on every core. Each is cut into blocks of a fixed size, so the result is the same on any number of
 * cores: one gzip member, as pigz writes it, or a zstd frame for each block.
 */
export class BlockCompressor {
  readonly #setting: CompressionSetting
  readonly #size: number
  readonly #threads: Thread[] = []
  /** Blocks that can be filled again. */
  readonly #spare: ArrayBuffer[] = []

  constructor(setting: CompressionSetting, { defer }: Pick<Runtime, 'defer'>) {
    this.#setting = setting
    this.#size = Math.min(availableParallelism(), mostThreads(setting))
    defer(() => {
      for (const { worker } of this.#threads) void worker.terminate()
    })
  }

  async *compress(bytes: Bytes): Bytes {
    const isGzip = this.#setting.codec === 'gzip'
    const underWay: Promise<Uint8Array>[] = []
    let [checksum, size] = [0, 0]
    let dictionary: Uint8Array | undefined
    if (isGzip) yield gzipHeader
    for await (const block of this.#blocksOf(bytes)) {
      const job = { ...this.#setting, block, dictionary }
      size += block.length
      if (isGzip) [checksum, dictionary] = [crc32(block, checksum), block.slice(-dictionarySize)]
      underWay.push(inBackground(this.#run(job)))
      for (const oldest of underWay.splice(0, underWay.length - this.#size - 1)) yield await oldest
    }
    for (const rest of underWay) yield await rest
    if (!isGzip) return
    const trailer = Buffer.alloc(8)
    trailer.writeUInt32LE(checksum)
    trailer.writeUInt32LE(size % 2 ** 32, 4)
    yield Buffer.concat([emptyLastBlock, trailer])
  }

  /** Each in memory of its own, which can be handed to a thread. An empty stream has one, since zstd needs a frame. */
  async *#blocksOf(bytes: Bytes): AsyncGenerator<Uint8Array<ArrayBuffer>> {
    const size = blockSizes[this.#setting.codec]
    const newBlock = (): Uint8Array<ArrayBuffer> => new Uint8Array(this.#spare.pop() ?? new ArrayBuffer(size))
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

  async #run(job: BlockJob): Promise<Uint8Array> {
    const { worker, waiting } = this.#leastBusy()
    const { packed, block } = await new Promise<BlockResult>((resolve, reject) => {
      waiting.push({ resolve, reject })
      worker.postMessage(job, [job.block.buffer])
    })
    this.#spare.push(block.buffer)
    return packed
  }

  #leastBusy(): Thread {
    const [best] = this.#threads.toSorted((a, b) => a.waiting.length - b.waiting.length)
    if (best && (best.waiting.length === 0 || this.#threads.length >= this.#size)) return best
    const worker = new Worker(new URL('./compress.js', import.meta.url), {
      resourceLimits: { maxYoungGenerationSizeMb: 1 },
    })
    const thread: Thread = { worker, waiting: [] }
    worker.on('message', (result: BlockResult) => thread.waiting.shift()?.resolve(result))
    worker.on('error', (error) => {
      this.#threads.splice(this.#threads.indexOf(thread), 1)
      for (const { reject } of thread.waiting) reject(error)
    })
    this.#threads.push(thread)
    return thread
  }
}
