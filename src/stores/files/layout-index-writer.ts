import { compareText, uniqueBy } from '../../base/collections.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { childrenOf, type IndexManifest, type Manifest, makeIndex, serialize } from '../../oci/manifest.ts'
import { isIndexType, mediaTypes } from '../../oci/media-types.ts'
import { fallbackTag, referrerEntry } from '../../oci/referrer.ts'
import type { TagRequest } from '../store.ts'
import { cosignKindOf, cosignKindPrefix, keys, type LayoutIndex, withAnnotations } from './layout-index.ts'
import { isMarkedReferrer } from './layout-store.ts'
import { fullForm, NameIndex, nameOf } from './names.ts'

export const layoutMarker = Buffer.from('{"imageLayoutVersion":"1.0.0"}')

export function entryFor({ name, manifest, annotations }: TagRequest): Descriptor {
  const fullName = name ? fullForm(name) : undefined
  const all = { ...annotations, ...(name && { [keys.name]: name }), ...(fullName && { [keys.fullName]: fullName }) }
  return withAnnotations({ ...manifest.descriptor, annotations: all }, () => true)
}

/** Referrers as entries of their own, for oras and containerd. */
export function referrerEntries(subject: Digest, referrers: readonly Manifest[]): Descriptor[] {
  return referrers.map((referrer) => ({ ...referrerEntry(referrer), annotations: { [keys.subject]: subject } }))
}

/** The list under the fallback tag, for regctl. */
export function referrerList(referrers: readonly Manifest[], listed: Manifest | undefined): IndexManifest {
  const all = [...childrenOf(listed), ...referrers.map(referrerEntry)]
  const sorted = uniqueBy(all, ({ digest }) => digest).sort((a, b) => compareText(a.digest, b.digest))
  return makeIndex(mediaTypes.ociIndex, sorted, listed)
}

/** A new entry takes the place of those with its name or, if it has none, of the nameless ones with its digest. */
export function mergeEntries(old: readonly Descriptor[], added: readonly Descriptor[]): Descriptor[] {
  const index = new NameIndex(old, nameOf)
  const namesakes = new Set(added.flatMap((entry) => index.find(nameOf(entry)?.name ?? '')))
  const nameless = new Set(added.filter((entry) => !nameOf(entry)).map(({ digest }) => digest))
  const isReplaced = (entry: Descriptor): boolean => (nameOf(entry) ? namesakes.has(entry) : nameless.has(entry.digest))
  return [...old.filter((entry) => !isReplaced(entry)), ...added]
}

/** A stored format. The order of the entries is the same whatever the order of the writes. */
export function layoutIndexBytes(
  layoutIndex: LayoutIndex,
  asStored = (entry: Descriptor): Descriptor => entry,
): Buffer {
  const rank = (entry: Descriptor): string =>
    `${Number(isMarkedReferrer(entry))} ${nameOf(entry)?.name ?? ''} ${entry.digest}`
  const manifests = markForCosign(layoutIndex.manifests)
    .sort((a, b) => compareText(rank(a), rank(b)))
    .map(asStored)
  return Buffer.from(serialize({ ...layoutIndex, schemaVersion: 2, mediaType: mediaTypes.ociIndex, manifests }))
}

/** `cosign verify --local-image` goes by these marks. They cannot tell two images apart, so only a sole one gets them. */
function markForCosign(marked: readonly Descriptor[]): Descriptor[] {
  const entries = marked.map((entry) =>
    cosignKindOf(entry) ? withAnnotations(entry, (key) => key !== keys.cosignKind) : entry,
  )
  const images = entries.filter((entry) => !isMarkedReferrer(entry))
  const [image, ...others] = uniqueBy(images, ({ digest }) => digest)
  if (!image || others.length > 0) return entries
  const kinds = new Map<Descriptor, string>()
  for (const suffix of ['sig', 'att']) {
    const tagged = entries.find((entry) => nameOf(entry)?.name === `${fallbackTag(image.digest)}.${suffix}`)
    if (tagged) kinds.set(tagged, `${suffix}s`).set(image, isIndexType(image.mediaType) ? 'imageIndex' : 'image')
  }
  return entries.map((entry) =>
    kinds.has(entry)
      ? { ...entry, annotations: { ...entry.annotations, [keys.cosignKind]: cosignKindPrefix + kinds.get(entry) } }
      : entry,
  )
}
