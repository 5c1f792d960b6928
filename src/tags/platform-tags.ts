import { groupBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { quote } from '../base/text.ts'
import { type Entry, imagesIn, namesOf, type Source, titleOf } from '../graph/source.ts'
import type { Platform } from '../oci/platform.ts'
import { expandTemplate } from '../oci/platform-template.ts'
import { isTag } from '../oci/reference.ts'
import type { PushRequest } from '../transfer/copy.ts'
import { splitName, type Target } from './targets.ts'

/** A tag of its own for each image, beside each of the index's tags. They name bare images, as AWS Lambda needs. */
export function platformTagRequests(
  templates: readonly string[],
  entries: readonly Entry[],
  targets: readonly Target[],
): PushRequest[] {
  const hasTags = targets.some(({ names }) => names.some(Boolean))
  return targets.flatMap(({ store, names }) => {
    const indexTags = hasTags ? names.filter(Boolean) : names
    const owners = new Map(names.map((name) => [name, 'the index']))
    return imagesIn(entries).flatMap((image) => {
      const { platform } = image.descriptor
      if (!image.manifest || !platform) return []
      const made = templates.flatMap((each) =>
        indexTags.map((from) => ({ tag: platformName(each, platform, from), from })),
      )
      const tags = new Map([...groupBy(made, ({ tag }) => tag)].map(([tag, own]) => [tag, own.map(({ from }) => from)]))
      for (const tag of tags.keys()) {
        if (owners.has(tag)) {
          throw usageError(
            `${store.locate(tag)} would be the tag of both ${owners.get(tag)} and ${titleOf(image)}.`,
            'Change `platform-tags`: {tag}-{arch}{-variant} tells Linux platforms apart, and {os} and {-os.version} the others.',
          )
        }
        owners.set(tag, titleOf(image))
      }
      return tags.size > 0 ? [{ store, names: [...tags.keys()], indexTags: tags, root: image.manifest, parts: [] }] : []
    })
  })
}

export function refuseOverwritingSources(platformTags: readonly Target[], sources: readonly Source[]): void {
  for (const { store, names } of platformTags) {
    // A file is one store as a source, and another as a target.
    const here = sources.filter((source) => (store.path ? source.store.path === store.path : source.store === store))
    const taken = new Set(here.flatMap(namesOf).flatMap(({ name, fullName }) => [name, fullName]))
    const tag = names.find((name) => taken.has(name))
    if (!tag) continue
    throw usageError(
      `The platform tag ${store.locate(tag)} would overwrite one of the sources, which a rerun needs unchanged.`,
      'Change `platform-tags`, or push the sources by digest.',
    )
  }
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
