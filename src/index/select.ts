import { groupBy, uniqueBy } from '../base/collections.ts'
import { StitchError, throwAny, usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import type { Flattened } from '../graph/flatten.ts'
import { type Entry, imagesIn, namesOf, platformsIn, titleOf } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import { matchesAny, type Platform, platformIdentity, platformWithoutRevision } from '../oci/platform.ts'
import { applyLine } from './line-options.ts'

export interface SelectionRequest {
  readonly platforms: readonly Platform[]
  readonly excludePlatforms: readonly Platform[]
  readonly attestations: boolean
}

export interface LeftOut {
  readonly entry: Entry
  /** Completes "left out: …". */
  readonly reason: string
}

export interface Selection {
  /** The same content may be here more than once, from several sources. */
  readonly taken: readonly Entry[]
  /** Without attestations, which go with their images. */
  readonly leftOut: readonly LeftOut[]
}

/** The platforms that the index must have. */
export function requiredPlatforms({ platforms, excludePlatforms }: Omit<SelectionRequest, 'attestations'>): Platform[] {
  return platforms.filter((platform) => !matchesAny(excludePlatforms, platform))
}

export function noImageError(leftOut: readonly LeftOut[]): StitchError {
  const reasons = leftOut.map(({ entry, reason }) => `${titleOf(entry)} is left out: ${reason}`)
  return new StitchError('invalid', `There is no image to put into the index.${itemize(reasons)}`, {
    remedy: 'Check `images`, and that the builds have pushed.',
  })
}

/** Decides which entries go into the index. A new image replaces its platform in `base`. */
export function selectEntries(
  sources: readonly Flattened[],
  base: Flattened | undefined,
  request: SelectionRequest,
): Selection {
  refuseNames(sources)
  const lines = sources.map(({ source, entries }) => applyLine(source, entries))
  const leftOut = lines.flatMap(({ passedOver }) =>
    passedOver.map((entry) => ({ entry, reason: 'its line is for another platform' })),
  )
  const filterEntries = (entries: readonly Entry[], reasonFor: (entry: Entry) => string | undefined): Entry[] =>
    entries.filter((entry) => {
      const reason = entry.role === 'attestation' ? undefined : reasonFor(entry)
      if (reason) leftOut.push({ entry, reason })
      return !reason
    })
  const fresh = filterEntries(
    lines.flatMap(({ taken }) => taken),
    (entry) => unwanted(entry, request),
  )
  refuseArtifacts([...fresh, ...leftOut.map(({ entry }) => entry), ...(base?.entries ?? [])])
  const replaced = new Set(platformsIn(fresh).map(platformWithoutRevision))
  const isReplaced = ({ role, descriptor: { platform } }: Entry): boolean =>
    role === 'image' && platform !== undefined && replaced.has(platformWithoutRevision(platform))
  const kept = filterEntries(
    base?.entries ?? [],
    (entry) => unwanted(entry, request) ?? (isReplaced(entry) ? 'a new image replaces it' : undefined),
  )
  const candidates = [...fresh, ...kept]
  const follows = followsItsImage(
    imagesIn(candidates),
    leftOut.map(({ entry }) => entry),
  )
  // Registries show attestations as unknown/unknown, so that is the name by which people exclude them.
  const keeps = (attestation: Entry): boolean =>
    request.attestations &&
    !matchesAny(request.excludePlatforms, attestation.descriptor.platform) &&
    follows(attestation)
  return { taken: candidates.filter((entry) => entry.role !== 'attestation' || keeps(entry)), leftOut }
}

function unwanted(
  { role, descriptor: { platform } }: Entry,
  { platforms, excludePlatforms }: SelectionRequest,
): string | undefined {
  if (matchesAny(excludePlatforms, platform)) return 'it is in `exclude-platforms`'
  // An image whose platform is not known may be a wanted one, so it stays for the rules to report.
  if (platforms.length === 0 || (role === 'image' && !platform)) return undefined
  return matchesAny(platforms, platform) ? undefined : 'it is not in `platforms`'
}

/** An attestation whose image was never among the sources stays, and `orphan-attestation` reports it. */
function followsItsImage(kept: readonly Entry[], dropped: readonly Entry[]): (attestation: Entry) => boolean {
  const digestOf = ({ descriptor }: Entry): string | undefined => descriptor.digest
  const keptBy = groupBy(kept, digestOf)
  const droppedBy = groupBy(dropped, digestOf)
  return ({ descriptor, source }) => {
    const keptImages = keptBy.get(attestedDigest(descriptor))
    const droppedImages = droppedBy.get(attestedDigest(descriptor))
    // What became of the image in the attestation's own source counts first.
    if (keptImages?.some((image) => image.source === source)) return true
    if (droppedImages?.some((image) => image.source === source)) return false
    return keptImages !== undefined || droppedImages === undefined
  }
}

/** A user who writes `name=` here means to pick an image, and would get them all. */
function refuseNames(sources: readonly Flattened[]): void {
  const line = sources.find(({ source }) => source.line?.name)?.source.line
  if (!line) return
  throw usageError(
    `name=${line.name} is for \`copy\`: the images of an index have no names.`,
    'To pick an image from a file, write oci:DIR:NAME, oci-archive:FILE:NAME or docker-archive:FILE:NAME.',
  )
}

function refuseArtifacts(entries: readonly Entry[]): void {
  const roots = entries.filter(
    ({ role, descriptor, source }) => role === 'artifact' && descriptor.digest === source.root.descriptor.digest,
  )
  throwAny(
    roots.map(({ source, manifest }) => {
      const type = manifest?.artifactType ?? (manifest?.kind === 'image' ? manifest.config.mediaType : 'unknown')
      return new StitchError('invalid', `${source.label} is no image with a platform. Its type is ${type}.`, {
        remedy: 'Leave it out. `copy` moves any artifact, and `set-platform=` puts one into an index.',
      })
    }),
  )
}

/** A file with no name given stands for all its images, which is no help where its names are versions or artifacts. */
export function refuseAmbiguousFiles(sources: readonly Flattened[], platforms: readonly Platform[]): void {
  const named = sources.filter(({ source }) => source.origin.kind === 'file' && source.origin.names.length > 0)
  for (const ofLine of groupBy(named, ({ source }) => source.line).values()) {
    for (const [store, own] of groupBy(ofLine, ({ source }) => source.store)) {
      const names = own.flatMap(({ source }) => namesOf(source).map(({ name }) => name))
      const problem = uniqueBy(own, ({ source }) => namesOf(source)[0]?.name).length > 1 && conflictIn(own, platforms)
      if (!problem) continue
      throw usageError(
        `${store.name} is ambiguous: ${problem}. Its names are:${itemize([...new Set(names)], 50)}`,
        `Name the images to take, each as ${store.name}:NAME.`,
      )
    }
  }
}

function conflictIn(sources: readonly Flattened[], platforms: readonly Platform[]): string | undefined {
  const images = imagesIn(sources.flatMap(({ entries }) => entries)).filter(
    ({ descriptor }) => descriptor.platform && (platforms.length === 0 || matchesAny(platforms, descriptor.platform)),
  )
  const byPlatform = groupBy(
    uniqueBy(images, ({ descriptor }) => descriptor.digest),
    ({ descriptor: { platform } }) => platform && platformIdentity(platform),
  )
  const shared = [...byPlatform.values()].find(([first, ...rest]) => rest.some(({ source }) => source !== first.source))
  if (shared) return `several of its images are for ${titleOf(shared[0])}`
  return sources.some(({ entries }) => imagesIn(entries).length === 0) ? 'not all that it holds are images' : undefined
}
