import type { Duplex } from 'node:stream'
import zlib from 'node:zlib'
import { Decompress } from 'fzstd'
import { type Bytes, piecesOf } from './bytes.ts'
import { through } from './transform.ts'
import { frameMagic, framePieces, largestBlock } from './zstd-frames.ts'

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
