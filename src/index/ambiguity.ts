import { groupBy, uniqueBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import type { Flattened } from '../graph/flatten.ts'
import { imagesIn, titleOf } from '../graph/source.ts'
import { matchesAny, type Platform, platformIdentity } from '../oci/platform.ts'

/** A file with no name given stands for all its images, which is no help where its names are versions or artifacts. */
export function refuseAmbiguousFiles(sources: readonly Flattened[], platforms: readonly Platform[]): void {
  const named = sources.filter(({ source }) => source.names?.length)
  for (const ofLine of groupBy(named, ({ source }) => source.line).values()) {
    for (const [store, own] of groupBy(ofLine, ({ source }) => source.store)) {
      const names = own.flatMap(({ source }) => source.names?.map(({ name }) => name) ?? [])
      const problem = uniqueBy(own, ({ source }) => source.name).length > 1 && conflictIn(own, platforms)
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
