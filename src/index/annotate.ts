import { usageError } from '../base/errors.ts'
import { itemize } from '../base/text.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import { type AnnotationLevel, type AnnotationRequest, ociPrefix } from '../oci/annotations.ts'
import type { Annotations } from '../oci/descriptor.ts'
import { formatPlatform, matchesAny, type Platform } from '../oci/platform.ts'

/** Where a key is given twice, the last value counts. */
function toAnnotations(requests: readonly AnnotationRequest[]): Annotations {
  return Object.fromEntries(requests.map(({ key, value }) => [key, value]))
}

function at(level: AnnotationLevel, requests: readonly AnnotationRequest[]): AnnotationRequest[] {
  return requests.filter((request) => request.level === level && !request.platform)
}

/** `manifest` is docker/metadata-action's default level. Image manifests are never rewritten, so it means the index. */
export function givenIndexAnnotations(requests: readonly AnnotationRequest[]): Annotations {
  return toAnnotations([...at('manifest', requests), ...at('index', requests)])
}

export function givenDescriptorAnnotations(requests: readonly AnnotationRequest[]): Annotations {
  return toAnnotations(at('index-descriptor', requests))
}

/** An annotation for one platform overrides the same key given for all. */
export function annotateEntries(entries: readonly Entry[], requests: readonly AnnotationRequest[]): Entry[] {
  return entries.map((entry) => {
    const { role, descriptor } = entry
    const own = requests.filter(({ platform }) => platform && matchesAny([platform], descriptor.platform))
    const given = role === 'image' ? [...at('manifest-descriptor', requests), ...own] : []
    if (given.length === 0) return entry
    return {
      ...entry,
      descriptor: { ...descriptor, annotations: { ...descriptor.annotations, ...toAnnotations(given) } },
    }
  })
}

export function refuseUnmatched(requests: readonly AnnotationRequest[], platforms: readonly Platform[]): void {
  for (const { level, platform, key } of requests) {
    if (!platform || platforms.some((present) => matchesAny([platform], present))) continue
    throw usageError(
      `The annotation ${level}[${formatPlatform(platform)}]:${key} matches no image. There are:${itemize(platforms.map(formatPlatform))}`,
      'Name one of those platforms.',
    )
  }
}

/** The `org.opencontainers.image.*` labels that every image has, with one value. */
export function sharedLabels(entries: readonly Entry[]): Annotations {
  const [first = {}, ...rest] = imagesIn(entries).map(({ config }) => config?.config?.Labels ?? {})
  const isShared = ([key, value]: [string, string]): boolean =>
    key.startsWith(ociPrefix) && rest.every((labels) => labels[key] === value)
  return Object.fromEntries(Object.entries(first).filter(isShared))
}

/** A given value overrides a label, unless it is empty: docker/metadata-action writes a key even where it has no value. */
export function withLabels(given: Annotations, labels: Annotations): Annotations {
  const overriding = Object.entries(given).filter(([key, value]) => value !== '' || !Object.hasOwn(labels, key))
  return { ...labels, ...Object.fromEntries(overriding) }
}
