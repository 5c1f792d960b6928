import type { Bytes } from './bytes.ts'

/** What the reference decoder allows by default. The window is held in memory. */
const largestWindow = 128 * 1024 * 1024
export const largestBlock = 128 * 1024
export const frameMagic = 0xfd2fb528

/** A block of a frame. The first comes with the frame's header, and the last with its checksum. */
export interface FramePiece {
  readonly bytes: Uint8Array
  readonly isLast: boolean
}

/**
 * Cuts a zstd stream at its blocks (RFC 8878, section 3.1), none of which unpacks to more than 128 KiB.
 * Decoders need this help: one unpacks all that it is given at once, and the other can miss an early end or a second frame.
 */
export async function* framePieces(bytes: Bytes): AsyncGenerator<FramePiece> {
  const reader = new ExactReader(bytes)
  while (await reader.has(1)) {
    const magic = await reader.take(4)
    if (magic.readUInt32LE() >>> 4 === 0x184d2a5) await reader.skip((await reader.take(4)).readUInt32LE())
    else if (magic.readUInt32LE() === frameMagic) yield* piecesOfFrame(reader, magic)
    else throw new Error('no frame starts where one should')
  }
}

async function* piecesOfFrame(reader: ExactReader, magic: Buffer): AsyncGenerator<FramePiece> {
  const flags = (await reader.take(1)).readUInt8()
  const isSingleSegment = (flags & 0x20) !== 0
  const sizeLength = flags >> 6 ? 1 << (flags >> 6) : Number(isSingleSegment)
  const dictionaryLength = (1 << (flags & 3)) >> 1
  const fields = await reader.take(Number(!isSingleSegment) + dictionaryLength + sizeLength)
  const window = isSingleSegment
    ? fields.subarray(dictionaryLength).reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (10 + (fields.readUInt8() >> 3)) * (1 + (fields.readUInt8() & 7) / 8)
  if (window > largestWindow) throw new Error('it needs a window of more than 128 MiB')
  let lead = [magic, Buffer.of(flags), fields]
  for (let isLast = false; !isLast; lead = []) {
    const header = await reader.take(3)
    const bits = header.readUIntLE(0, 3)
    const isRun = ((bits >> 1) & 3) === 1
    isLast = (bits & 1) === 1
    if (bits >> 3 > largestBlock) throw new Error('a block is too large')
    const checksumLength = isLast && flags & 4 ? 4 : 0
    const body = await reader.take((isRun ? 1 : bits >> 3) + checksumLength)
    yield { bytes: Buffer.concat([...lead, header, body]), isLast }
  }
}

class ExactReader {
  readonly #source: AsyncIterator<Uint8Array>
  #buffered: Buffer = Buffer.alloc(0)

  constructor(bytes: Bytes) {
    this.#source = bytes[Symbol.asyncIterator]()
  }

  async has(length: number): Promise<boolean> {
    while (this.#buffered.length < length) {
      const step = await this.#source.next()
      if (step.done) return false
      this.#buffered = Buffer.concat([this.#buffered, step.value])
    }
    return true
  }

  async take(length: number): Promise<Buffer> {
    if (!(await this.has(length))) throw new Error('unexpected end of data')
    const taken = this.#buffered.subarray(0, length)
    this.#buffered = this.#buffered.subarray(length)
    return taken
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0; left -= largestBlock) await this.take(Math.min(left, largestBlock))
  }
}
