import { count, itemize } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import { type Entry, imagesIn, platformNameOf, titleOf } from '../graph/source.ts'
import { shortDigest } from '../oci/digest.ts'
import { imageSize, layersOf } from '../oci/manifest.ts'
import { type Platform, platformIdentity, platformWithoutRevision, platformWithoutVersion } from '../oci/platform.ts'
import { primaryEntries, type Rule } from './rule.ts'

/** The three largest layers of those that `earlier` lacks. */
function largestLayers(image: Entry, earlier?: Entry): string {
  const old = new Set(layersOf(earlier?.manifest).map(({ digest }) => digest))
  const lines = layersOf(image.manifest)
    .map((layer, at) => ({ ...layer, at }))
    .filter(({ digest }) => !old.has(digest))
    .sort((a, b) => b.size - a.size)
    .map(({ at, digest, size }) => `layer ${at + 1}, ${shortDigest(digest)}: ${formatSize(size)}`)
  return lines.length > 0 ? ` Its largest ${earlier ? 'new ' : ''}layers:${itemize(lines.slice(0, 3))}` : ''
}

/** Formats a size and its limit, in bytes where rounding would make them look the same. */
function formatBoth(amount: number, limit: number): string[] {
  const isClose = formatSize(amount) === formatSize(limit)
  return [amount, limit].map((bytes) => (isClose ? count(bytes, 'byte') : formatSize(bytes)))
}

export const tooLarge: Rule = {
  name: 'too-large',
  level: 'error',
  needs: 'manifests',
  description: 'an image is larger than `max-size`',
  applies: ({ maxSize }) => maxSize !== undefined,
  *run({ entries }, { maxSize = 0 }) {
    for (const image of primaryEntries(entries)) {
      const size = knownSize(image) ?? 0
      if (size <= maxSize) continue
      const [actual, limit] = formatBoth(size, maxSize)
      yield {
        platform: platformNameOf(image),
        message: `${titleOf(image)} is ${actual} compressed, and the limit is ${limit}.${largestLayers(image)}`,
        remedy: 'Make it smaller, or raise `max-size`.',
      }
    }
  },
}

export const sizeGrowth: Rule = {
  name: 'size-growth',
  level: 'error',
  needs: 'manifests',
  description: 'an image has grown by more than `max-growth` since `baseline`',
  needsAllImages: true,
  applies: ({ maxGrowth }) => maxGrowth !== undefined,
  async *run({ entries }, { maxGrowth = { bytes: 0 } }, context) {
    const baseline = await context.baseline()
    const unmeasured = {
      atMost: 'notice',
      remedy: 'It will be measured once `baseline` has an image to compare with.',
    } as const
    if (!baseline)
      return yield { ...unmeasured, message: 'Growth is not measured, because the baseline does not exist.' }
    for (const { title, before, now } of compareImages(baseline.images, entries)) {
      const [old, size] = [knownSize(before), knownSize(now)]
      if (!before || !now || size === undefined) continue
      const platform = platformNameOf(now)
      if (old === undefined) {
        const message = `The growth of ${title} is not measured: its image in ${baseline.label} cannot be read.`
        yield { ...unmeasured, platform, message }
        continue
      }
      const allowed = 'bytes' in maxGrowth ? maxGrowth.bytes : (old * maxGrowth.percent) / 100
      if (size - old <= allowed) continue
      const [growth, bytes] = formatBoth(size - old, Math.floor(allowed))
      const limit = 'bytes' in maxGrowth ? bytes : `${maxGrowth.percent}%`
      yield {
        platform,
        message: `${title} has grown by ${growth} (${formatPercent(old, size)}) since ${baseline.label}, and the limit is ${limit}.${largestLayers(now, before)}`,
        remedy: 'Make it smaller, or raise `max-growth` for this change.',
      }
    }
  },
}

/** One platform, before and now. With only one of the two, it was added or dropped. */
export interface Change {
  readonly title: string
  readonly before: Entry | undefined
  readonly now: Entry | undefined
}

/** Compressed. Unknown for an image whose manifest is gone. */
export function knownSize(entry: Entry | undefined): number | undefined {
  return entry?.manifest?.kind === 'image' ? imageSize(entry.manifest) : undefined
}

/** A Windows image on a patched base is compared with the one before. */
export function compareImages(earlier: readonly Entry[], entries: readonly Entry[]): Change[] {
  const counterpart = ({ descriptor: { platform } }: Entry, among: readonly Entry[]): Entry | undefined =>
    [platformIdentity, platformWithoutRevision]
      .map((key) =>
        among.find(({ descriptor: { platform: other } }) => platform && other && key(platform) === key(other)),
      )
      .find(Boolean) ??
    among.find(({ descriptor: { platform: other } }) => platform && other && isSameButForVersion(platform, other))
  const images = imagesIn(entries)
  const dropped = earlier.filter((before) => !counterpart(before, images))
  return [
    ...images.map((now) => ({ title: titleOf(now), before: counterpart(now, earlier), now })),
    ...dropped.map((before) => ({ title: titleOf(before), before, now: undefined })),
  ]
}

function isSameButForVersion(a: Platform, b: Platform): boolean {
  return !(a['os.version'] && b['os.version']) && platformWithoutVersion(a) === platformWithoutVersion(b)
}

export function formatPercent(before: number, now: number): string {
  return `${((100 * Math.abs(now - before)) / Math.max(1, before)).toFixed(1)}%`
}
