import { uniqueBy } from '../base/collections.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { unlinkNamedTwins } from '../graph/companions.ts'
import { type Entry, followsAnImage, imagesIn, type Source, titleOf } from '../graph/source.ts'
import { snapshotterFeaturesOf } from '../oci/companion.ts'
import {
  formatPlatform,
  isUnknownPlatform,
  matchesAny,
  type Platform,
  platformIdentity,
  withoutAliases,
} from '../oci/platform.ts'
import { type ImageLine, platformOfLine } from '../stores/image-line.ts'

/** What a line of `images` takes from its source, and with which platforms. Companions and attestations are left to follow their images. */
export function applyLine(source: Source, listed: readonly Entry[]): { taken: Entry[]; passedOver: Entry[] } {
  const line = source.line ?? { location: source.label }
  const entries = unlinkNamedTwins(listed, [platformOfLine(line) ?? []].flat())
  const labelled = isSingle(entries) ? entries.map((entry) => labelByContext(entry, line)) : entries
  const wanted = wantedPlatform(line, entries)
  // What could not be read may be the wanted image, so it stays for the rules to report.
  const isTaken = (entry: Entry): boolean => {
    const {
      role,
      descriptor: { platform },
      problem,
    } = entry
    return (
      !wanted || followsAnImage(entry) || (role === 'image' && (platform ? matchesAny([wanted], platform) : !!problem))
    )
  }
  const taken = labelled.filter(isTaken)
  if (wanted && imagesIn(taken).length === 0 && (line.platform || line.declared)) {
    throw new StitchError(
      'invalid',
      `${source.label} has no image for ${formatPlatform(wanted)}. It has:${itemize(imagesIn(entries).map(titleOf))}`,
      {
        remedy: 'Name one of those. `platform=` picks an image; `set-platform=` relabels one.',
      },
    )
  }
  if (line.relabel && !isSingle(taken)) {
    throw usageError(
      `Only a single image can be relabelled, and ${source.label} has:${itemize(taken.map(titleOf))}`,
      'Pick one with `platform=`.',
    )
  }
  return {
    taken: relabelCompanions(
      taken.map((entry) => relabel(entry, line.relabel)),
      entries,
    ),
    passedOver: labelled.filter((entry) => !isTaken(entry)),
  }
}

/** A companion keeps the platform of its image, where the line has changed that. */
function relabelCompanions(entries: readonly Entry[], original: readonly Entry[]): Entry[] {
  const asListed = new Set(original)
  const changed = new Map<string | undefined, Entry>(
    imagesIn(entries).flatMap((image) => (asListed.has(image) ? [] : [[image.descriptor.digest, image]])),
  )
  return entries.map((entry) => {
    const image = changed.get(entry.companion?.of)
    const [own, wanted] = [entry.descriptor.platform, image?.descriptor.platform]
    if (!own || !wanted || isUnknownPlatform(own)) return entry
    const features = [...(wanted['os.features'] ?? []), ...snapshotterFeaturesOf(own)]
    const platform = { ...wanted, 'os.features': features.length > 0 ? features : undefined }
    return { ...entry, relabelled: image?.relabelled, descriptor: { ...entry.descriptor, platform } }
  })
}

function isSingle(entries: readonly Entry[]): boolean {
  const images = imagesIn(entries)
  return uniqueBy(images.length > 0 ? images : entries, ({ descriptor }) => descriptor.digest).length === 1
}

function wantedPlatform(
  { platform, expanded, declared, relabel }: ImageLine,
  entries: readonly Entry[],
): Platform | undefined {
  if (platform) return platform
  if (isSingle(entries) && (relabel || declared)) return undefined
  const { os, architecture } = declared ?? {}
  return os && architecture ? { ...declared, os, architecture } : expanded?.platform
}

/** Builders often leave the variant out of the config, where the name `app:armv6` still says it. */
function labelByContext(entry: Entry, { declared, expanded }: ImageLine): Entry {
  if (declared) return relabel(entry, declared, true)
  const { platform } = entry.descriptor
  if (entry.role !== 'image' || !platform || platform.variant || !expanded?.byVariant) return entry
  const filled = { ...platform, variant: expanded.platform.variant }
  const saysMore = platform.architecture === 'arm' || platformIdentity(filled) !== platformIdentity(platform)
  return saysMore && matchesAny([expanded.platform], filled)
    ? { ...entry, descriptor: { ...entry.descriptor, platform: filled } }
    : entry
}

/** The source's other fields stay for as long as they describe the same os or architecture. */
function relabel(entry: Entry, fields: Partial<Platform> | undefined, keepsVariant = false): Entry {
  const isRoot = entry.descriptor.digest === entry.source.root.descriptor.digest
  if (!fields || followsAnImage(entry) || (entry.role === 'artifact' && !isRoot)) return entry
  const old = entry.descriptor.platform
  const [os, architecture] = [fields.os ?? old?.os, fields.architecture ?? old?.architecture]
  if (!os || !architecture) return entry
  const named = withoutAliases({ os, architecture, variant: fields.variant })
  const sameOs = named.os === old?.os ? old : undefined
  const sameCpu = named.architecture === old?.architecture && (keepsVariant || !fields.architecture) ? old : undefined
  const platform = {
    ...(sameOs && sameCpu),
    ...named,
    variant: named.variant ?? sameCpu?.variant,
    'os.version': fields['os.version'] ?? sameOs?.['os.version'],
    'os.features': fields['os.features'] ?? sameOs?.['os.features'],
  }
  return { ...entry, role: 'image', relabelled: true, descriptor: { ...entry.descriptor, platform } }
}
