import { createHash } from 'node:crypto'
import type { Bytes } from '../../base/bytes.ts'
import { decompress } from '../../base/compression.ts'
import { hasCode, type StitchError, systemCode } from '../../base/errors.ts'
import { type TarEntry, tarEntries } from '../../base/tar.ts'
import { finishHash, hashing } from '../../oci/digest.ts'
import { FileTable } from './file-table.ts'
import { headerSize, readBinary } from './header.ts'
import type { LayerFile, LayerScan } from './layer-files.ts'

/** As much of a `#!` line as Linux reads. */
const longestScriptLine = 256
const nothing = new Uint8Array()
/** Shared, since a layer may have very many. */
const data: LayerFile = { kind: 'file', executable: false }
const otherProgram: LayerFile = { kind: 'file', executable: true }

/** A layer that is what its digest says, and still no archive that can be read here. */
export interface Unreadable {
  readonly unreadable: StitchError
}

/** Reads a layer to its end: a later entry may replace any file, and only the last byte proves the digest. */
export async function scanLayer(blob: Bytes, description: string): Promise<LayerScan | Unreadable> {
  const source = blob[Symbol.asyncIterator]()
  let failure: unknown
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    source.next().catch((error: unknown) => {
      failure = error
      throw error
    })
  // Without `return`, so that a parser which gives up leaves the rest to be read.
  const packed: Bytes = { [Symbol.asyncIterator]: () => ({ next }) }
  try {
    return await listFiles(decompress(packed, description), description)
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw failure ?? error
    for await (const _rest of packed);
    if (failure) throw failure
    // Every runtime reads gzip as zlib does. For other formats, they may know more than we do.
    if (/^Z_(DATA|BUF)_ERROR$/.test(systemCode(error.cause) ?? '')) throw error
    return { unreadable: error }
  } finally {
    source.return?.().catch(() => {})
  }
}

async function listFiles(archive: Bytes, description: string): Promise<LayerScan> {
  const hash = createHash('sha256')
  const table = new FileTable(description)
  for await (const entry of tarEntries(hashing(archive, hash), description))
    table.add(entry.name, await describe(entry))
  return { files: table.files, diffId: finishHash(hash) }
}

async function describe({ type, linkTarget, mode, size, content }: TarEntry): Promise<LayerFile> {
  if (type === 'directory') return { kind: 'directory' }
  if (type === 'symlink' || type === 'link') return { kind: type === 'link' ? 'hardlink' : type, target: linkTarget }
  if (type !== 'file') return data
  const executable = (mode & 0o111) !== 0
  const start = await startOf(content, Math.min(size, headerSize))
  const binary = readBinary(start)
  if (binary) return { kind: 'file', executable, binary }
  if (start[0] !== 0x23 || start[1] !== 0x21) return executable ? otherProgram : data
  return {
    kind: 'file',
    executable,
    script: Buffer.from(start.subarray(2, longestScriptLine))
      .toString()
      .split(/[\n\0]/)[0],
  }
}

async function startOf(content: Bytes, length: number): Promise<Uint8Array> {
  let start: Uint8Array = nothing
  if (length === 0) return start
  for await (const chunk of content) {
    // Nearly always one chunk holds it, and a copy for every file would keep the collector busy.
    start = start === nothing ? chunk : Buffer.concat([start, chunk])
    if (start.length >= length) break
  }
  return start.length > length ? start.subarray(0, length) : start
}
