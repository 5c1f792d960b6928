import { chmod, realpath, rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { pack } from 'tar-stream'
import type { Bytes } from '../../base/bytes.ts'
import { compareText } from '../../base/collections.ts'
import { type Codec, compress } from '../../base/compression.ts'
import { hasCode, StitchError, usageError } from '../../base/errors.ts'
import { type Extent, unlessNoSuchFile } from '../../base/fs.ts'
import { itemize } from '../../base/text.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { algorithmOf, type Digest } from '../../oci/digest.ts'
import type { RunContext } from '../stores.ts'
import { notAnImage } from './digest-list.ts'
import { loadableImages } from './docker-manifest.ts'
import { blobPath, extentInMemory, type ImageFile, type NamedEntry } from './file-store.ts'
import { FileTarget, type TargetFile } from './file-target.ts'
import { keys } from './layout-index.ts'
import { layoutIndexBytes, layoutMarker } from './layout-index-writer.ts'
import { isMarkedReferrer } from './layout-store.ts'
import { fullForm, NameIndex, nameOf } from './names.ts'
import { forgetImageFile, openImageFile } from './open.ts'
import { flush, Spool, type SpooledFile } from './spool.ts'

export interface ArchiveFile extends TargetFile {
  readonly codec: Codec | undefined
}

/** A link is written through, not replaced. */
async function behindLinks(path: string): Promise<string> {
  return (await realpath(path).catch(unlessNoSuchFile)) ?? path
}

/** An archive that is both an OCI layout and what `docker load` takes. It replaces the old file as a whole. */
export class ArchiveTarget extends FileTarget {
  readonly #place: ArchiveFile
  readonly #context: RunContext
  #packed: SpooledFile | undefined
  /** Tells whether the file is still the one that was last read. */
  #stamp: string | undefined

  constructor(place: ArchiveFile, context: RunContext) {
    super(place, new Spool(async () => dirname(await behindLinks(place.path)), context))
    this.#place = place
    this.#context = context
  }

  protected async find(digest: Digest): Promise<Extent | undefined> {
    return this.spool.blobs.get(digest)
  }

  override async has({ digest }: Descriptor): Promise<boolean> {
    return this.spool.blobs.has(digest)
  }

  protected async old(): Promise<ImageFile | undefined> {
    const { path, label } = this.#place
    const status = await stat(path).catch(unlessNoSuchFile)
    if (status?.isDirectory())
      throw usageError(
        `${label} is a folder, and ${this.#place.format}: writes a file.`,
        `For a layout, write oci:${label}.`,
      )
    const stamp = status ? `${status.ino} ${status.size} ${status.mtimeMs}` : 'absent'
    if (stamp !== (this.#stamp ?? stamp)) forgetImageFile(label, this.#context)
    this.#stamp = stamp
    if (!status || (status.isFile() && status.size === 0)) return undefined
    try {
      return (await openImageFile(label, this.#context)) ?? (await Promise.reject(notAnImage(label)))
    } catch (cause) {
      if (!hasCode(cause, 'invalid', 'limit')) throw cause
      throw new StitchError('refused', `Only an archive of images is written over. ${cause.message}`, {
        remedy: 'Remove it, or write to another path.',
        cause,
      })
    }
  }

  protected async unnamedIn(namedEntries: readonly NamedEntry[]): Promise<NamedEntry[]> {
    return namedEntries.filter(({ role }) => role === 'image')
  }

  protected async prepare(): Promise<void> {
    const { format, codec } = this.#place
    const entries = (await this.newEntries())
      .map((entry) => (format === 'docker-archive' ? asDockerReadsIt(entry) : entry))
      .sort((a, b) => compareText(nameOf(a)?.name ?? a.digest, nameOf(b)?.name ?? b.digest))
    const loadable = await loadableImages(entries, this)
    if (loadable.length === 0 && format === 'docker-archive') {
      throw new StitchError(
        'refused',
        `${this.name} would hold no image with all its layers, so Docker could not load it.`,
        {
          remedy: 'Write an oci-archive:, which also takes artifacts, foreign layers and what `since` leaves.',
        },
      )
    }
    await this.#warnOfLosses(entries)
    const blobs = [...this.spool.blobs].sort(([a], [b]) => compareText(a, b))
    const folders = ['blobs/', ...new Set(blobs.map(([digest]) => `blobs/${algorithmOf(digest)}/`))]
    const forDocker: ArchiveItem = ['manifest.json', extentInMemory(Buffer.from(JSON.stringify(loadable)))]
    const tar = tarOf([
      ['oci-layout', extentInMemory(layoutMarker)],
      ['index.json', extentInMemory(layoutIndexBytes({ manifests: entries }))],
      ...(loadable.length > 0 ? [forDocker] : []),
      ...folders.map((folder): ArchiveItem => [folder]),
      ...blobs.map(([digest, file]): ArchiveItem => [blobPath(digest), { ...file, read: () => consume(file) }]),
    ])
    this.#packed = await this.spool.write('archive', codec ? compress(tar, codec) : tar)
    await flush(this.#packed.path)
    const replaced = await stat(this.#place.path).catch(unlessNoSuchFile)
    // Some file systems have no permissions to set.
    if (replaced) await chmod(this.#packed.path, replaced.mode & 0o777).catch(() => {})
  }

  protected async commit(): Promise<void> {
    if (this.#packed) await rename(this.#packed.path, await behindLinks(this.#place.path))
    forgetImageFile(this.#place.label, this.#context)
  }

  async #warnOfLosses(entries: readonly Descriptor[]): Promise<void> {
    const namedEntries = (await (await this.old())?.namedEntries()) ?? []
    const written = new NameIndex(entries, nameOf)
    const lost = namedEntries.flatMap(({ name, role }) =>
      name && role === 'image' && written.find(name.name).length === 0 ? [name.name] : [],
    )
    if (lost.length === 0) return
    this.#context.log.warning(
      `An archive is replaced as a whole, while a layout can be added to. ${this.#place.label} loses these names:${itemize(lost)}`,
    )
  }
}

/** To Docker a name without a tag is a repository. */
function asDockerReadsIt(entry: Descriptor): Descriptor {
  const name = nameOf(entry)
  const fullName = name && !isMarkedReferrer(entry) && (name.fullName ?? fullForm(`${name.name}:latest`))
  return fullName ? { ...entry, annotations: { ...entry.annotations, [keys.fullName]: fullName } } : entry
}

/** Reads a spooled file and deletes it, so that the disk need not hold everything twice. */
async function* consume(file: SpooledFile): Bytes {
  yield* file.read()
  await rm(file.path)
}

/** A folder has no content, and its name ends with a slash. */
type ArchiveItem = readonly [name: string, content?: Extent]

/** A stored format: nothing in it comes from the clock, the user or the disk. */
async function* tarOf(items: Iterable<ArchiveItem>): Bytes {
  const archive = pack()
  const write = async (): Promise<void> => {
    for (const [name, content] of items) {
      const kind = content ? ({ type: 'file', mode: 0o644 } as const) : ({ type: 'directory', mode: 0o755 } as const)
      const entry = archive.entry({ name, ...kind, size: content?.size ?? 0, mtime: new Date(0), uid: 0, gid: 0 })
      const closed = new Promise<void>((resolve) => entry.on('error', () => {}).on('close', () => resolve()))
      let resume = (): void => {}
      entry.on('drain', () => resume()).on('close', () => resume())
      for await (const chunk of content?.read() ?? []) {
        if (!entry.destroying && !entry.write(chunk)) await new Promise<void>((resolve) => (resume = resolve))
        if (archive.destroying) return
      }
      entry.end(undefined)
      await closed
    }
    archive.finalize()
  }
  write().catch((error: Error) => archive.destroy(error))
  for await (const chunk of archive) if (chunk instanceof Uint8Array) yield chunk
}
