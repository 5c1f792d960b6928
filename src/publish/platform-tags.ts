import { resolve } from 'node:path'
import { usageError } from '../base/errors.ts'
import { quote, splitOnce } from '../base/text.ts'
import { type Entry, imagesIn, type Source, titleOf } from '../graph/source.ts'
import type { Platform } from '../oci/platform.ts'
import { expandTemplate } from '../oci/platform-template.ts'
import { isTag } from '../oci/reference.ts'
import type { Store } from '../stores/store.ts'
import { splitName, type Target } from './targets.ts'
import type { PushRequest } from './transfer.ts'

/** A tag of its own for each image, beside each of the index's tags. They name bare images, as AWS Lambda needs. */
export function platformTagShipments(
  templates: readonly string[],
  entries: readonly Entry[],
  targets: readonly Target[],
  sources: readonly Source[],
  cwd: string,
): PushRequest[] {
  const hasTags = targets.some(({ names }) => names.some(Boolean))
  return targets.flatMap(({ store, names }) => {
    const indexTags = hasTags ? names.filter(Boolean) : names
    const sourceTags = new Set(sources.filter((source) => isSamePlace(source.store, store, cwd)).flatMap(namesOf))
    const owners = new Map(names.map((name) => [name, 'the index']))
    const claim = (tag: string, image: Entry): void => {
      if (owners.has(tag)) {
        throw usageError(
          `${store.locate(tag)} would be the tag of both ${owners.get(tag)} and ${titleOf(image)}.`,
          'Change `platform-tags`: {tag}-{arch}{-variant} tells Linux platforms apart, and {os} and {-os.version} the others.',
        )
      }
      if (sourceTags.has(tag)) {
        throw usageError(
          `The platform tag ${store.locate(tag)} is one of the sources, which a rerun needs as they are.`,
          'Change `platform-tags`, or push the sources by digest.',
        )
      }
      owners.set(tag, titleOf(image))
    }
    return imagesIn(entries).flatMap((image) => {
      const { platform } = image.descriptor
      if (!image.manifest || !platform) return []
      const tags = new Set(templates.flatMap((each) => indexTags.map((name) => platformName(each, platform, name))))
      for (const tag of tags) claim(tag, image)
      return tags.size > 0 ? [{ store, names: [...tags], root: image.manifest, parts: [] }] : []
    })
  })
}

/** A file is one store as a source and another as a target, and each is named `FORMAT:PATH` as the user spelled it. */
function isSamePlace(a: Store, b: Store, cwd: string): boolean {
  const pathOf = ({ name }: Store): string => resolve(cwd, splitOnce(name, ':')[1] ?? name)
  return a.remote || b.remote ? a === b : pathOf(a) === pathOf(b)
}

function namesOf({ name, names = [] }: Source): (string | undefined)[] {
  return [name, ...names.flatMap((each) => [each.name, each.fullName])]
}

function platformName(template: string, platform: Platform, indexName: string): string {
  const { prefix, tag: indexTag } = splitName(indexName)
  const tag = expandTemplate(template, platform, indexTag || undefined)
  if (isTag(tag)) return prefix + tag
  throw usageError(
    `\`platform-tags\` gives ${quote(tag)}, which is not a tag.`,
    'A tag is at most 128 letters, digits, "_", "." and "-", with no repository.',
  )
}
