import type { Bytes } from './bytes.ts'
import { once } from './tasks.ts'

type Collect = (options?: { type: 'minor' }) => void

const MiB = 1024 * 1024
const collectEvery = 8 * MiB
/** Buffers that wait in a queue outlive quick collections. A full one is slow, and follows once they have grown by this. */
const mostBufferGrowth = 40 * MiB
let uncollected = 0

const collector = once(async (): Promise<() => void> => {
  const [v8, vm] = await Promise.all([import('node:v8'), import('node:vm')])
  v8.setFlagsFromString('--expose-gc')
  // In a long transfer, V8 would let the young generation grow to 128 MB.
  v8.setFlagsFromString('--semi-space-growth-factor=1')
  const collect: Collect = vm.runInNewContext('globalThis.gc ?? (() => {})')
  let leastInBuffers = Number.POSITIVE_INFINITY
  return () => {
    const inBuffers = v8.getHeapStatistics().external_memory
    leastInBuffers = Math.min(leastInBuffers, inBuffers)
    if (inBuffers - leastInBuffers < mostBufferGrowth) return collect({ type: 'minor' })
    leastInBuffers = Number.POSITIVE_INFINITY
    collect()
  }
})

/**
 * Every byte that is received or unpacked leaves buffers behind, outside the heap, and V8 lets 50 MB or more of them pile up. A
 * collection of the young generation frees most of them, and is quick.
 */
export function noteBuffers(size: number): void {
  uncollected += size
  if (uncollected < collectEvery) return
  uncollected = 0
  void collector().then((collect) => collect())
}

/** Passes the chunks on, and notes each. Piled up, they would cost memory, and bring on full collections. */
export async function* collecting(bytes: Bytes): Bytes {
  for await (const chunk of bytes) {
    noteBuffers(chunk.length)
    yield chunk
  }
}
