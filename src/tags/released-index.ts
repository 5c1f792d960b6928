import { hasCode } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import type { Source } from '../graph/source.ts'
import { ociPrefix } from '../oci/annotations.ts'
import { type Manifest, serialize } from '../oci/manifest.ts'
import { asSource, type TagCache } from './tag-cache.ts'
import { matchingPattern } from './tag-patterns.ts'
import type { Target } from './targets.ts'

/** The indexes that the immutable tags hold. */
export async function releasedIndexes(
  targets: readonly Target[],
  immutableTags: readonly string[],
  tagCache: TagCache,
): Promise<Source[]> {
  const states = (await tagCache.lookUpAll(targets)).filter(({ name }) => matchingPattern(immutableTags, name))
  return states.flatMap((state) => {
    try {
      const source = asSource(state)
      return source?.root.kind === 'index' ? [source] : []
    } catch (error) {
      if (hasCode(error, 'invalid')) return []
      throw error
    }
  })
}

/** The release of an earlier attempt. docker/metadata-action gives each attempt a new `created`, and nothing else has changed. */
export function earlierAttemptOf(planned: Manifest, released: readonly Source[]): Source | undefined {
  if (released.some(({ root }) => root.descriptor.digest === planned.descriptor.digest)) return undefined
  return released.find(({ root }) => withoutCreated(root) === withoutCreated(planned))
}

function withoutCreated({ bytes }: Manifest): string {
  const strip = (value: unknown): unknown => {
    if (!isRecord(value)) return value
    const annotations = { ...(isRecord(value.annotations) && value.annotations), [`${ociPrefix}created`]: undefined }
    return { ...value, annotations, manifests: Array.isArray(value.manifests) ? value.manifests.map(strip) : undefined }
  }
  return serialize(strip(tryParseJson(bytes)))
}
