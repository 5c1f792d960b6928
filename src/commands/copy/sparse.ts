import { sum, uniqueBy } from '../../base/collections.ts'
import { throwAny } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { settleAll } from '../../base/tasks.ts'
import { count } from '../../base/text.ts'
import { formatSize } from '../../base/units.ts'
import { flattenAll } from '../../graph/flatten.ts'
import { withManifest } from '../../graph/read.ts'
import { resolveSources } from '../../graph/resolve.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { layersOf } from '../../oci/manifest.ts'
import { matchesAny } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { CopySource } from '../../report/copy-report.ts'
import type { RepositoryStore } from '../../stores/remote/repository-store.ts'
import type { RunContext } from '../../stores/stores.ts'

/** The layers that the far side has already. With `platforms`, it was sent only those of the earlier images too. */
export async function layersSince(
  { since, platforms }: Options,
  defaultRepository: RepositoryStore | undefined,
  context: RunContext,
): Promise<Set<Digest>> {
  const images = since.map((location) => ({ location }))
  const { sources } = await resolveSources({ images, platforms, defaultRepository }, context)
  const earlier = (await flattenAll(sources))
    .flatMap(({ entries }) => entries)
    .filter(
      ({ role, descriptor }) =>
        role === 'image' && (platforms.length === 0 || matchesAny(platforms, descriptor.platform)),
    )
  const read = await settleAll(earlier.map(withManifest))
  // An image that is absent, as in a sparse file, only makes the update larger.
  throwAny(read.flatMap(({ problem }) => (problem?.code === 'invalid' ? [problem] : [])))
  return new Set(read.flatMap(({ manifest }) => layersOf(manifest).map(({ digest }) => digest)))
}

/** What a sparse file goes without: the other platforms, and the `known` layers. Manifests and configs are always copied. */
export function omittedContent(
  sources: readonly CopySource[],
  known: ReadonlySet<Digest>,
  log: Log,
): (descriptor: Descriptor) => boolean {
  const taken = sources.flatMap(({ entries }) => entries)
  const layers = taken.flatMap(({ role, manifest }) => (role === 'image' ? layersOf(manifest) : []))
  const spared = uniqueBy(layers, ({ digest }) => digest).filter(({ digest }) => known.has(digest))
  if (known.size > 0)
    log.info(
      `Left out ${count(spared.length, 'layer')} (${formatSize(sum(spared.map(({ size }) => size)))}) that the images in \`since\` already have.`,
    )
  const omitted = new Set(sources.flatMap(({ leftOut }) => leftOut.map(({ descriptor }) => descriptor.digest)))
  for (const { descriptor } of taken) omitted.delete(descriptor.digest)
  for (const { digest } of spared) omitted.add(digest)
  return ({ digest }) => omitted.has(digest)
}
