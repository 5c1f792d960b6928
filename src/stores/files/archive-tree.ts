import { join, posix } from 'node:path'
import type { Bytes } from '../../base/bytes.ts'
import { compressionOf, decompress, InflationGuard } from '../../base/compression.ts'
import { StitchError } from '../../base/errors.ts'
import { type Extent, extentOf, firstChunk, savedTo, scratchFolder } from '../../base/fs.ts'
import { enforce, limits } from '../../base/limits.ts'
import type { Runtime } from '../../base/runtime.ts'
import { type TarEntry, tarBlock, tarEntries } from '../../base/tar.ts'
import { quote } from '../../base/text.ts'
import { escapeError, type FileTree } from './file-tree.ts'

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
  return { label, path, isArchive: true, find }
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

type Member = Pick<TarEntry, 'type' | 'linkTarget' | 'offset' | 'size'>

/** Linux's limits on the length of a path, and on the links in it. */
const longestPath = 4096
const mostLinks = 40

/**
 * Where each entry of an archive is. As when tar unpacks it, the later of two with one name counts, and a leading `/`,
 * which Buildpacks write, is the archive's root. Only in a symbolic link does it lead outside.
 */
class ArchiveMembers {
  readonly #label: string
  readonly #members = new Map<string, Member>()
  #count = 0
  /** Where the last entry ends, padding included. */
  end = 0

  constructor(label: string) {
    this.#label = label
  }

  /** `start` is where in the archive the stream that gave the entry began. */
  add({ name, type, linkTarget, offset, size }: TarEntry, start = 0): void {
    enforce(limits.entries, ++this.#count, this.#label)
    if (Math.max(name.length, linkTarget.length) > longestPath || !Number.isSafeInteger(size))
      throw this.#corrupt(`the entry ${quote(name)} has an impossible name or size`)
    const path = posix.normalize(name.replace(/^\/+/, '')).replace(/\/$/, '')
    if (/^\.\.(\/|$)/.test(path)) throw escapeError(this.#label, name)
    this.#members.set(path, { type, linkTarget, offset: start + offset, size })
    this.end = start + offset + Math.ceil(size / tarBlock) * tarBlock
  }

  /** The file at a path, through any links on the way. */
  resolve(path: string): Member | undefined {
    if (path.length > longestPath) return undefined
    const ahead = path.split('/')
    let reached: string[] = []
    let links = 0
    for (let part = ahead.shift(); part !== undefined; part = ahead.shift()) {
      if (part === '..' && reached.pop() === undefined) throw escapeError(this.#label, path)
      if (part === '' || part === '.' || part === '..') continue
      const member = this.#members.get([...reached, part].join('/'))
      if (member?.type !== 'symlink' && member?.type !== 'link') {
        reached.push(part)
        continue
      }
      if (++links > mostLinks) throw this.#corrupt(`the links at ${quote(path)} go in a circle`)
      if (member.type === 'symlink' && member.linkTarget.startsWith('/')) throw escapeError(this.#label, path)
      if (member.type === 'link') reached = []
      ahead.unshift(...member.linkTarget.split('/'))
    }
    const member = this.#members.get(reached.join('/'))
    return member?.type === 'file' ? member : undefined
  }

  #corrupt(problem: string): StitchError {
    return new StitchError('invalid', `${this.#label} is corrupt: ${problem}.`, { remedy: 'Export the image again.' })
  }
}
