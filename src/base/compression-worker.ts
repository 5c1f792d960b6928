// A thread of `BlockCompressor`, with a bundle of its own.

import { parentPort } from 'node:worker_threads'
import zlib from 'node:zlib'
import type { CompressionSetting } from './compression.ts'

export interface BlockJob extends CompressionSetting {
  readonly block: Uint8Array<ArrayBuffer>
  /** What came before the block, for gzip's matches to reach back into. */
  readonly dictionary: Uint8Array | undefined
}

export interface BlockResult {
  readonly packed: Uint8Array<ArrayBuffer>
  /** Handed back, since this thread would be slow to collect it. */
  readonly block: Uint8Array<ArrayBuffer>
}

/** Node has it from 22.15 on, and the option is refused before that. */
const { zstdCompressSync } = zlib as { zstdCompressSync?: (block: Uint8Array, options: object) => Buffer }
const zstdLevelParameter = 100

function pack({ codec, level, block, dictionary }: BlockJob): Buffer {
  // With room for data that does not shrink, the result is one allocation.
  const chunkSize = Math.ceil(block.length * 1.01) + 16 * 1024
  if (codec === 'zstd' && zstdCompressSync)
    return zstdCompressSync(block, { chunkSize, pledgedSrcSize: block.length, params: { [zstdLevelParameter]: level } })
  // The flush ends the block at a whole byte, so that the next one can follow it.
  return zlib.deflateRawSync(block, { level, chunkSize, dictionary, finishFlush: zlib.constants.Z_SYNC_FLUSH })
}

parentPort?.on('message', (job: BlockJob) => {
  const result: BlockResult = { packed: pack(job) as Uint8Array<ArrayBuffer>, block: job.block }
  parentPort?.postMessage(result, [result.packed.buffer, result.block.buffer])
})
