import { groupBy, uniqueBy } from '../base/collections.ts'
import { StitchError, throwAny, usageError } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { itemize } from '../base/text.ts'
import type { Flattened } from '../graph/flatten.ts'
import { type Entry, imagesIn, namesOf, titleOf } from '../graph/source.ts'
import { isBuildCache, type Manifest } from '../oci/manifest.ts'
import { matchesAny, type Platform, platformIdentity } from '../oci/platform.ts'

/** Refuses the sources that cannot go into an index. Those that only a pattern has matched are passed over. */
export function usableSources(sources: readonly Flattened[], platforms: readonly Platform[], log: Log): Flattened[] {
  refuseNames(sources)
  const usable = sources.filter((flattened) => {
    const { label, line, root } = flattened.source
    const isNoImage = isBuildCache(root) || (!line?.relabel && flattened.entries.some(isArtifactRoot))
    if (!isNoImage || !line?.location.includes('*')) return true
    log.notice(`${label} matches ${line.location}, and is passed over: it is ${describeArtifact(root)}.`)
    return false
  })
  refuseAmbiguousFiles(usable, platforms)
  refuseBuildCaches(usable)
  return usable
}

export function refuseBuildCaches(sources: readonly Flattened[]): void {
  const remedy = 'Name the image that the build pushed, not its `cache-to`. `copy` moves a cache.'
  throwAny(
    sources.flatMap(({ source: { root, label } }) =>
      isBuildCache(root)
        ? [new StitchError('invalid', `${label} is not an image: it is ${describeArtifact(root)}.`, { remedy })]
        : [],
    ),
  )
}

function isArtifactRoot({ role, descriptor, source }: Entry): boolean {
  return role === 'artifact' && descriptor.digest === source.root.descriptor.digest
}

function typeOf(root: Manifest): string {
  return root.artifactType ?? (root.kind === 'image' ? root.config.mediaType : 'unknown')
}

function describeArtifact(root: Manifest): string {
  return isBuildCache(root) ? 'a BuildKit cache' : `an artifact of the type ${typeOf(root)}`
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

/** For entries to which their lines have been applied, since `set-platform=` makes an image of an artifact. */
export function refuseArtifacts(entries: readonly Entry[]): void {
  const remedy = 'Leave it out. `copy` moves any artifact, and `set-platform=` puts one into an index.'
  throwAny(
    entries.filter(isArtifactRoot).map(
      ({ source: { label, root } }) =>
        new StitchError('invalid', `${label} is not an image with a platform. Its type is ${typeOf(root)}.`, {
          remedy,
        }),
    ),
  )
}

/** A file with no name given stands for all its images, which is no help where its names are versions or artifacts. */
function refuseAmbiguousFiles(sources: readonly Flattened[], platforms: readonly Platform[]): void {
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
  return sources.some(({ entries }) => imagesIn(entries).length === 0)
    ? 'it holds other things besides images'
    : undefined
}
