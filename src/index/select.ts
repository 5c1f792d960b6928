import { groupBy } from '../base/collections.ts'
import { StitchError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { unlinkNamedTwins } from '../graph/companions.ts'
import type { Flattened } from '../graph/flatten.ts'
import { type Entry, followsAnImage, imagesIn, ownerOf, platformsIn, titleOf } from '../graph/source.ts'
import { isUnknownPlatform, matchesAny, type Platform, platformWithoutRevision } from '../oci/platform.ts'
import { applyLine } from './line-options.ts'
import { refuseArtifacts } from './usable-sources.ts'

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
  /** Without companions and attestations, which go with their images. */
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
  const lines = sources.map(({ source, entries }) => applyLine(source, unlinkNamedTwins(entries, request.platforms)))
  const leftOut = lines.flatMap(({ passedOver }) =>
    passedOver.map((entry) => ({ entry, reason: 'its line in `images` asks for another platform' })),
  )
  const filterEntries = (entries: readonly Entry[], reasonFor: (entry: Entry) => string | undefined): Entry[] =>
    entries.filter((entry) => {
      const reason = followsAnImage(entry) ? undefined : reasonFor(entry)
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
  const candidates = [...fresh, ...kept.filter((entry) => !isReplaced(entry))]
  const dropped = [...leftOut.map(({ entry }) => entry), ...kept.filter(isReplaced)]
  return { taken: withoutStrayFollowers(candidates, dropped, request), leftOut }
}

/** Companions follow their images, and then attestations follow both. */
function withoutStrayFollowers(
  candidates: readonly Entry[],
  dropped: readonly Entry[],
  { attestations, excludePlatforms }: SelectionRequest,
): Entry[] {
  const isExcluded = ({ descriptor }: Entry): boolean => matchesAny(excludePlatforms, descriptor.platform)
  const followsImage = followsItsOwner(imagesIn(candidates), dropped)
  const strays = new Set(candidates.filter((entry) => entry.companion && (isExcluded(entry) || !followsImage(entry))))
  const kept = candidates.filter((entry) => !strays.has(entry))
  // Registries show attestations as unknown/unknown, so that is the name by which people exclude them.
  if (!attestations || excludePlatforms.some(isUnknownPlatform))
    return kept.flatMap((entry) =>
      entry.role === 'attestation' ? [] : [{ ...entry, ignoresAttachedAttestations: true }],
    )
  const follows = followsItsOwner(
    kept.filter(({ role }) => role === 'image'),
    [...dropped, ...strays],
  )
  return kept.filter((entry) => entry.role !== 'attestation' || (!isExcluded(entry) && follows(entry)))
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
function followsItsOwner(kept: readonly Entry[], dropped: readonly Entry[]): (follower: Entry) => boolean {
  const digestOf = ({ descriptor }: Entry): string | undefined => descriptor.digest
  const keptBy = groupBy(kept, digestOf)
  const droppedBy = groupBy(dropped, digestOf)
  return (follower) => {
    const { source } = follower
    const keptImages = keptBy.get(ownerOf(follower))
    const droppedImages = droppedBy.get(ownerOf(follower))
    // What became of the image in the follower's own source counts first.
    if (keptImages?.some((image) => image.source === source)) return true
    if (droppedImages?.some((image) => image.source === source)) return false
    return keptImages !== undefined || droppedImages === undefined
  }
}
