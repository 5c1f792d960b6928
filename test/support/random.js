import { createCipheriv, createHash } from 'node:crypto'

/** A cipher whose `update(zeros)` gives the next incompressible bytes of this seed. */
export const keystream = (seed) =>
  createCipheriv('aes-256-ctr', createHash('sha256').update(String(seed)).digest(), Buffer.alloc(16))

/** `size` incompressible bytes, the same for the same seed. */
export const seededBytes = (size, seed = 0) => keystream(seed).update(Buffer.alloc(size))

/** A repeatable source of chance: `next()` in [0, 1), `below(n)`, `pick(items)` and `shuffle(items)` (a copy). */
export function seededRandom(seed = 0) {
  const stream = keystream(seed)
  const next = () => stream.update(Buffer.alloc(4)).readUInt32BE() / 2 ** 32
  const below = (limit) => Math.floor(next() * limit)
  const shuffle = (items) => {
    const rest = [...items]
    return items.map(() => rest.splice(below(rest.length), 1)[0])
  }
  return { next, below, shuffle, pick: (items) => items[below(items.length)] }
}
