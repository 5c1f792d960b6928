import { posix } from 'node:path'
import { StitchError } from '../../base/errors.ts'
import { enforce, limits } from '../../base/limits.ts'
import { type TarEntry, tarBlock } from '../../base/tar.ts'
import { quote } from '../../base/text.ts'
import { escapeError } from './file-tree.ts'

type Member = Pick<TarEntry, 'type' | 'linkTarget' | 'offset' | 'size'>

/** Linux's limits on the length of a path, and on the links in it. */
const longestPath = 4096
const mostLinks = 40

/** Where each entry of an archive is. Of two with one name the later counts, as when unpacking. */
export class ArchiveMembers {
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
    const path = posix.normalize(name).replace(/(?<=.)\/$/, '')
    if (/^(\/.|\.\.(\/|$))/.test(path)) throw escapeError(this.#label, name)
    this.#members.set(path, { type, linkTarget, offset: start + offset, size })
    this.end = start + offset + Math.ceil(size / tarBlock) * tarBlock
  }

  /** The file at a path, through any links on the way. */
  resolve(path: string): Member | undefined {
    if (path.startsWith('/')) throw escapeError(this.#label, path)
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
      if (member.linkTarget.startsWith('/')) throw escapeError(this.#label, path)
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
