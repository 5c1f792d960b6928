import { groupBy, uniqueBy } from '../../base/collections.ts'
import { StitchError, throwAny, usageError } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { settleAll } from '../../base/tasks.ts'
import { itemize } from '../../base/text.ts'
import { unlinkNamedTwins } from '../../graph/companions.ts'
import { type Flattened, flatten, flattenAll } from '../../graph/flatten.ts'
import { readManifest, withManifest } from '../../graph/read.ts'
import { type Entry, imagesIn, platformsIn, type Source, titleOf, withFollowers } from '../../graph/source.ts'
import { applyLine } from '../../index/line-options.ts'
import { shortDigest } from '../../oci/digest.ts'
import { formatPlatform, matchesAny, type Platform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { CopySource } from '../../report/copy-report.ts'
import { type Part, partsOf } from '../../transfer/copy.ts'

/** Decides what of each source is copied, and reads its manifests. `onChosen` hears of them first. */
export async function selectSources(
  sources: readonly Source[],
  { platforms }: Options,
  log: Log,
  onChosen: (parts: readonly Part[]) => void,
): Promise<CopySource[]> {
  const wholes = await flattenAll(sources)
  const flattened = (await settleAll(wholes.map((whole) => pickByLine(whole, wholes)))).flat()
  requirePlatforms(flattened, platforms)
  const chosen = flattened.map((each) => filterEntries(each, platforms))
  const isWanted = ({ entries, leftOut }: CopySource): boolean => entries.length > 0 || leftOut.length === 0
  for (const each of chosen) {
    const { source, leftOut } = each
    if (isWanted(each)) log.info(`${shortDigest(source.root.descriptor.digest)}  ${source.label}`)
    const titles = leftOut.filter(({ role }) => role !== 'attestation').map(titleOf)
    if (titles.length > 0) log.info(`Left out ${titles.join(', ')} of ${source.label}: not in \`platforms\`.`)
  }
  const wanted = chosen.filter(isWanted)
  onChosen(wanted.flatMap(({ entries }) => partsOf(entries)))
  const read = await settleAll(
    wanted.map(async (each) => ({ ...each, entries: await settleAll(each.entries.map(withManifest)) })),
  )
  throwAny(read.flatMap(({ entries }) => entries.flatMap((entry) => obstacleIn(entry) ?? [])))
  return read
}

/** A config that is not understood is copied all the same, and what a file lacks has an error of its own. */
function obstacleIn({ manifest, problem, source }: Entry): StitchError | undefined {
  const isGapInFile = problem?.code === 'not-found' && source.store.canBeSparse
  return manifest || isGapInFile ? undefined : problem
}

/** `platform=` makes that image the root. Of a file's several images, it passes over the others. */
async function pickByLine(whole: Flattened, all: readonly Flattened[]): Promise<Flattened[]> {
  const { source } = whole
  if (source.line?.relabel) {
    throw usageError(
      `${source.label} cannot be given another platform by \`copy\`, which copies images unchanged.`,
      'Leave out set-platform=, os.version= and os.feature=, or use `create`.',
    )
  }
  const platform = source.line?.platform
  if (!platform) return [whole]
  const has = ({ entries }: Flattened): boolean => platformsIn(entries).some((each) => matchesAny([platform], each))
  if (!has(whole) && all.some((other) => other.source.line === source.line && has(other))) return []
  const images = uniqueBy(imagesIn(applyLine(source, whole.entries).taken), ({ descriptor }) => descriptor.digest)
  const [image, ...others] = images
  if (!image || others.length > 0) {
    throw usageError(
      `${source.label} has several images for ${formatPlatform(platform)}:${itemize(images.map(titleOf))}`,
      'Name one of them in `platform=`, or by its digest.',
    )
  }
  const root = await readManifest(source.store, image.descriptor)
  const origin = source.origin.kind === 'file' ? { ...source.origin, entry: undefined } : source.origin
  return [await flatten({ ...source, root, origin })]
}

/** Each line must have them all, since a release that lacks one image for a platform is of no use on it. */
function requirePlatforms(flattened: readonly Flattened[], platforms: readonly Platform[]): void {
  const isIndex = ({ source }: Flattened): boolean => source.root.kind === 'index'
  const groups = [
    ...groupBy(flattened, (each) => (isIndex(each) && !each.source.line?.expanded ? each : undefined)).values(),
  ]
  const errors = groups.flatMap((group) => {
    const present = platformsIn(
      unlinkNamedTwins(
        group.flatMap(({ entries }) => entries),
        platforms,
      ),
    )
    const missing = platforms.filter((wanted) => !present.some((platform) => matchesAny([wanted], platform)))
    if (present.length === 0 || missing.length === 0) return []
    const labels = group.map(({ source }) => source.label).join(', ')
    const message = `There is no image for ${missing.map(formatPlatform).join(', ')} in ${labels}, only for:${itemize(present.map(formatPlatform))}`
    return [new StitchError('not-found', message, { remedy: 'Check `platforms`.', title: 'missing-platform' })]
  })
  throwAny(errors)
}

/** What is not for a platform stays, as does what belongs to an image that stays. */
function filterEntries({ source, entries: listed }: Flattened, platforms: readonly Platform[]): CopySource {
  const entries = unlinkNamedTwins(listed, platforms)
  const isUnwanted = ({ descriptor: { platform } }: Entry): boolean =>
    platforms.length > 0 && platform !== undefined && !matchesAny(platforms, platform)
  const images = imagesIn(entries)
  const withOwn = (image: Entry): Entry[] => withFollowers(image, entries)
  const kept = new Set(images.filter((image) => !isUnwanted(image)).flatMap(withOwn))
  const dropped = new Set(
    images
      .filter(isUnwanted)
      .flatMap(withOwn)
      .filter((entry) => !kept.has(entry)),
  )
  return { source, entries: entries.filter((entry) => !dropped.has(entry)), leftOut: [...dropped] }
}
