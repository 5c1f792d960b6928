import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import { type Entry, imagesIn, type Source, titleOf } from '../graph/source.ts'
import type { Platform } from '../oci/platform.ts'
import { expandTemplate } from '../oci/platform-template.ts'
import { isTag } from '../oci/reference.ts'
import type { Target } from './targets.ts'
import type { Shipment } from './transfer.ts'

/** A tag of its own for each image, beside each of the index's tags. They name bare images, as AWS Lambda needs. */
export function platformTagShipments(
  templates: readonly string[],
  entries: readonly Entry[],
  targets: readonly Target[],
  sources: readonly Source[],
): Shipment[] {
  const remedy =
    'Change `platform-tags`: {tag}-{arch}{-variant} tells Linux platforms apart, and {os} and {-os.version} the others.'
  const sourceTags = new Set(sources.map(({ store, name }) => `${store.name}:${name}`))
  const hasTags = targets.some(({ names }) => names.some(Boolean))
  return targets.flatMap(({ store, names }) => {
    const owners = new Map(names.map((name) => [name, 'the index']))
    return imagesIn(entries).flatMap((image) => {
      const {
        manifest,
        descriptor: { platform },
      } = image
      if (!manifest || !platform) return []
      const tags = new Set(
        templates.flatMap((template) =>
          (hasTags ? names.filter(Boolean) : names).map((name) => platformName(template, platform, name)),
        ),
      )
      for (const tag of tags) {
        if (owners.has(tag))
          throw usageError(
            `${store.locate(tag)} would be the tag of both ${owners.get(tag)} and ${titleOf(image)}.`,
            remedy,
          )
        if (sourceTags.has(`${store.name}:${tag}`)) {
          throw usageError(
            `The platform tag ${store.locate(tag)} is one of the sources, which a rerun needs as they are.`,
            'Change `platform-tags`, or push the sources by digest.',
          )
        }
        owners.set(tag, titleOf(image))
      }
      return tags.size > 0 ? [{ store, names: [...tags], root: manifest, parts: [] }] : []
    })
  })
}

/** A name in an archive may be a full reference, of which only the tag is replaced. */
function platformName(template: string, platform: Platform, name: string): string {
  const start = name.lastIndexOf(':') + 1
  const tag = expandTemplate(template, platform, name.slice(start) || undefined)
  if (isTag(tag)) return name.slice(0, start) + tag
  throw usageError(
    `\`platform-tags\` gives ${quote(tag)}, which is not a tag.`,
    'A tag is at most 128 letters, digits, "_", "." and "-", with no repository.',
  )
}
