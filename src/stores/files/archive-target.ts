import { chmod, realpath, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { type Codec, compress, hasZstdEncoder } from '../../base/compression.ts'
import { hasCode, StitchError, usageError } from '../../base/errors.ts'
import { replaceFile, unlessNoSuchFile } from '../../base/fs.ts'
import { itemize } from '../../base/text.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { RunContext } from '../stores.ts'
import { asDockerReadsIt, packArchive } from './archive-writer.ts'
import { notAnImage } from './digest-list.ts'
import type { ImageFile, NamedEntry } from './file-store.ts'
import { FileTarget, type TargetFile } from './file-target.ts'
import { NameIndex, nameOf } from './names.ts'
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
      throw new StitchError(
        'refused',
        `The existing file is not overwritten, since it cannot be read as an archive of images. ${cause.message}`,
        {
          remedy: 'Remove it, or write to another path.',
          cause,
        },
      )
    }
  }

  protected async unnamedIn(namedEntries: readonly NamedEntry[]): Promise<NamedEntry[]> {
    return namedEntries.filter(({ role }) => role === 'image')
  }

  protected async prepare(): Promise<void> {
    const { format, codec } = this.#place
    if (codec === 'zstd' && !hasZstdEncoder)
      this.#context.log.warning(
        `${this.#place.label} is valid zstd but no smaller, since this Node has no zstd encoder. Use Node 22.15 or later, or .tar.gz.`,
      )
    const entries = await this.newEntries()
    const tar = await packArchive(format, entries, this, this.spool)
    await this.#warnOfLosses(format === 'docker-archive' ? entries.map(asDockerReadsIt) : entries)
    this.#packed = await this.spool.write('archive', codec ? compress(tar, codec) : tar)
    await flush(this.#packed.path)
    const replaced = await stat(this.#place.path).catch(unlessNoSuchFile)
    // Some file systems have no permissions to set.
    if (replaced) await chmod(this.#packed.path, replaced.mode & 0o777).catch(() => {})
  }

  protected async commit(): Promise<void> {
    if (this.#packed) await replaceFile(this.#packed.path, await behindLinks(this.#place.path))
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
