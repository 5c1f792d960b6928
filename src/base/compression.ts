import zlib, { createGunzip, createGzip } from 'node:zlib'
import { type Bytes, through } from './bytes.ts'
import { messageOf, StitchError } from './errors.ts'
import { formatSize } from './units.ts'

/** The kinds that can be read and written. */
export type Codec = 'gzip' | 'zstd'
export type Compression = Codec | 'xz' | 'bzip2' | 'zip'

export interface CompressionSetting {
  readonly codec: Codec
  readonly level: number
}

const signatures: [Compression, RegExp][] = [
  ['gzip', /^1f8b08/],
  // The second form is a skippable frame, with which pzstd starts.
  ['zstd', /^(28b52ffd|5.2a4d18)/],
  ['xz', /^fd377a585a00/],
  ['bzip2', /^425a683.314159/],
  ['zip', /^504b0304/],
]
const signatureLength = 8
const chunkSize = 128 * 1024
/** zlib unpacks on another thread. It runs this far ahead of its reader, so that the two work at the same time. */
const gunzipOptions = { chunkSize: 2 * chunkSize, highWaterMark: 4 * chunkSize }

/** By the first eight bytes. Neither file names nor media types can be trusted in this. */
export function compressionOf(head: Uint8Array): Compression | undefined {
  const hex = Buffer.from(head.subarray(0, signatureLength)).toString('hex')
  return signatures.find(([, signature]) => signature.test(hex))?.[0]
}

/** Unpacks gzip and zstd no faster than they are read, and passes on what is not compressed. Damage is `invalid`. */
export async function* decompress(packed: Bytes, description: string): Bytes {
  const source = packed[Symbol.asyncIterator]()
  try {
    const head: Uint8Array[] = []
    while (Buffer.concat(head).length < signatureLength) {
      const step = await source.next()
      if (step.done) break
      head.push(step.value)
    }
    async function* whole(): Bytes {
      yield* head
      yield* { [Symbol.asyncIterator]: (): AsyncIterator<Uint8Array> => source }
    }
    yield* unpack(whole(), compressionOf(Buffer.concat(head)), description)
  } finally {
    // Not awaited: a read that is under way would hold it up.
    source.return?.().catch(() => {})
  }
}

async function* unpack(bytes: Bytes, compression: Compression | undefined, description: string): Bytes {
  if (!compression) return yield* bytes
  if (compression !== 'gzip' && compression !== 'zstd') {
    throw new StitchError('invalid', `${description} is compressed with ${compression}, which cannot be read.`, {
      remedy: `Unpack it first, with ${{ xz: 'unxz', bzip2: 'bunzip2', zip: 'unzip' }[compression]}. gzip and zstd can be read as they are.`,
    })
  }
  try {
    yield* compression === 'gzip'
      ? through(bytes, createGunzip(gunzipOptions))
      : (await import('./zstd.ts')).unzstd(bytes)
  } catch (cause) {
    throw asDamage(cause, description, compression)
  }
}

/** A decoder's own failure becomes `invalid`; that of its input stays what it is. */
export function asDamage(cause: unknown, description: string, format: string): unknown {
  if (cause instanceof StitchError || (cause instanceof Error && 'syscall' in cause)) return cause
  const problem = /unexpected (end|eof)/i.test(messageOf(cause))
    ? `is cut off: its ${format} data ends too early`
    : `is corrupt: its ${format} data cannot be read (${messageOf(cause).replace(/\..*/s, '')})`
  return new StitchError('invalid', `${description} ${problem}.`, {
    remedy: 'Make or fetch it again, and check that the disk was not full.',
    cause,
  })
}

/** Node has it from 22.15 on. */
export const hasZstdEncoder = 'zstdCompressSync' in zlib

/** The same bytes give the same result, for one version of Node. */
export async function* compress(bytes: Bytes, codec: Codec): Bytes {
  if (codec === 'zstd') return yield* (await import('./zstd.ts')).zstd(bytes)
  const systemField = 9
  let position = 0
  for await (const chunk of through(bytes, createGzip({ chunkSize }))) {
    // zlib writes the operating system into the header; 255 is "unknown".
    if (position <= systemField && systemField < position + chunk.length) chunk[systemField - position] = 255
    position += chunk.length
    yield chunk
  }
}

const allowance = 256 * 1024 * 1024

/** Stops what would unpack without end: `ratio` times the packed size, and an allowance for small files, is the most. */
export class InflationGuard {
  readonly #description: string
  readonly #most: number

  constructor(description: string, packedSize: number, ratio: number) {
    this.#description = description
    this.#most = allowance + packedSize * ratio
  }

  check(size: number): void {
    if (size <= this.#most) return
    throw new StitchError(
      'limit',
      `${this.#description} unpacks to more than ${formatSize(this.#most)}, which is past the limit for a compressed file of its size.`,
      { remedy: 'If you trust it, unpack it yourself: what is not compressed has no limit.' },
    )
  }

  async *watch(bytes: Bytes): Bytes {
    let size = 0
    for await (const chunk of bytes) {
      size += chunk.length
      this.check(size)
      yield chunk
    }
  }
}
