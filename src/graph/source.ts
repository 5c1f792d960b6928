import { groupBy } from '../base/collections.ts'
import type { StitchError } from '../base/errors.ts'
import { remember } from '../base/tasks.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { type CompanionKind, withoutSnapshotterFeatures } from '../oci/companion.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type Digest, shortDigest } from '../oci/digest.ts'
import type { IndexFields, Manifest } from '../oci/manifest.ts'
import { formatPlatform, isUnknownPlatform, type Platform } from '../oci/platform.ts'
import type { FileOrigin } from '../stores/files/select.ts'
import type { ImageLine } from '../stores/image-line.ts'
import type { ImageName, Store } from '../stores/store.ts'

/** An image, index or artifact that has been resolved to its digest. */
export interface Source {
  readonly store: Store
  readonly root: Manifest
  /** Says where it came from, in the user's own terms. */
  readonly label: string
  readonly origin: Origin
  /** The item of `images` that asked for it. */
  readonly line?: ImageLine | undefined
}

/** How a source was found. */
export type Origin =
  | { readonly kind: 'tag'; readonly tag: string }
  | { readonly kind: 'digest' | 'digest-file' }
  | FileOrigin
  /** The index that a step with `defer-tags` has pushed. It is taken exactly as it is. */
  | { readonly kind: 'pending' }
  /** The slot of a `join`. It stands for the job's source indexes: their annotations count, and their signatures. */
  | {
      readonly kind: 'slot'
      readonly fields: IndexFields
      readonly attestations: boolean
      readonly ancestors: readonly Descriptor[]
    }
  /** Made by this run, on this image of the base. `startsFromBase`: it starts a program that was not added, and may be absent. */
  | {
      readonly kind: 'build'
      readonly base: Entry | undefined
      readonly baseLayerCount: number
      readonly defects: readonly Defect[]
      readonly startsFromBase: boolean
    }

/** The tag, or the names in a file, under which a source was found. */
export function namesOf({ origin }: Source): readonly ImageName[] {
  if (origin.kind === 'tag') return [{ name: origin.tag }]
  return origin.kind === 'file' ? origin.names : []
}

/** The root's descriptor, with the platform and annotations that a file's index.json gives it. */
export function rootEntryOf({ origin, root }: Source): Descriptor {
  return (origin.kind === 'file' && origin.entry) || root.descriptor
}

/** Why an addon of an app that `build` adds would not load. */
export interface Defect {
  readonly message: string
  readonly remedy: string
  /** The files in the image that it is about, of which the rules that read layers then say nothing more. */
  readonly paths: readonly string[]
}

/** A leaf of a source: what a flat index has an entry for. */
export interface Entry {
  readonly role: 'image' | 'attestation' | 'artifact'
  /** As it goes into an index. An image has its platform here, unless none is known. */
  readonly descriptor: Descriptor
  readonly source: Source
  /** Set for a twin of an image, or an artifact about it. It goes where that image goes, and is no platform of its own. */
  readonly companion?: { readonly of: Digest; readonly kind: CompanionKind } | undefined
  /** Set where BuildKit attestations that are only attached to it do not count: they are an earlier build's, or unwanted. */
  readonly ignoresAttachedAttestations?: boolean
  /** Whether the user, not the source, gave the platform. */
  readonly relabelled?: boolean
  /** Once read. */
  readonly manifest?: Manifest | undefined
  /** Once read, which is only where something needs it. */
  readonly config?: ImageConfig | undefined
  /** Why its manifest or config could not be read: it is `not-found` or `invalid`. */
  readonly problem?: StitchError | undefined
}

/** Each platform's own image: no twins. */
export function imagesIn(entries: readonly Entry[]): Entry[] {
  return entries.filter(({ role, companion }) => role === 'image' && !companion)
}

export function platformsIn(entries: readonly Entry[]): Platform[] {
  return imagesIn(entries).flatMap(({ descriptor }) => descriptor.platform ?? [])
}

/** An image's platform, or else the kind of entry and its digest. */
export function titleOf(entry: Entry): string {
  const { role, descriptor, companion } = entry
  if (companion && descriptor.platform && !isUnknownPlatform(descriptor.platform))
    return `${formatPlatform(withoutSnapshotterFeatures(descriptor.platform))} (${companion.kind})`
  return platformNameOf(entry) ?? `${role} ${shortDigest(descriptor.digest)}`
}

/** The exact content, and the source that led to it. */
export function originOf({ source, descriptor }: Entry): string {
  const pinned = `${source.store.name}@${descriptor.digest}`
  return pinned === source.label ? pinned : `${pinned} (${source.label})`
}

export function platformNameOf({ role, descriptor: { platform }, companion }: Entry): string | undefined {
  if (role !== 'image' || !platform) return undefined
  return formatPlatform(companion ? withoutSnapshotterFeatures(platform) : platform)
}

/** Whether it goes where an image goes, and is not chosen by itself. */
export function followsAnImage({ role, companion }: Entry): boolean {
  return role === 'attestation' || companion !== undefined
}

/** The digest of the image that a companion or an attestation belongs to. */
export function ownerOf({ role, companion, descriptor }: Entry): string | undefined {
  return role === 'attestation' ? attestedDigest(descriptor) : companion?.of
}

/** The image, its companions, and the attestations of each. */
export function withFollowers(image: Entry, entries: readonly Entry[]): Entry[] {
  const companions = followersOf(image, entries).filter(({ companion }) => companion)
  return [image, ...companions].flatMap((entry) => [entry, ...attestationsOf(entry, entries)])
}

/** Callers ask about each image of a list in turn, so a list is gone through only once. */
const followersByImage = new WeakMap<readonly Entry[], Map<string | undefined, Entry[]>>()

function followersOf(image: Entry, entries: readonly Entry[]): readonly Entry[] {
  const byImage = remember(followersByImage, entries, () => groupBy(entries.filter(followsAnImage), ownerOf))
  return byImage.get(image.descriptor.digest) ?? []
}

/** The BuildKit attestations among `entries` that are about this image. */
export function attestationsOf(image: Entry, entries: readonly Entry[]): readonly Entry[] {
  return followersOf(image, entries).filter(({ role }) => role === 'attestation')
}
