import { type Entry, imagesIn, titleOf } from '../graph/source.ts'
import { imageSize } from '../oci/manifest.ts'
import { platformIdentity, platformWithoutRevision } from '../oci/platform.ts'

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
      .find(Boolean)
  const images = imagesIn(entries)
  const dropped = earlier.filter((before) => !counterpart(before, images))
  return [
    ...images.map((now) => ({ title: titleOf(now), before: counterpart(now, earlier), now })),
    ...dropped.map((before) => ({ title: titleOf(before), before, now: undefined })),
  ]
}

export function formatPercent(before: number, now: number): string {
  return `${((100 * Math.abs(now - before)) / Math.max(1, before)).toFixed(1)}%`
}
