import type { Duplex } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { enforce, type Limit } from './limits.ts'

/** A stream that does nothing until it is iterated, and releases what it holds when iteration stops. */
export type Bytes = AsyncIterable<Uint8Array>

/** All in one piece. Where nothing has bounded their size yet, use `collect`. */
export async function joined(bytes: Bytes, onGrowth?: (size: number) => void): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of bytes) {
    size += chunk.length
    onGrowth?.(size)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks, size)
}

export function collect(bytes: Bytes, limit: Limit, description: string): Promise<Buffer> {
  return joined(bytes, (size) => enforce(limit, size, description))
}

export async function* streamOf(bytes: Uint8Array): Bytes {
  const step = 64 * 1024
  for (let start = 0; start < bytes.length; start += step) yield bytes.subarray(start, start + step)
}

/** Regroups a stream into pieces of exactly `size`, but for the last. */
export async function* piecesOf(bytes: Bytes, size: number): AsyncGenerator<Buffer> {
  let pending: Uint8Array[] = []
  let pendingSize = 0
  for await (let chunk of bytes) {
    while (pendingSize + chunk.length >= size) {
      const needed = size - pendingSize
      yield Buffer.concat([...pending, chunk.subarray(0, needed)])
      chunk = chunk.subarray(needed)
      pending = []
      pendingSize = 0
    }
    pending.push(chunk)
    pendingSize += chunk.length
  }
  if (pendingSize > 0) yield Buffer.concat(pending)
}

export interface StartedBytes extends Bytes {
  close(): void
}

/** Asks for the first chunk now, so that a download is under way by the time that it is wanted. */
export function startEarly(bytes: Bytes): StartedBytes {
  const iterator = bytes[Symbol.asyncIterator]()
  const first = iterator.next()
  first.catch(() => {})
  const close = (): void => void iterator.return?.().catch(() => {})
  return {
    close,
    async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
      try {
        for (let step = await first; !step.done; step = await iterator.next()) yield step.value
      } finally {
        close()
      }
    },
  }
}

/** A failure of the input destroys the transform, and so comes out of it. */
export async function* through(bytes: Bytes, transform: Duplex): Bytes {
  pipeline(bytes, transform).catch(() => {})
  yield* transform
}
