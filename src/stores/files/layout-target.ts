import { mkdir, realpath, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import pLimit from 'p-limit'
import { lock } from 'proper-lockfile'
import { streamOf } from '../../base/bytes.ts'
import { hasCode, StitchError, systemCode, usageError } from '../../base/errors.ts'
import { drain, type Extent, isWithin, replaceFile, unlessNoSuchFile } from '../../base/fs.ts'
import { enforce, limits } from '../../base/limits.ts'
import type { Runtime } from '../../base/runtime.ts'
import { share, sleep } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { formatRepository } from '../../oci/reference.ts'
import type { RunContext } from '../stores.ts'
import { blobPath, type NamedEntry } from './file-store.ts'
import { FileTarget } from './file-target.ts'
import { escapeError, type FileTree, folderTree } from './file-tree.ts'
import { layoutIndexBytes, layoutMarker, mergeEntries } from './layout-index-writer.ts'
import { isMarkedReferrer, LayoutStore } from './layout-store.ts'
import { asReference, nameOf } from './names.ts'
import { storeIn } from './open.ts'
import { flush, Spool } from './spool.ts'

/** An OCI layout folder. It is added to: its other names stay, also those that another writer adds meanwhile. */
export class LayoutTarget extends FileTarget {
  readonly #tree: FileTree
  readonly #context: RunContext
  readonly #hashing = pLimit(8)
  readonly #soundness = new Map<Digest, Promise<boolean>>()
  /** The image without a name that was there at the start. One that another writer adds is not ours to replace. */
  #unnamed: Digest | undefined
  #hasLooked = false
  #reading: Promise<LayoutStore | undefined> | undefined

  constructor(folder: string, label: string, context: RunContext) {
    super({ format: 'oci', label, path: folder }, new Spool(async () => folder, context))
    this.#tree = folderTree(folder, label, context.signal)
    this.#context = context
  }

  protected override async find(digest: Digest): Promise<Extent | undefined> {
    return this.spool.blobs.get(digest) ?? this.#tree.find(blobPath(digest))
  }

  /** Anything may have written to a folder, so a blob counts only if it is sound. A damaged one is written again. */
  override async has(descriptor: Descriptor): Promise<boolean> {
    if (this.spool.blobs.has(descriptor.digest)) return true
    if (!(await this.find(descriptor.digest))) return false
    return share(this.#soundness, descriptor.digest, () =>
      this.#hashing(() => drain(this.blob(descriptor))).then(
        () => true,
        (error: unknown) => (hasCode(error, 'invalid') ? false : Promise.reject(error)),
      ),
    )
  }

  /** Callers that ask at the same time share one read of index.json. */
  protected old(): Promise<LayoutStore | undefined> {
    this.#reading ??= this.#read().finally(() => (this.#reading = undefined))
    return this.#reading
  }

  async #read(): Promise<LayoutStore | undefined> {
    const { label } = this.#tree
    const status = await stat(this.path).catch(unlessNoSuchFile)
    if (status && !status.isDirectory())
      throw usageError(`${label} is a file, and oci: writes a folder.`, `For an archive, write oci-archive:${label}.`)
    const store = await storeIn(this.#tree, this.#context)
    if (!store || store instanceof LayoutStore) return store
    throw new StitchError('refused', `${label} holds the files of \`docker save\`, to which nothing can be added.`, {
      remedy: 'Write to another folder.',
    })
  }

  protected async unnamedIn(namedEntries: readonly NamedEntry[]): Promise<NamedEntry[]> {
    const [sole, ...others] = namedEntries.filter(({ name, role }) => !name && role === 'image')
    const found = others.length === 0 ? sole : undefined
    if (!this.#hasLooked) this.#unnamed = (await found?.describe())?.digest
    this.#hasLooked = true
    return found ? [found] : []
  }

  protected async prepare(): Promise<void> {
    this.#refuseCollisions(await this.old())
    await Promise.all([...this.spool.blobs.values()].map(({ path }) => flush(path)))
    for (const folder of ['blobs', 'blobs/sha256', 'blobs/sha512']) {
      const real = await realpath(join(this.path, folder)).catch(unlessNoSuchFile)
      if (real && !isWithin(await realpath(this.path), real)) throw escapeError(this.#tree.label, folder)
    }
  }

  /** The blobs go in first and index.json last, so a reader never finds a name without its content. */
  protected async commit(confirm: () => Promise<unknown>): Promise<void> {
    const marker = await this.spool.write('oci-layout', streamOf(layoutMarker))
    await whileLocked(this.path, this.#tree.label, this.#context, async () => {
      await confirm()
      const old = await this.#read()
      this.#refuseCollisions(old)
      const added = await this.newEntries(old)
      const replacesUnnamed = added.some((entry) => !nameOf(entry) && !isMarkedReferrer(entry))
      const kept = (old?.layoutIndex.manifests ?? []).filter(
        (entry) => !(replacesUnnamed && !nameOf(entry) && entry.digest === this.#unnamed),
      )
      const manifests = mergeEntries(kept, added)
      enforce(limits.manifests, manifests.length, `index.json in ${this.#tree.label}`)
      const layoutIndex = await this.spool.write(
        'index.json',
        streamOf(layoutIndexBytes({ ...old?.layoutIndex, manifests })),
      )
      await flush(layoutIndex.path)
      for (const [digest, { path }] of this.spool.blobs) {
        const place = join(this.path, blobPath(digest))
        await mkdir(dirname(place), { recursive: true })
        await replaceFile(path, place)
      }
      await replaceFile(marker.path, join(this.path, 'oci-layout'))
      await replaceFile(layoutIndex.path, join(this.path, 'index.json'))
    })
    this.#soundness.clear()
    this.#hasLooked = false
  }

  /** A copy is named by its tag unless the user says otherwise, and db:1.0 must not quietly push out app:1.0. */
  #refuseCollisions(old: LayoutStore | undefined): void {
    const repositoryOf = (fullName = ''): string | undefined => {
      const reference = asReference(fullName)
      return reference && formatRepository(reference.repository)
    }
    const present = new Map(old?.layoutIndex.manifests.map((entry) => [nameOf(entry)?.name, entry]))
    for (const entry of this.namedEntries) {
      const ours = nameOf(entry)
      const current = ours && present.get(ours.name)
      const theirs = current && current.digest !== entry.digest ? nameOf(current)?.fullName : undefined
      if (!ours?.fullName || !theirs || repositoryOf(theirs) === repositoryOf(ours.fullName)) continue
      throw usageError(
        `${this.locate(ours.name)} holds ${theirs}, and ${ours.fullName} would take its name.`,
        `Give the new image another name with name= in \`images\`, or replace the old one with name=${ours.name}.`,
      )
    }
  }
}

/** A holder renews its lock while it lives, so one of this age is a killed writer's. */
const staleAfter = 10_000
const mostWaiting = 60_000
const pause = 25

/** Keeps other runs from changing a layout's index.json meanwhile. The lock's name is a stored format. */
async function whileLocked(
  folder: string,
  label: string,
  { signal, log }: Runtime,
  task: () => Promise<void>,
): Promise<void> {
  const settings = {
    lockfilePath: join(folder, 'index.json.lock'),
    stale: staleAfter,
    onCompromised: (): void =>
      log.warning(`Another writer took over the lock of ${label}. Check its names with \`list\`.`),
  }
  for (const deadline = performance.now() + mostWaiting; performance.now() < deadline; await sleep(pause, signal)) {
    const release = await lock(folder, settings).catch((error: unknown) =>
      systemCode(error) === 'ELOCKED' ? undefined : Promise.reject(error),
    )
    if (release) return task().finally(() => release().catch(() => {}))
  }
  throw new StitchError('unavailable', `Another writer has kept ${label} locked for a minute.`, {
    remedy: 'Run it again once that one has finished.',
  })
}
