import pLimit from 'p-limit'
import { type Bytes, streamOf } from '../../base/bytes.ts'
import { uniqueBy } from '../../base/collections.ts'
import { hasCode, StitchError } from '../../base/errors.ts'
import type { Extent } from '../../base/fs.ts'
import { remember } from '../../base/tasks.ts'
import { itemize } from '../../base/text.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type Digest, isDigest } from '../../oci/digest.ts'
import type { Manifest } from '../../oci/manifest.ts'
import { fallbackTag } from '../../oci/referrer.ts'
import type { FileFormat } from '../location.ts'
import type { CurrentTag, Staging, Store, TagRequest, TargetStore } from '../store.ts'
import { FileStore, type ImageFile, type NamedEntry } from './file-store.ts'
import { entryFor, referrerEntries, referrerList } from './layout-index-writer.ts'
import { NameIndex } from './names.ts'
import type { Spool } from './spool.ts'

export interface TargetFile {
  readonly format: FileFormat
  /** Its path, as the user wrote it. */
  readonly label: string
  readonly path: string
}

/** A layout or archive that is being written. Until `commit`, all that is new is in the spool. */
export abstract class FileTarget extends FileStore implements TargetStore {
  readonly staging: Staging = {
    prepare: () => this.prepare(),
    commit: (confirm) => this.commit(confirm).then(() => this.#startAfresh()),
  }
  readonly #format: FileFormat
  protected readonly spool: Spool
  readonly #tagRequests = new Map<string, TagRequest>()
  readonly #referrers = new Map<Digest, Manifest[]>()
  readonly #indexes = new WeakMap<ImageFile, NameIndex<NamedEntry>>()
  readonly #writing = pLimit(8)

  constructor({ format, label, path }: TargetFile, spool: Spool) {
    super(`${format}:${label}`, path)
    this.#format = format
    this.spool = spool
  }

  /** What is on disk now. Fails if that is something which must not be written over. */
  protected abstract old(): Promise<ImageFile | undefined>
  /** Which of its entries a write with no name replaces. */
  protected abstract unnamedIn(namedEntries: readonly NamedEntry[]): Promise<NamedEntry[]>
  protected abstract prepare(): Promise<void>
  protected abstract commit(confirm: () => Promise<unknown>): Promise<void>

  protected async find(digest: Digest): Promise<Extent | undefined> {
    return this.spool.blobs.get(digest)
  }

  override async has({ digest }: Descriptor): Promise<boolean> {
    return this.spool.blobs.has(digest)
  }

  locate(nameOrDigest: string): string {
    return nameOrDigest ? `${this.name}${isDigest(nameOrDigest) ? '@' : ':'}${nameOrDigest}` : this.name
  }

  async current(name: string): Promise<CurrentTag | undefined> {
    const old = await this.old()
    const namedEntries = (await old?.namedEntries()) ?? []
    const index =
      old && remember(this.#indexes, old, () => new NameIndex(namedEntries, (namedEntry) => namedEntry.name))
    const found = name ? (index?.find(name) ?? []) : await this.unnamedIn(namedEntries)
    const entries = await Promise.all(found.map((namedEntry) => namedEntry.describe()))
    return old && this.#currentTag(name, old, entries)
  }

  async listTags(): Promise<string[]> {
    const namedEntries = (await (await this.old())?.namedEntries()) ?? []
    return namedEntries.flatMap(({ name }) => name?.name ?? [])
  }

  async digestUnder(name: string): Promise<Digest | undefined> {
    return (await this.current(name))?.digest
  }

  async #currentTag(name: string, store: Store, entries: readonly Descriptor[]): Promise<CurrentTag | undefined> {
    const [entry, ...others] = uniqueBy(entries, ({ digest }) => digest)
    if (!entry) return undefined
    const unreadable = (problem: string): CurrentTag => ({
      digest: entry.digest,
      store,
      read: (): never => {
        throw new StitchError('invalid', `${this.locate(name)} ${problem}`, {
          remedy: 'Write to another name, or leave out `append`.',
        })
      },
    })
    if (others.length > 0) return unreadable(`holds several images:${itemize(entries.map(({ digest }) => digest))}`)
    return store.manifest(entry).then(
      (manifest) => ({ digest: entry.digest, store, read: () => manifest }),
      (error: unknown) =>
        hasCode(error, 'not-found', 'invalid') ? unreadable(`cannot be read. ${error.message}`) : Promise.reject(error),
    )
  }

  canMountFrom(): boolean {
    return false
  }

  putBlob({ digest }: Descriptor, open: () => Bytes): Promise<void> {
    return this.#writing(() => this.spool.add(digest, open()))
  }

  async putManifest({ descriptor, bytes }: Manifest): Promise<void> {
    if (!(await this.has(descriptor))) await this.putBlob(descriptor, () => streamOf(bytes))
  }

  async addReferrers(subject: Digest, referrers: readonly Manifest[]): Promise<void> {
    const all = [...(this.#referrers.get(subject) ?? []), ...referrers]
    this.#referrers.set(
      subject,
      uniqueBy(all, ({ descriptor }) => descriptor.digest),
    )
  }

  async tag(request: TagRequest): Promise<void> {
    this.#tagRequests.set(request.name || request.manifest.descriptor.digest, request)
    await this.putManifest(request.manifest)
  }

  protected get namedEntries(): Descriptor[] {
    return [...this.#tagRequests.values()].map(entryFor)
  }

  /** All that this run adds to index.json. The lists of referrers continue those of `base`, and go into the spool. */
  protected async newEntries(base?: Store): Promise<Descriptor[]> {
    const added = this.namedEntries
    for (const [subject, referrers] of this.#referrers) {
      added.push(...referrerEntries(subject, referrers))
      // containerd would take the list's tag in an archive for an image, and fail.
      if (this.#format !== 'oci') continue
      const list = referrerList(referrers, await base?.taggedManifest?.(fallbackTag(subject)))
      await this.putManifest(list)
      added.push(entryFor({ name: fallbackTag(subject), manifest: list }))
    }
    return added
  }

  /** A `join` may publish a second time. */
  #startAfresh(): void {
    this.spool.clear()
    this.#tagRequests.clear()
    this.#referrers.clear()
  }
}
