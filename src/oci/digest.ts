import { createHash, type Hash } from 'node:crypto'
import type { Bytes } from '../base/bytes.ts'
import { StitchError } from '../base/errors.ts'

export type Algorithm = 'sha256' | 'sha512'
export type Digest = `${Algorithm}:${string}`

export function isDigest(text: unknown): text is Digest {
  return typeof text === 'string' && /^(sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/.test(text)
}

export function algorithmOf(digest: Digest): Algorithm {
  return digest.startsWith('sha512') ? 'sha512' : 'sha256'
}

export function hexOf(digest: Digest): string {
  return digest.slice(digest.indexOf(':') + 1)
}

export function digestFromHex(hex: string): Digest | undefined {
  return [`sha256:${hex}`, `sha512:${hex}`].find(isDigest)
}

export function finishHash(hash: Hash, algorithm: Algorithm = 'sha256'): Digest {
  return `${algorithm}:${hash.digest('hex')}`
}

/** Passes the bytes on as it feeds them to `hash`. */
export async function* hashing(bytes: Bytes, hash: Hash): Bytes {
  for await (const chunk of bytes) {
    hash.update(chunk)
    yield chunk
  }
}

export function digestOf(bytes: Uint8Array | string, algorithm: Algorithm = 'sha256'): Digest {
  return finishHash(createHash(algorithm).update(bytes), algorithm)
}

export function hasDigest(bytes: Uint8Array, digest: Digest): boolean {
  return digestOf(bytes, algorithmOf(digest)) === digest
}

export function shortDigest(digest: Digest): string {
  return digest.slice(0, 19)
}

export function corruptError(description: string, problem: string): StitchError {
  return new StitchError('invalid', `${description} is corrupt: ${problem}.`, {
    remedy: 'Build, push or export the image again. If it is sound at its origin, suspect a cache or proxy on the way.',
  })
}

/** Checks size and digest on the way. The last chunk is held back until both are right, so no upload of bad bytes completes. */
export async function* verified(bytes: Bytes, expected: { digest: Digest; size: number }, description: string): Bytes {
  const algorithm = algorithmOf(expected.digest)
  const hash = createHash(algorithm)
  let size = 0
  let last: Uint8Array | undefined
  for await (const chunk of bytes) {
    if (chunk.length === 0) continue
    size += chunk.length
    if (size > expected.size)
      throw corruptError(description, `its size is more than the declared ${expected.size} bytes`)
    hash.update(chunk)
    if (size === expected.size) last = chunk
    else yield chunk
  }
  if (size < expected.size)
    throw corruptError(description, `its size is ${size} bytes, not the declared ${expected.size}`)
  const actual = finishHash(hash, algorithm)
  if (actual !== expected.digest) throw corruptError(description, `its content has the digest ${actual}`)
  if (last) yield last
}
