import type { Descriptor } from './descriptor.ts'
import { layersOf, type Manifest } from './manifest.ts'
import { isImageConfigType } from './media-types.ts'
import type { Platform } from './platform.ts'

/** The forms in which an index may hold an image a second time, and `artifact` for what is only about it. */
export type CompanionKind = 'uncompressed' | 'zstd' | 'estargz' | 'nydus' | 'overlaybd' | 'artifact'

/** The `os.features` by which a lazy-pulling snapshotter finds its own form of an image. */
const snapshotterFeature = /^(nydus|estargz|overlaybd)\b/

/** What an entry would be beside the plain image of its platform. `undefined` for a plain image. */
export function companionKindOf(entry: Descriptor, manifest?: Manifest): CompanionKind | undefined {
  const layers = layersOf(manifest)
  const types = [entry.artifactType, manifest?.artifactType, manifest?.kind === 'image' && manifest.config.mediaType]
  const artifactTypes = types.flatMap((type) => (type && !isImageConfigType(type) ? [type] : []))
  const marks = [
    ...(entry.platform?.['os.features'] ?? []),
    ...artifactTypes,
    ...layers.flatMap(({ mediaType, annotations = {} }) => [mediaType, ...Object.keys(annotations)]),
  ].join(' ')
  if (/\bnydus\b/.test(marks)) return 'nydus'
  if (/\boverlaybd\b/.test(marks)) return 'overlaybd'
  if (artifactTypes.length > 0) return 'artifact'
  if (entry.annotations?.['io.github.containers.compression.zstd'] === 'true' || /[+.]zstd\b/.test(marks)) return 'zstd'
  if (/\be?stargz\b/.test(marks)) return 'estargz'
  return layers.some(({ mediaType }) => mediaType.endsWith('.tar')) ? 'uncompressed' : undefined
}

/** Whether the entry itself says that it is a second form, as opposed to its layers showing it. */
export function isMarkedCompanion(entry: Descriptor): boolean {
  return companionKindOf(entry) !== undefined
}

/** The image that an entry or its manifest says it is about. */
export function statedSubjectOf(entry: Descriptor, manifest: Manifest | undefined): string | undefined {
  const key = 'com.amazon.soci.image-manifest-digest'
  return manifest?.subject?.digest ?? entry.annotations?.[key] ?? manifest?.annotations[key]
}

export function snapshotterFeaturesOf(platform: Platform): string[] {
  return (platform['os.features'] ?? []).filter((feature) => snapshotterFeature.test(feature))
}

/** The platform of the plain image. */
export function withoutSnapshotterFeatures(platform: Platform): Platform {
  return { ...platform, 'os.features': platform['os.features']?.filter((each) => !snapshotterFeature.test(each)) }
}
