import { collect } from '../base/bytes.ts'
import { hasCode } from '../base/errors.ts'
import { enforce, type Limit, limits } from '../base/limits.ts'
import { type ImageConfig, parseConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type ImageManifest, type Manifest, storedBlobs } from '../oci/manifest.ts'
import { isImageConfigType, isManifestType } from '../oci/media-types.ts'
import type { Store } from '../stores/store.ts'
import type { Entry } from './source.ts'

/** A whole blob. One that declares a size past the limit is not asked for. */
export function readBlob(store: Store, descriptor: Descriptor, limit: Limit): Promise<Buffer> {
  const description = `The blob ${store.name}@${descriptor.digest}`
  enforce(limit, descriptor.size, description)
  return collect(store.blob(descriptor), limit, description)
}

export async function readManifest(store: Store, descriptor: Descriptor): Promise<Manifest> {
  enforce(limits.manifest, descriptor.size, `${store.name}@${descriptor.digest}`)
  return store.manifest(descriptor)
}

export async function readConfig(store: Store, { config }: ImageManifest): Promise<ImageConfig> {
  return parseConfig(await readBlob(store, config, limits.config), `${store.name}@${config.digest}`)
}

/** Whether a manifest is a container image, as opposed to an index or an artifact. */
export function isContainerImage(manifest: Manifest | undefined): manifest is ImageManifest {
  return manifest?.kind === 'image' && isImageConfigType(manifest.config.mediaType)
}

/** Artifacts for older registries borrow an image's config type, and have layers of their own types. */
export function hasFileSystem({ layers }: ImageManifest): boolean {
  return layers.length === 0 || layers.some(({ mediaType }) => /\.tar\b/.test(mediaType))
}

/** Absent or damaged content becomes the entry's `problem`, for the rules to report. Any other failure is thrown. */
async function tolerating(entry: Entry, read: () => Promise<Partial<Entry>>): Promise<Entry> {
  try {
    return { ...entry, ...(await read()) }
  } catch (problem) {
    if (!hasCode(problem, 'not-found', 'invalid')) throw problem
    return { ...entry, problem }
  }
}

export async function withManifest(entry: Entry): Promise<Entry> {
  if (entry.manifest || entry.problem || !isManifestType(entry.descriptor.mediaType)) return entry
  return tolerating(entry, async () => ({ manifest: await readManifest(entry.source.store, entry.descriptor) }))
}

/** With its manifest and, if it is a container image, its config. */
export async function withConfig(unread: Entry): Promise<Entry> {
  const entry = await withManifest(unread)
  const { manifest } = entry
  if (entry.config || entry.problem || entry.role !== 'image' || !isContainerImage(manifest)) return entry
  return tolerating(entry, async () => ({ config: await readConfig(entry.source.store, manifest) }))
}

/** The blobs that a store must hold for an entry: those of its manifest, or the entry itself if it is no manifest. */
export function blobsOf({ descriptor, manifest }: Entry): Descriptor[] {
  if (manifest?.kind === 'image') return storedBlobs(manifest)
  return isManifestType(descriptor.mediaType) ? [] : [descriptor]
}
