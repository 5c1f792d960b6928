import { groupBy } from '../../base/collections.ts'
import { StitchError, usageError } from '../../base/errors.ts'
import { enforce, limits } from '../../base/limits.ts'
import { settleAll } from '../../base/tasks.ts'
import { itemize, quote } from '../../base/text.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { type Manifest, serialize } from '../../oci/manifest.ts'
import { isManifestType } from '../../oci/media-types.ts'
import type { FileLocation } from '../location.ts'
import type { ImageName, Store } from '../store.ts'
import type { ImageFile, NamedEntry } from './file-store.ts'
import { recordedOrigins, withoutExporterAnnotations } from './layout-index.ts'
import { distinctNames, named } from './names.ts'

export interface FileImage {
  readonly store: Store
  readonly root: Manifest
  readonly label: string
  readonly origin: FileOrigin
}

export interface FileOrigin {
  readonly kind: 'file'
  /** All the names that were asked for and lead to this root. */
  readonly names: readonly ImageName[]
  /** What index.json says of the root, without the annotations that only name it. */
  readonly entry: Descriptor | undefined
  /** Where the file says that the image came from. These are only shown, never contacted. */
  readonly repositories: readonly string[]
}

/** The distinct images that a location means in one file. */
export async function selectImages(file: ImageFile, location: FileLocation): Promise<FileImage[]> {
  const spelled = location.format ? `${location.format}:${location.path}` : file.name
  const all = await file.namedEntries()
  if (location.digest) return [await byDigest(file, all, location.digest, spelled)]
  const chosen = location.name ? byName(all, location.name, spelled) : everyImage(all, spelled)
  enforce(limits.sources, chosen.length, spelled)
  const shortest = distinctNames(all.map(({ name }) => name))
  const shown = new Map(all.map((namedEntry, at) => [namedEntry, shortest[at]]))
  const described = await settleAll(
    chosen.map(async (namedEntry) => ({ namedEntry, entry: await namedEntry.describe() })),
  )
  const distinct = groupBy(described, ({ entry }) => serialize(withoutExporterAnnotations(entry)))
  return settleAll(
    [...distinct.values()].map(async (same) => {
      const { namedEntry, entry } = same.find((item) => item.namedEntry.name) ?? same[0]
      const name = shown.get(namedEntry)
      const whole = location.format ? spelled : location.path
      const label = name ? `${spelled}:${name}` : distinct.size > 1 ? `${spelled}@${entry.digest}` : whole
      const names = same.flatMap(({ namedEntry: each }) =>
        each.name ? [{ ...each.name, name: shown.get(each) ?? each.name.name }] : [],
      )
      return readRoot(file, entry, label, names)
    }),
  )
}

async function readRoot(store: Store, entry: Descriptor, label: string, names: ImageName[] = []): Promise<FileImage> {
  if (!isManifestType(entry.mediaType)) {
    throw new StitchError('invalid', `${label} is not an image: its media type is ${entry.mediaType}.`, {
      remedy: 'Name another image in this file. `list` shows their names.',
    })
  }
  // The file is there, so `ignore-missing` must not take this for a source that does not exist.
  if (!(await store.has(entry))) {
    throw new StitchError('invalid', `${label} is incomplete: its manifest ${entry.digest} is not in the file.`, {
      remedy: 'Export the image again, and hand over the whole layout, with its folder of blobs.',
    })
  }
  const root = await store.manifest(entry)
  const described = { ...withoutExporterAnnotations(entry), ...root.descriptor }
  return { store, root, label, origin: { kind: 'file', names, entry: described, repositories: recordedOrigins(entry) } }
}

function everyImage(all: readonly NamedEntry[], spelled: string): NamedEntry[] {
  const images = all.filter(({ role }) => role === 'image')
  if (images.length > 0) return images
  throw new StitchError('not-found', `${spelled} holds no image.${offer(all, ' It holds only:')}`, {
    remedy:
      all.length > 0
        ? 'Signatures, SBOMs and other referrers are normally read along with their image. To use one by itself, add its name after the path.'
        : 'Export the image again.',
  })
}

function byName(all: readonly NamedEntry[], name: string, spelled: string): NamedEntry[] {
  const found = named(all, name)
  const remedy = `Write ${spelled}:NAME.`
  if (found.length === 0) {
    const has = offer(all, ' It has:')
    throw new StitchError('not-found', `${spelled} has no image named ${quote(name)}.${has}`, {
      remedy: has ? remedy : 'Its images have no names: leave the name out.',
    })
  }
  const meant = new Set(found.map((namedEntry) => namedEntry.name?.fullName ?? namedEntry.name?.name ?? ''))
  if (meant.size > 1) throw usageError(`${quote(name)} is ambiguous in ${spelled}:${itemize([...meant])}`, remedy)
  return found
}

/** Any manifest in the file, also one that is inside an index. */
async function byDigest(
  file: ImageFile,
  all: readonly NamedEntry[],
  digest: Digest,
  spelled: string,
): Promise<FileImage> {
  const label = `${spelled}@${digest}`
  const entries = await Promise.all(all.map((namedEntry) => namedEntry.describe()))
  const listed = entries.find((entry) => entry.digest === digest)
  if (listed) return readRoot(file, listed, label)
  const unknown = { mediaType: 'application/octet-stream', digest, size: 0 }
  const size = (await file.statBlob?.(unknown))?.size
  if (size === undefined) {
    const has = itemize([...new Set(entries.map((entry) => entry.digest))])
    throw new StitchError('not-found', `${spelled} does not hold ${digest}.${has && ' It lists:'}${has}`, {
      remedy: 'Check the digest. `docker save` does not keep the digests that a registry knows.',
    })
  }
  enforce(limits.manifest, size, label)
  const root = await file.manifest({ ...unknown, size })
  return { store: file, root, label, origin: { kind: 'file', names: [], entry: undefined, repositories: [] } }
}

function offer(namedEntries: readonly NamedEntry[], lead: string): string {
  const names = [...new Set(distinctNames(namedEntries.map(({ name }) => name)))].filter((name) => name !== undefined)
  return names.length > 0 ? lead + itemize(names) : ''
}
