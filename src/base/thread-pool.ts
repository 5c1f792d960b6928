import { availableParallelism } from 'node:os'
import type { CompressionSetting } from './compression.ts'

/**
 * One for each core, but no more than fit into 200 MB: each thread keeps the memory that its encoder has used. The
 * pool's further thread compresses too while no file needs it.
 */
export function compressionThreads({ codec, level }: CompressionSetting): number {
  const most = codec === 'gzip' ? 32 : level <= 3 ? 7 : level <= 6 ? 3 : 1
  return Math.min(availableParallelism(), most)
}

/**
 * Gives Node's pool those threads, and one for files. This must come before the pool's first use. Node 20 has used it
 * before any program starts, and keeps its four.
 */
export function sizeThreadPool(setting: CompressionSetting): void {
  process.env.UV_THREADPOOL_SIZE ??= String(compressionThreads(setting) + 1)
}
