import { groupBy } from '../base/collections.ts'
import { settleAll } from '../base/tasks.ts'
import {
  type CompanionKind,
  companionKindOf,
  isMarkedCompanion,
  snapshotterFeaturesOf,
  statedSubjectOf,
  withoutSnapshotterFeatures,
} from '../oci/companion.ts'
import { matchesAny, type Platform, platformIdentity } from '../oci/platform.ts'
import { withManifest } from './read.ts'
import { type Entry, imagesIn } from './source.ts'

/** Of the forms of one image, the first here is the image itself: the more clients read a form, the earlier it stands. */
const byReach: readonly (CompanionKind | undefined)[] = [
  undefined,
  'uncompressed',
  'estargz',
  'zstd',
  'nydus',
  'overlaybd',
  'artifact',
]

/**
 * Tells the companions among the entries from the images that they go with. Only artifacts, and entries that share a
 * platform, have their manifests read for it.
 */
export async function linkCompanions(entries: readonly Entry[]): Promise<Entry[]> {
  const images = imagesIn(entries)
  const shared = [...groupBy(images, plainPlatformOf)].flatMap(([platform, same]) =>
    platform && same.some(({ descriptor }) => descriptor.digest !== same[0].descriptor.digest) ? same : [],
  )
  const artifacts = entries.filter(({ role, companion }) => role === 'artifact' && !companion && images.length > 0)
  const read = new Map(
    await settleAll([...shared, ...artifacts].map(async (entry) => [entry, await withManifest(entry)] as const)),
  )
  const kinds = new Map([...read.values()].map((entry) => [entry, companionKindOf(entry.descriptor, entry.manifest)]))
  const rankOf = (entry: Entry): number => byReach.indexOf(kinds.get(entry))
  const candidates = new Map(
    [
      ...groupBy(
        shared.flatMap((entry) => read.get(entry) ?? []),
        plainPlatformOf,
      ),
    ].map(([platform, same]) => {
      const best = Math.min(...same.map(rankOf))
      return [platform, same.filter((entry) => rankOf(entry) === best).slice(0, mostCandidates)]
    }),
  )
  const byDigest = groupBy(images, ({ descriptor }): string | undefined => descriptor.digest)
  return entries.map((unread) => {
    const entry = read.get(unread)
    if (!entry) return unread
    const subject = byDigest.get(statedSubjectOf(entry.descriptor, entry.manifest))?.[0]
    if (entry.role === 'artifact') return subject ? linked(entry, subject, 'artifact') : entry
    const kind = kinds.get(entry)
    const plainer = (candidates.get(plainPlatformOf(entry)) ?? []).filter(
      (image) => rankOf(image) < rankOf(entry) && image.descriptor.digest !== entry.descriptor.digest,
    )
    const image = kind && imageFor(entry, kind, plainer)
    return kind && image ? linked(entry, image, kind) : entry
  })
}

/** More plain images than one for a platform are a fault anyway. This keeps a huge index from taking quadratic time. */
const mostCandidates = 100

function linked(entry: Entry, { descriptor }: Entry, kind: CompanionKind): Entry {
  return { ...entry, role: kind === 'artifact' ? kind : entry.role, companion: { of: descriptor.digest, kind } }
}

/**
 * Another compression alone makes no twin, or a build that ran for the wrong platform would pass as one. The two must
 * share their config, or the entry be marked in the index that lists both.
 */
function imageFor(entry: Entry, kind: CompanionKind, images: readonly Entry[]): Entry | undefined {
  const subject = statedSubjectOf(entry.descriptor, entry.manifest)
  const config = configDigestOf(entry)
  const isCompression = kind === 'zstd' || kind === 'uncompressed'
  const isOwnFormat = !isCompression && kind !== 'estargz'
  return (
    images.find((image) => image.descriptor.digest === subject || (config && configDigestOf(image) === config)) ??
    images.find(({ source }) => source === entry.source && (!isCompression || isMarkedCompanion(entry.descriptor))) ??
    (isOwnFormat ? images[0] : undefined)
  )
}

function configDigestOf({ manifest }: Entry): string | undefined {
  return manifest?.kind === 'image' ? manifest.config.digest : undefined
}

function plainPlatformOf({ descriptor: { platform } }: Entry): string | undefined {
  return platform && platformIdentity(withoutSnapshotterFeatures(platform))
}

/** A twin that is asked for by its own feature, as in `linux(+nydus.remoteimage.v1)/amd64`, stands for itself. */
export function unlinkNamedTwins(entries: readonly Entry[], wanted: readonly Platform[]): readonly Entry[] {
  const named = wanted.filter((platform) => snapshotterFeaturesOf(platform).length > 0)
  return entries.map((entry) =>
    entry.companion && matchesAny(named, entry.descriptor.platform) ? { ...entry, companion: undefined } : entry,
  )
}

/** The images, and those twins that an ordinary runtime may pick and that hold other files than their images do. */
export function runnableIn(entries: readonly Entry[]): Entry[] {
  const configs = new Set(imagesIn(entries).map(configDigestOf))
  return entries.filter(
    (entry) =>
      entry.role === 'image' &&
      (!entry.companion || (!/nydus|overlaybd/.test(entry.companion.kind) && !configs.has(configDigestOf(entry)))),
  )
}
