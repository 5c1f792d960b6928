import { throwAny } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { flattenAll } from '../../graph/flatten.ts'
import { withManifest } from '../../graph/read.ts'
import { resolveSources } from '../../graph/resolve.ts'
import { imagesIn } from '../../graph/source.ts'
import type { Digest } from '../../oci/digest.ts'
import { matchesAny } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { RepositoryStore } from '../../stores/remote/repository-store.ts'
import type { Workspace } from '../../stores/stores.ts'

/** The layers that the far side has already. With `platforms`, it was sent only those of the earlier images too. */
export async function layersSince(
  { since, platforms }: Options,
  home: RepositoryStore | undefined,
  workspace: Workspace,
): Promise<Set<Digest>> {
  const images = since.map((location) => ({ location }))
  const { sources } = await resolveSources({ images, platforms, home }, workspace)
  const earlier = imagesIn((await flattenAll(sources)).flatMap(({ entries }) => entries)).filter(
    ({ descriptor }) => platforms.length === 0 || matchesAny(platforms, descriptor.platform),
  )
  const read = await settleAll(earlier.map(withManifest))
  // An image that is absent, as in a sparse file, only makes the update larger.
  throwAny(read.flatMap(({ problem }) => (problem?.code === 'invalid' ? [problem] : [])))
  return new Set(
    read.flatMap(({ manifest }) => (manifest?.kind === 'image' ? manifest.layers.map(({ digest }) => digest) : [])),
  )
}
