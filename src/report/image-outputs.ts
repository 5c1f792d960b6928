import type { Verdict } from '../checks/engine.ts'
import { knownSize } from '../checks/sizes.ts'
import { type Entry, imagesIn, platformNameOf } from '../graph/source.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Plan } from '../pipeline/prepare.ts'
import { movesHeldBack, movesToMake, type TagMove } from '../tags/tag-moves.ts'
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

export function previousOutput(moves: readonly TagMove[]): Outputs {
  return { previous: Object.fromEntries(movesToMake(moves).map(({ reference, previous }) => [reference, previous])) }
}

export function tagOutputs(moves: readonly TagMove[], dryRun: boolean): Outputs {
  return {
    ...previousOutput(moves),
    published: !dryRun,
    changed: movesToMake(moves).some(({ isUnchanged }) => !isUnchanged),
  }
}

export function verdictOutputs({ passed, findings }: Pick<Verdict, 'passed' | 'findings'>): Outputs {
  return { passed, findings: findings.map((finding) => ({ ...finding, platform: finding.platform ?? null })) }
}

export function indexOutputs({ index: { index, entries, descriptor }, targets, tagMoves }: Plan): Outputs {
  const moves = movesToMake(tagMoves).filter((move) => move.manifest.descriptor.digest === descriptor.digest)
  const tags = moves.map((move) => move.reference)
  return { ...imageOutputs(index, entries, targets[0]?.store.name, descriptor), tags }
}

export function heldBackOutput(
  moves: readonly TagMove[],
  { forwardOnly }: { forwardOnly: readonly string[] },
): Outputs {
  const heldBack = movesHeldBack(moves).map(({ reference }) => reference)
  return forwardOnly.length > 0 ? { 'held-back': heldBack } : {}
}
