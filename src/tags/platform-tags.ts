import { groupBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import type { Log } from '../base/log.ts'
import { quote } from '../base/text.ts'
import { type Entry, imagesIn, namesOf, type Source, titleOf } from '../graph/source.ts'
import { formatPlatform, matchesPlatform, type Platform } from '../oci/platform.ts'
import { expandTemplate } from '../oci/platform-template.ts'
import { isTag, tagProblem } from '../oci/reference.ts'
import type { TaggingRequest } from './plan-tags.ts'
import { splitName, type Target } from './targets.ts'

/** A tag of its own for each image, beside each of the index's tags. They name bare images, as AWS Lambda needs. */
export function platformTagRequests(
  templates: readonly string[],
  entries: readonly Entry[],
  targets: readonly Target[],
): TaggingRequest[] {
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

/** `linux/arm64/v8` and `linux/arm64` are one platform, and give different names in a template. */
export function warnOfOtherSpellings(
  templates: readonly string[],
  entries: readonly Entry[],
  platforms: readonly Platform[],
  log: Log,
): void {
  const withVariant = templates.filter((template) => template.includes('variant}'))
  for (const {
    descriptor: { platform },
  } of imagesIn(entries)) {
    const listed = platform && platforms.find((wanted) => matchesPlatform(wanted, platform))
    if (!listed || (listed.variant ?? '') === (platform.variant ?? '')) continue
    const asListed = { ...platform, variant: listed.variant }
    for (const template of withVariant) {
      const [written, expected] = [platform, asListed].map((each) => expandTemplate(template, each, '{tag}'))
      log.warning(
        `\`platform-tags\` writes ${written}, and not ${expected}, because the image says that it is ${formatPlatform(platform)}.\nTo get ${expected}, give that image a line of its own in \`images\`, and end it with set-platform=${formatPlatform(asListed)}. To keep ${written} without this warning, write ${formatPlatform(platform)} in \`platforms\`.`,
      )
    }
  }
}

function platformName(template: string, platform: Platform, indexName: string): string {
  const { prefix, tag: indexTag } = splitName(indexName)
  const tag = expandTemplate(template, platform, indexTag || undefined)
  if (isTag(tag)) return prefix + tag
  const { problem, remedy } = tagProblem(tag, '{tag}, {os}, {arch}, {variant} and {os.version}')
  throw usageError(`\`platform-tags\` gives ${quote(tag)}, which is not a tag: it ${problem}.`, remedy)
}
