import { undefinedOn } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { readManifest } from '../graph/read.ts'
import type { Source } from '../graph/source.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { isIndexType } from '../oci/media-types.ts'

/** Each index that a source is, holds or descends from, as a source of its own. One that is gone vouches for nothing. */
export async function indexesOf(source: Source): Promise<Source[]> {
  const { store, label } = source
  const seen = new Set<Digest>()
  const visit = async (descriptor: Descriptor, depth: number): Promise<Source[]> => {
    if (!isIndexType(descriptor.mediaType) || seen.has(descriptor.digest)) return []
    seen.add(descriptor.digest)
    enforce(limits.depth, depth, label)
    enforce(limits.manifests, seen.size, label)
    const root =
      descriptor === source.root.descriptor
        ? source.root
        : await readManifest(store, descriptor).catch(undefinedOn('not-found', 'invalid'))
    if (root?.kind !== 'index') return []
    const within = await Promise.all(root.manifests.map((child) => visit(child, depth + 1)))
    return [{ store, root, label }, ...within.flat()]
  }
  return (await Promise.all([source.root.descriptor, ...(source.ancestors ?? [])].map((top) => visit(top, 1)))).flat()
}
