import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { type Header, type Pack, pack } from 'tar-stream'
import { type Bytes, piecesOf } from '../base/bytes.ts'
import { compress } from '../base/compression.ts'
import { StitchError } from '../base/errors.ts'
import { type Digest, finishHash, hashing } from '../oci/digest.ts'
import { drain, savedTo } from '../stores/files/disk.ts'
import type { FileItem, Item } from './layer-tree.ts'

/** A gzipped tar in a temporary file. */
export interface BuiltLayer {
  readonly file: string
  readonly digest: Digest
  readonly size: number
  readonly diffId: Digest
}

export interface LayerEntry {
  /** As it stands in the tar. */
  readonly name: string
  readonly item: Item
  readonly pax?: Readonly<Record<string, string>> | undefined
}

/** The compressor always gets the same pieces, however the files were read. */
const pieceSize = 256 * 1024

export async function writeLayer(
  entries: readonly LayerEntry[],
  time: Date,
  file: string,
  signal: AbortSignal,
): Promise<BuiltLayer> {
  const [plain, packed] = [createHash('sha256'), createHash('sha256')]
  const archive = pack()
  const zipped = compress(hashing(piecesOf(chunksOf(archive), pieceSize), plain), 'gzip')
  try {
    const [size] = await Promise.all([
      drain(savedTo(file, hashing(zipped, packed), signal)),
      fill(archive, entries, time),
    ])
    return { file, digest: finishHash(packed), size, diffId: finishHash(plain) }
  } catch (error) {
    archive.destroy()
    signal.throwIfAborted()
    throw error
  }
}

async function fill(archive: Pack, entries: readonly LayerEntry[], mtime: Date): Promise<void> {
  for (const { name, item, pax } of entries) {
    const header = { ...headerOf(name, item), mtime, pax }
    if (item.kind === 'file') await pipeline(contentOf(item), archive.entry(header))
    else
      await new Promise<void>((done, fail) =>
        archive.entry(header, (error) => (error ? fail(error) : done())).end(undefined),
      )
  }
  archive.finalize()
}

function headerOf(name: string, item: Item): Partial<Header> & { name: string } {
  switch (item.kind) {
    case 'file':
      return { name, type: 'file', size: item.size, mode: item.isExecutable ? 0o755 : 0o644 }
    case 'link':
      return { name, type: 'symlink', linkname: item.target, mode: 0o777 }
    case 'folder':
      return { name: `${name}/`, type: 'directory', mode: 0o755, ...item.ownership }
  }
}

async function* contentOf({ origin, size }: FileItem): Bytes {
  let read = 0
  for await (const chunk of createReadStream(origin, { highWaterMark: Math.min(size + 1, pieceSize) })) {
    read += chunk.length
    if (read > size) break
    yield chunk
  }
  if (read === size) return
  throw new StitchError('invalid', `${origin} changed while it was being added.`, {
    remedy: 'Wait for whatever writes it, or leave it out.',
  })
}

async function* chunksOf(archive: Pack): Bytes {
  for await (const chunk of archive) if (chunk instanceof Uint8Array) yield chunk
}
