import { knownSize } from '../checks/comparison.ts'
import { type Entry, imagesIn, platformNameOf } from '../graph/source.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Move } from '../publish/tag-guards.ts'
import { pointsTo } from '../stores/store.ts'
import type { Outputs } from './outputs.ts'

/** What can be said of any image or index. `repository` is the name of the store that has it, or is to. */
export function imageOutputs(
  root: Manifest,
  entries: readonly Entry[],
  repository: string | undefined,
  descriptor: Descriptor = root.descriptor,
): Outputs {
  const images = imagesIn(entries)
  return {
    digest: descriptor.digest,
    descriptor,
    ...(repository && { repository, reference: `${repository}@${descriptor.digest}` }),
    platforms: images.flatMap((image) => platformNameOf(image) ?? []),
    manifests: images.map((image) => ({
      platform: platformNameOf(image) ?? null,
      digest: image.descriptor.digest,
      size: knownSize(image) ?? 0,
      reference: `${repository ?? image.source.store.name}@${image.descriptor.digest}`,
    })),
    index: Buffer.from(root.bytes).toString(),
  }
}

/** The moves that are of a tag or a file, as opposed to a push by digest. */
export function namedMoves(moves: readonly Move[]): Move[] {
  return moves.filter(({ store, name }) => name || !store.remote)
}

export function previousOutput(moves: readonly Move[]): Outputs {
  return {
    previous: Object.fromEntries(
      namedMoves(moves).map(({ store, name, current }) => [store.locate(name), current?.digest ?? null]),
    ),
  }
}

export function hasChanged(moves: readonly Move[]): boolean {
  return namedMoves(moves).some(({ current, manifest }) => !pointsTo(current, manifest))
}
