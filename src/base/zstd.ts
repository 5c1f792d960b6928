import type { Duplex } from 'node:stream'
import zlib from 'node:zlib'
import { Decompress } from 'fzstd'
import { type Bytes, piecesOf, through } from './bytes.ts'

/** What the reference decoder allows by default. The window is held in memory. */
const largestWindow = 128 * 1024 * 1024
const largestBlock = 128 * 1024
const frameMagic = 0xfd2fb528

/** A block of a frame. The first comes with the frame's header, and the last with its checksum. */
interface FramePiece {
  readonly bytes: Uint8Array
  readonly isLast: boolean
}

/**
 * Cuts a zstd stream at its blocks (RFC 8878, section 3.1), none of which unpacks to more than 128 KiB.
 * Decoders need this help: one unpacks all that it is given at once, and the other can miss an early end or a second frame.
 */
async function* framePieces(bytes: Bytes): AsyncGenerator<FramePiece> {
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

type Factory = (options: zlib.ZlibOptions) => Duplex

/** Node has these from 22.15 on. */
const native: typeof zlib & { createZstdCompress?: Factory; createZstdDecompress?: Factory } = zlib

export async function* unzstd(bytes: Bytes): Bytes {
  const pieces = framePieces(bytes)
  for (let first = await pieces.next(); !first.done; first = await pieces.next()) {
    let step: typeof first | IteratorReturnResult<unknown> = first
    async function* frame(): Bytes {
      for (; !step.done; step = await pieces.next()) {
        yield step.value.bytes
        if (step.value.isLast) return
      }
    }
    const decoder = native.createZstdDecompress?.({ chunkSize: largestBlock })
    yield* decoder ? through(frame(), decoder) : decodeInScript(frame())
  }
}

async function* decodeInScript(blocks: Bytes): Bytes {
  const decoded: Uint8Array[] = []
  const decoder = new Decompress((chunk) => chunk.length > 0 && decoded.push(chunk))
  for await (const block of blocks) {
    // fzstd keeps hold of every chunk that ends with a block, until it next has to join two.
    decoder.push(block.subarray(0, 1))
    decoder.push(block.subarray(1))
    yield* decoded.splice(0)
  }
  decoder.push(new Uint8Array(), true)
  yield* decoded
}

export function zstd(bytes: Bytes): Bytes {
  const encoder = native.createZstdCompress?.({ chunkSize: largestBlock })
  return encoder ? through(bytes, encoder) : storedFrame(bytes)
}

/** Valid zstd that saves nothing, for a Node that has no encoder. Layers are compressed already, so little is lost. */
async function* storedFrame(bytes: Bytes): Bytes {
  const littleEndian = (value: number, length: number): Buffer => {
    const field = Buffer.alloc(length)
    field.writeUIntLE(value, 0, length)
    return field
  }
  const [noFlags, windowOfOneBlock, emptyLastBlock] = [0, (Math.log2(largestBlock) - 10) << 3, 1]
  yield Buffer.concat([littleEndian(frameMagic, 4), Buffer.of(noFlags, windowOfOneBlock)])
  for await (const block of piecesOf(bytes, largestBlock)) yield* [littleEndian(block.length << 3, 3), block]
  yield littleEndian(emptyLastBlock, 3)
}
