import { createHash } from 'node:crypto'
import type { Bytes } from '../base/bytes.ts'
import { decompress } from '../base/compression.ts'
import { hasCode, type StitchError, systemCode } from '../base/errors.ts'
import { collecting } from '../base/garbage.ts'
import { tarEntries } from '../base/tar.ts'
import { finishHash, hashing } from '../oci/digest.ts'
import { FileBuffer } from './file-buffer.ts'
import { FactReader } from './file-facts.ts'
import { FileTable } from './file-table.ts'
import type { LayerScan } from './layer-files.ts'
import { TextSpool } from './text-spool.ts'

/** A layer that is what its digest says, and still no archive that can be read here. */
export interface UnreadableScan {
  readonly unreadable: StitchError
}

/** Reads a layer to its end: a later entry may replace any file, and only the last byte proves the digest. */
export async function scanLayer(
  blob: Bytes,
  description: string,
  scratchFolder: () => Promise<string>,
): Promise<LayerScan | UnreadableScan> {
  const buffer = new FileBuffer(scratchFolder)
  const spool = new TextSpool(scratchFolder)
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
    return await listFiles(decompress(packed, description), description, new FactReader(buffer, spool, description))
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw failure ?? error
    for await (const _rest of packed);
    if (failure) throw failure
    // Every runtime reads gzip as zlib does. For other formats, they may know more than we do.
    if (/^Z_(DATA|BUF)_ERROR$/.test(systemCode(error.cause) ?? '')) throw error
    return { unreadable: error }
  } finally {
    buffer.close()
    spool.close()
    source.return?.().catch(() => {})
  }
}

async function listFiles(archive: Bytes, description: string, reader: FactReader): Promise<LayerScan> {
  const hash = createHash('sha256')
  const table = new FileTable(description)
  for await (const entry of tarEntries(hashing(collecting(archive), hash), description))
    table.add(entry.name, await reader.describe(entry))
  return { files: table.files, diffId: finishHash(hash) }
}
