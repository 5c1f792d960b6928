import { join } from 'node:path'
import type { Bytes } from '../../base/bytes.ts'
import { compressionOf, decompress } from '../../base/compression.ts'
import { StitchError } from '../../base/errors.ts'
import type { Runtime } from '../../base/runtime.ts'
import { tarBlock, tarEntries } from '../../base/tar.ts'
import { ArchiveMembers } from './archive-members.ts'
import { type Extent, extentOf, firstChunk, savedTo, scratchFolder } from './disk.ts'
import type { FileTree } from './file-tree.ts'
import { InflationGuard } from './inflation.ts'

/** Real images shrink to a third or so. */
const mostInflation = 200
/** It is quicker to read through a smaller entry than to start again behind it. */
const worthSkipping = 512 * 1024

export function looksLikeArchive(head: Uint8Array): boolean {
  return compressionOf(head) !== undefined || Buffer.from(head.subarray(257, 262)).toString() === 'ustar'
}

/** A plain archive is read in place. A compressed one is unpacked once, to a temporary file. */
export async function archiveTree(path: string, size: number, label: string, runtime: Runtime): Promise<FileTree> {
  const { signal } = runtime
  const members = new ArchiveMembers(label)
  const whole = extentOf(path, size, signal)
  const plain = compressionOf(await firstChunk(whole))
    ? await unpack(whole, members, label, runtime)
    : await scan({ path, size }, members, label, signal)
  if (members.end + tarBlock > plain.size) {
    throw new StitchError('invalid', `${label} is cut off: it ends after ${plain.size} bytes, with no end mark.`, {
      remedy: 'Make or fetch it again, and check that the disk was not full.',
    })
  }
  async function find(name: string): Promise<Extent | undefined> {
    const member = members.resolve(name)
    return member && extentOf(plain.path, member.size, signal, member.offset)
  }
  return { label, isArchive: true, find }
}

interface PlainFile {
  readonly path: string
  readonly size: number
}

/** Reads the headers, and jumps over large entries. */
async function scan(file: PlainFile, members: ArchiveMembers, label: string, signal: AbortSignal): Promise<PlainFile> {
  for (let isJumping = true; isJumping && members.end < file.size; ) {
    const start = members.end
    isJumping = false
    for await (const entry of tarEntries(extentOf(file.path, file.size - start, signal, start).read(), label)) {
      members.add(entry, start)
      isJumping = entry.size > worthSkipping
      if (isJumping) break
    }
  }
  return file
}

/** Reads the headers on the way, so that what is no archive, or an endless one, fails before it fills the disk. */
async function unpack(packed: Extent, members: ArchiveMembers, label: string, runtime: Runtime): Promise<PlainFile> {
  const path = join(await scratchFolder(runtime), 'archive.tar')
  const guard = new InflationGuard(label, packed.size, mostInflation)
  let size = 0
  async function* unpacked(): Bytes {
    for await (const chunk of savedTo(path, guard.watch(decompress(packed.read(), label)), runtime.signal)) {
      size += chunk.length
      yield chunk
    }
  }
  for await (const entry of tarEntries(unpacked(), label)) {
    members.add(entry)
    guard.check(members.end)
  }
  return { path, size }
}
