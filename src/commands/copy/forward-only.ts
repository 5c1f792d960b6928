import { groupBy } from '../../base/collections.ts'
import { remember } from '../../base/tasks.ts'
import type { Digest } from '../../oci/digest.ts'
import type { CopySource } from '../../report/copy-report.ts'
import { ForwardOnly } from '../../tags/forward-only.ts'
import type { TaggingRequest } from '../../tags/plan-tags.ts'
import { VersionTags } from '../../tags/version-tags.ts'
import type { PushRequest } from '../../transfer/copy.ts'

/** Each image of a copy is a release of its own, with its own version. */
export function withForwardOnly(
  requests: readonly PushRequest[],
  copied: readonly CopySource[],
  patterns: readonly string[],
): readonly TaggingRequest[] {
  if (patterns.length === 0) return requests
  const targetsOf = groupBy(requests, ({ root }) => root.descriptor.digest)
  const sourcesOf = groupBy(
    copied.map(({ source }) => source),
    ({ root }) => root.descriptor.digest,
  )
  const versionTags = new VersionTags()
  const guards = new Map<Digest, ForwardOnly>()
  return requests.map((request) => {
    const { digest } = request.root.descriptor
    const release = { targets: targetsOf.get(digest) ?? [], sources: sourcesOf.get(digest) ?? [], givenVersions: [] }
    return { ...request, forwardOnly: remember(guards, digest, () => new ForwardOnly(patterns, release, versionTags)) }
  })
}
