import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { type Header, type Pack, pack } from 'tar-stream'
import { type Bytes, piecesOf } from '../base/bytes.ts'
import { sum } from '../base/collections.ts'
import { StitchError } from '../base/errors.ts'
import { collecting } from '../base/garbage.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type Digest, finishHash, hashing } from '../oci/digest.ts'
import type { Platform } from '../oci/platform.ts'
import { layerCompressor } from '../stores/layer-compressor.ts'
import type { RunContext } from '../stores/stores.ts'
import { collision, type FileItem, type Item, type LayerTree } from './layer-tree.ts'

/** A compressed tar in a temporary file. */
export interface BuiltLayer extends Descriptor {
  readonly file: string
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
  context: RunContext,
): Promise<BuiltLayer> {
  const plain = createHash('sha256')
  const archive = pack()
  const size = sum(entries.map(({ item }) => (item.kind === 'file' ? item.size : 0)))
  const tar = { size, read: () => hashing(collecting(piecesOf(chunksOf(archive), pieceSize)), plain) }
  try {
    const [descriptor] = await Promise.all([
      layerCompressor(context).compress(tar, file, context.layerTarget),
      fill(archive, entries, time),
    ])
    return { ...descriptor, file, diffId: finishHash(plain) }
  } catch (error) {
    archive.destroy()
    context.signal.throwIfAborted()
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

/** A security descriptor whose owner and group are BUILTIN\Users. Without one, ContainerUser may not run the file. */
const ownedByUsers = {
  'MSWINDOWS.rawsd': 'AQAAgBQAAAAkAAAAAAAAAAAAAAABAgAAAAAABSAAAAAhAgAAAQIAAAAAAAUgAAAAIQIAAA==',
}

const newFolder: Item = { kind: 'folder', origin: 'a new folder' }

/**
 * What goes into a layer's tar, in order. On a Linux base the folders above a destination get no entry, since that
 * would replace the mode and owner that the base gave them.
 */
export function layerEntries(tree: LayerTree, { os }: Platform, isOnScratch: boolean): LayerEntry[] {
  if (os === 'windows') return windowsEntries(withAllFolders(tree))
  return (isOnScratch ? withAllFolders(tree) : tree).entries().map(([path, item]) => ({ name: path.slice(1), item }))
}

function withAllFolders(tree: LayerTree): LayerTree {
  const whole = tree.copy()
  for (const path of tree.folders()) whole.add(path, newFolder)
  return whole
}

/** A Windows layer keeps the drive under Files, beside the registry's Hives. */
function windowsEntries(tree: LayerTree): LayerEntry[] {
  const byLowerCase = new Map<string, Item>()
  const entries = tree.entries().map(([path, item]): LayerEntry => {
    const conflicting = byLowerCase.get(path.toLowerCase())
    if (conflicting) throw collision(path, conflicting.origin, item.origin)
    byLowerCase.set(path.toLowerCase(), item)
    if (item.kind === 'link' || /[<>:"\\|?*]/.test(path)) {
      const problem = item.kind === 'link' ? 'is a symbolic link' : 'has a name that Windows does not allow'
      throw new StitchError('invalid', `${item.origin} ${problem}, and cannot go into a Windows image.`, {
        remedy: 'Put a plain file in its place, or leave it out.',
      })
    }
    return { name: `Files${path}`, item, pax: item.kind === 'file' ? ownedByUsers : undefined }
  })
  return [{ name: 'Files', item: newFolder }, ...entries, { name: 'Hives', item: newFolder }]
}
