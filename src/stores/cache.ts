import { randomUUID } from 'node:crypto'
import { lstat, mkdir, readdir, readFile, rename, rm, utimes, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf } from '../base/errors.ts'
import { unlessNoSuchFile } from '../base/fs.ts'
import type { Log } from '../base/log.ts'
import { once } from '../base/tasks.ts'
import type { Digest } from '../oci/digest.ts'

/** Where a front end keeps the cache between runs. */
export interface CacheLocation {
  /** What the folder is cut down to, but for what this run has used. */
  readonly mostBytes: number
  /** A folder, which need not exist, with what earlier runs have left. */
  restore(): Promise<string>
  /** Called only if the folder has changed. */
  save(): Promise<void>
}

/** In the folder's name and in keys. An entry whose meaning changes needs a new one, so that releases never share it. */
export const cacheFormat = 'v1'

export type EntryKind = 'content' | 'scan' | 'trace'

/** An entry that is sound, and lacks what this release needs. It is made again, without a warning. */
export const outdated = Symbol('outdated')

const largestEntry = 64 * 1024 * 1024

/** Entries by digest, one file each. No method fails: trouble costs time, and one warning. */
export class Cache {
  readonly #place: CacheLocation
  readonly #log: Log
  readonly #folder: () => Promise<string | undefined>
  readonly #used = new Set<string>()
  readonly #writes: Promise<unknown>[] = []
  #hasWarned = false

  constructor(place: CacheLocation, log: Log) {
    this.#place = place
    this.#log = log
    this.#folder = once(() => this.#attempt('restored', async () => join(await place.restore(), cacheFormat)))
  }

  /** `decode` checks the entry, and gives `undefined` for one that is damaged. */
  async read<T>(
    kind: EntryKind,
    digest: Digest,
    decode: (bytes: Buffer) => T | typeof outdated | undefined,
  ): Promise<T | undefined> {
    const folder = await this.#folder()
    if (!folder) return undefined
    const name = entryName(kind, digest)
    const path = join(folder, name)
    return this.#attempt('read', async () => {
      const stats = await lstat(path).catch(unlessNoSuchFile)
      if (!stats) return undefined
      const value = stats.isFile() && stats.size <= largestEntry ? decode(await readFile(path)) : undefined
      if (value === outdated) return undefined
      if (value === undefined) {
        await rm(path, { recursive: true, force: true })
        throw new Error(`the entry ${name} is damaged`)
      }
      this.#used.add(name)
      await utimes(path, new Date(), new Date()).catch(() => {})
      return value
    })
  }

  /** Returns at once; `close` waits. Another run may use the folder meanwhile, so no entry is ever half there. */
  write(kind: EntryKind, digest: Digest, bytes: Uint8Array): void {
    const name = entryName(kind, digest)
    if (this.#used.has(name) || bytes.length > largestEntry) return
    this.#used.add(name)
    const written = this.#attempt('written', async () => {
      const folder = await this.#folder()
      if (!folder) return false
      const [draft, path] = [join(folder, `draft-${randomUUID()}`), join(folder, name)]
      if ((await readFile(path).catch(() => undefined))?.equals(bytes)) return false
      await mkdir(folder, { recursive: true, mode: 0o700 })
      await writeFile(draft, bytes, { mode: 0o600 })
      await rename(draft, path)
      return true
    })
    this.#writes.push(written)
  }

  async close(): Promise<void> {
    const folder = (await Promise.all(this.#writes)).includes(true) && (await this.#folder())
    if (!folder) return
    await this.#attempt('saved', async () => {
      await this.#trim(folder)
      await this.#place.save()
    })
  }

  /** The entries that have gone unused for longest go first. */
  async #trim(folder: string): Promise<void> {
    const entries = await Promise.all(
      (await readdir(folder)).map(async (name) => {
        const stats = await lstat(join(folder, name)).catch(unlessNoSuchFile)
        return { name, size: Math.max(4096, stats?.size ?? 0), usedAt: stats?.mtimeMs ?? 0 }
      }),
    )
    let room = this.#place.mostBytes
    for (const { name, size } of entries.sort((a, b) => b.usedAt - a.usedAt)) {
      room -= size
      if (room < 0 && !this.#used.has(name)) await rm(join(folder, name), { recursive: true, force: true })
    }
  }

  async #attempt<T>(verb: string, task: () => Promise<T>): Promise<T | undefined> {
    try {
      return await task()
    } catch (error) {
      const text = `The cache could not be ${verb}, so runs may be slower: ${messageOf(error)}`
      this.#log[this.#hasWarned ? 'debug' : 'warning'](text)
      this.#hasWarned = true
      return undefined
    }
  }
}

function entryName(kind: EntryKind, digest: Digest): string {
  return `${kind}-${digest.replace(':', '-')}`
}
