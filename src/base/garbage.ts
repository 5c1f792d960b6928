import type { Bytes } from './bytes.ts'
import { once } from './tasks.ts'

type Collect = (options: { type: 'minor' }) => void

const collectEvery = 8 * 1024 * 1024
let uncollected = 0

const collector = once(async (): Promise<Collect> => {
  const [v8, vm] = await Promise.all([import('node:v8'), import('node:vm')])
  v8.setFlagsFromString('--expose-gc')
  return vm.runInNewContext('globalThis.gc ?? (() => {})')
})

/**
 * Every byte that is received or unpacked leaves buffers behind, outside the heap, and V8 lets 50 MB or more of them pile up. A
 * collection of the young generation frees them, and is quick.
 */
export function noteBuffers(size: number): void {
  uncollected += size
  if (uncollected < collectEvery) return
  uncollected = 0
  void collector().then((collect) => collect({ type: 'minor' }))
}

/** Passes the chunks on, and notes each. Piled up, they would cost memory, and bring on full collections. */
export async function* collecting(bytes: Bytes): Bytes {
  for await (const chunk of bytes) {
    noteBuffers(chunk.length)
    yield chunk
  }
}
