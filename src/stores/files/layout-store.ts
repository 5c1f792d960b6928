import { groupBy } from '../../base/collections.ts'
import { absentAsUndefined, undefinedOn } from '../../base/errors.ts'
import { once } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { childrenOf, type Manifest } from '../../oci/manifest.ts'
import { isManifestType } from '../../oci/media-types.ts'
import { fallbackTag, isAttachmentTag } from '../../oci/referrer.ts'
import { type Catalogue, keys } from './catalogue.ts'
import type { Extent } from './disk.ts'
import { blobPath, FileStore } from './file-store.ts'
import type { ImageFile, Listing } from './image-file.ts'
import { nameOf, tagOf } from './names.ts'
import type { Tree } from './tree.ts'

/** Whether an entry's annotations alone show that it is attached to an image. */
export function isMarkedAttachment(entry: Descriptor): boolean {
  return entry.annotations?.[keys.subject] !== undefined || isAttachmentTag(tagOf(nameOf(entry)?.name ?? '') ?? '')
}

/** An OCI layout, in a folder or an archive, as it was when its catalogue was read. */
export class LayoutStore extends FileStore implements ImageFile {
  readonly catalogue: Catalogue
  readonly #tree: Tree

  constructor(name: string, tree: Tree, catalogue: Catalogue) {
    super(name)
    this.#tree = tree
    this.catalogue = catalogue
  }

  protected find(digest: Digest): Promise<Extent | undefined> {
    return this.#tree.find(blobPath(digest))
  }

  /** A damaged entry fails only those who ask for it. */
  readonly #read = once(() =>
    Promise.all(
      this.catalogue.manifests.map(async (entry) => ({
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

  readonly #byTag = once(() => groupBy(this.catalogue.manifests, (entry) => tagOf(nameOf(entry)?.name ?? '')))

  readonly listings = once(async (): Promise<Listing[]> => {
    const read = await this.#read()
    // oras lists every manifest that it stores, also those inside an index.
    const parts = new Set(read.flatMap(({ manifest }) => childrenOf(manifest).map(({ digest }) => digest)))
    return read.map(({ entry, manifest }) => {
      const name = nameOf(entry)
      const isImage = isManifestType(entry.mediaType) && (name || !parts.has(entry.digest))
      const role = manifest?.subject || isMarkedAttachment(entry) ? 'attachment' : isImage ? 'image' : 'other'
      return { name, role, describe: async () => entry }
    })
  })

  override async referrers(subject: Digest): Promise<Descriptor[]> {
    const listed = (await this.#bySubject()).get(subject)?.map(({ entry }) => entry) ?? []
    const fallback = await this.attached(fallbackTag(subject))
    return [...listed, ...childrenOf(fallback)]
  }

  override async attached(tag: string): Promise<Manifest | undefined> {
    const entry = this.#byTag().get(tag)?.at(-1)
    return entry && this.manifest(entry).catch(absentAsUndefined)
  }
}
