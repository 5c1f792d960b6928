import { groupBy } from '../base/collections.ts'
import type { StitchError } from '../base/errors.ts'
import { remember } from '../base/tasks.ts'
import { attestedDigest } from '../oci/attestation.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Annotations, Descriptor } from '../oci/descriptor.ts'
import { shortDigest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { formatPlatform, type Platform } from '../oci/platform.ts'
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
  /** The slot of a `join`. It stands for the job's source indexes: their annotations count, and their signatures. */
  | { readonly kind: 'slot'; readonly annotations: Annotations; readonly ancestors: readonly Descriptor[] }
  /** Made by this run, on this image of the base. */
  | { readonly kind: 'build'; readonly base: Entry | undefined; readonly defects: readonly Defect[] }

/** The tag, or the names in a file, under which a source was found. */
export function namesOf({ origin }: Source): readonly ImageName[] {
  if (origin.kind === 'tag') return [{ name: origin.tag }]
  return origin.kind === 'file' ? origin.names : []
}

/** The root's descriptor, with the platform and annotations that a file's index.json gives it. */
export function rootEntryOf({ origin, root }: Source): Descriptor {
  return (origin.kind === 'file' && origin.entry) || root.descriptor
}

/** Why a file that `build` adds would not run. */
export interface Defect {
  readonly message: string
  readonly remedy: string
  readonly atMost?: 'error' | 'warning'
  /** The files in the image that it is about, of which the rules that read layers then say nothing more. */
  readonly paths: readonly string[]
}

/** A leaf of a source: what a flat index has an entry for. */
export interface Entry {
  readonly role: 'image' | 'attestation' | 'artifact'
  /** As it goes into an index. An image has its platform here, unless none is known. */
  readonly descriptor: Descriptor
  readonly source: Source
  /** Whether the user, not the source, gave the platform. */
  readonly relabelled?: boolean
  /** Once read. */
  readonly manifest?: Manifest | undefined
  /** Once read, which is only where something needs it. */
  readonly config?: ImageConfig | undefined
  /** Why its manifest or config could not be read: it is `not-found` or `invalid`. */
  readonly problem?: StitchError | undefined
}

export function imagesIn(entries: readonly Entry[]): Entry[] {
  return entries.filter(({ role }) => role === 'image')
}

export function platformsIn(entries: readonly Entry[]): Platform[] {
  return imagesIn(entries).flatMap(({ descriptor }) => descriptor.platform ?? [])
}

/** An image's platform, or else the kind of entry and its digest. */
export function titleOf(entry: Entry): string {
  return platformNameOf(entry) ?? `${entry.role} ${shortDigest(entry.descriptor.digest)}`
}

/** The exact content, and the source that led to it. */
export function originOf({ source, descriptor }: Entry): string {
  const pinned = `${source.store.name}@${descriptor.digest}`
  return pinned === source.label ? pinned : `${pinned} (${source.label})`
}

export function platformNameOf({ role, descriptor }: Entry): string | undefined {
  return role === 'image' && descriptor.platform ? formatPlatform(descriptor.platform) : undefined
}

/** Callers ask about each image of a list in turn, so a list is gone through only once. */
const attestationsByImage = new WeakMap<readonly Entry[], Map<string | undefined, Entry[]>>()

/** The BuildKit attestations among `entries` that are about this image. */
export function attestationsOf(image: Entry, entries: readonly Entry[]): readonly Entry[] {
  const byImage = remember(attestationsByImage, entries, () =>
    groupBy(
      entries.filter(({ role }) => role === 'attestation'),
      ({ descriptor }) => attestedDigest(descriptor),
    ),
  )
  return byImage.get(image.descriptor.digest) ?? []
}
