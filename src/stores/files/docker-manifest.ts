import { groupBy } from '../../base/collections.ts'
import { isMarkedCompanion } from '../../oci/companion.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { ImageManifest } from '../../oci/manifest.ts'
import { isImageConfigType, isManifestType } from '../../oci/media-types.ts'
import { isUnknownPlatform, platformIdentity } from '../../oci/platform.ts'
import { formatReference } from '../../oci/reference.ts'
import type { Store } from '../store.ts'
import { blobPath } from './file-store.ts'
import { isMarkedReferrer } from './layout-store.ts'
import { asReference, nameOf } from './names.ts'

/** An item of `manifest.json`, in the order of fields that `docker save` has. */
export interface LoadableImage {
  readonly Config: string
  readonly RepoTags: readonly string[]
  readonly Layers: readonly string[]
}

/** What Docker's classic store loads: one image for each entry. Artifacts and incomplete images are not for it. */
export async function loadableImages(entries: readonly Descriptor[], store: Store): Promise<LoadableImage[]> {
  const found: { image: ImageManifest; tags: string[] }[] = []
  for (const entry of entries.filter((each) => !isMarkedReferrer(each))) {
    const image = await representative(entry, store)
    const reference = asReference(nameOf(entry)?.fullName ?? '')
    if (image) found.push({ image, tags: reference?.tag ? [formatReference({ ...reference, digest: undefined })] : [] })
  }
  return [...groupBy(found, ({ image }) => image.descriptor.digest).values()].map((same) => ({
    Config: blobPath(same[0].image.config.digest),
    RepoTags: [...new Set(same.flatMap(({ tags }) => tags))],
    Layers: same[0].image.layers.map(({ digest }) => blobPath(digest)),
  }))
}

/** Of an index, linux/amd64 or else the first that is whole: the archive must not depend on the machine that writes it. */
async function representative(entry: Descriptor, store: Store): Promise<ImageManifest | undefined> {
  const isCandidate = isManifestType(entry.mediaType) && !(entry.platform && isUnknownPlatform(entry.platform))
  if (!isCandidate || !(await store.has(entry))) return undefined
  const manifest = await store.manifest(entry)
  if (manifest.kind === 'image') {
    const present = await Promise.all([manifest.config, ...manifest.layers].map((blob) => store.has(blob)))
    return isImageConfigType(manifest.config.mediaType) && present.every(Boolean) ? manifest : undefined
  }
  const isUsual = ({ platform }: Descriptor): boolean => !!platform && platformIdentity(platform) === 'linux/amd64'
  const rank = (child: Descriptor): number => 2 * Number(isMarkedCompanion(child)) + Number(!isUsual(child))
  for (const child of manifest.manifests.toSorted((a, b) => rank(a) - rank(b))) {
    const image = await representative(child, store)
    if (image) return image
  }
  return undefined
}
