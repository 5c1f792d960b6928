import type { Duplex } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import type { Bytes } from './bytes.ts'

/** A failure of the input destroys the transform, and so comes out of it. */
export async function* through(bytes: Bytes, transform: Duplex): Bytes {
  pipeline(bytes, transform).catch(() => {})
  yield* transform
}
