import { groupBy } from '../../base/collections.ts'
import { absentAsUndefined, undefinedOn } from '../../base/errors.ts'
import type { Extent } from '../../base/fs.ts'
import { once } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { childrenOf, type Manifest } from '../../oci/manifest.ts'
import { isManifestType } from '../../oci/media-types.ts'
import { fallbackTag, isReferrerTag } from '../../oci/referrer.ts'
import { blobPath, FileStore, type ImageFile, type NamedEntry } from './file-store.ts'
import type { FileTree } from './file-tree.ts'
import { keys, type LayoutIndex } from './layout-index.ts'
import { nameOf, tagOf } from './names.ts'

/** Whether an entry's annotations alone show that it is attached to an image. */
export function isMarkedReferrer(entry: Descriptor): boolean {
  return entry.annotations?.[keys.subject] !== undefined || isReferrerTag(tagOf(nameOf(entry)?.name ?? '') ?? '')
}

/** An OCI layout, in a folder or an archive, as it was when index.json was read. */
export class LayoutStore extends FileStore implements ImageFile {
  readonly layoutIndex: LayoutIndex
  readonly #tree: FileTree

  constructor(name: string, tree: FileTree, layoutIndex: LayoutIndex) {
    super(name, tree.path)
    this.#tree = tree
    this.layoutIndex = layoutIndex
  }

  protected find(digest: Digest): Promise<Extent | undefined> {
    return this.#tree.find(blobPath(digest))
  }

  /** A damaged entry fails only those who ask for it. */
  readonly #read = once(() =>
    Promise.all(
      this.layoutIndex.manifests.map(async (entry) => ({
        entry,
        manifest: isManifestType(entry.mediaType)
          ? await this.manifest(entry).catch(undefinedOn('not-found', 'invalid', 'limit'))
          : undefined,
      })),
    ),
  )

  readonly #bySubject = once(async () =>
    groupBy(
      await this.#read(),
      ({ entry, manifest }) => manifest?.subject?.digest ?? entry.annotations?.[keys.subject],
    ),
  )

  readonly #byTag = once(() => groupBy(this.layoutIndex.manifests, (entry) => tagOf(nameOf(entry)?.name ?? '')))

  readonly namedEntries = once(async (): Promise<NamedEntry[]> => {
    const read = await this.#read()
    // oras lists every manifest that it stores, also those inside an index.
    const parts = new Set(read.flatMap(({ manifest }) => childrenOf(manifest).map(({ digest }) => digest)))
    return read.map(({ entry, manifest }) => {
      const name = nameOf(entry)
      const isImage = isManifestType(entry.mediaType) && (name || !parts.has(entry.digest))
      const role = manifest?.subject || isMarkedReferrer(entry) ? 'referrer' : isImage ? 'image' : 'other'
      return { name, role, describe: async () => entry }
    })
  })

  async referrers(subject: Digest): Promise<Descriptor[]> {
    const listed = (await this.#bySubject()).get(subject)?.map(({ entry }) => entry) ?? []
    const fallback = await this.taggedManifest(fallbackTag(subject))
    return [...listed, ...childrenOf(fallback)]
  }

  async taggedManifest(tag: string): Promise<Manifest | undefined> {
    const entry = this.#byTag().get(tag)?.at(-1)
    return entry && this.manifest(entry).catch(absentAsUndefined)
  }
}
