import { uniqueBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { type Entry, imagesIn, type Source, titleOf } from '../graph/source.ts'
import type { Publication } from '../publish/publish.ts'
import type { Block } from './document.ts'
import { hasChanged, imageOutputs, namedMoves } from './image-outputs.ts'
import { imageTable } from './index-report.ts'
import type { Outputs } from './outputs.ts'
import { tagBlocks, transferBlocks } from './transfer-report.ts'

/** One source of `copy`. */
export interface CopiedSource {
  readonly source: Source
  /** The leaves that travel, with their manifests. */
  readonly entries: readonly Entry[]
  /** Those that its index goes on listing, and that a sparse file does not get. */
  readonly leftOut: readonly Entry[]
}

function distinct(copied: readonly CopiedSource[]): CopiedSource[] {
  return uniqueBy(copied, ({ source }) => source.root.descriptor.digest)
}

/** Each root, in the first target. */
export function pinnedReferences(copied: readonly CopiedSource[], { moves }: Publication): string[] {
  return distinct(copied).map(({ source }) => `${moves[0]?.store.name}@${source.root.descriptor.digest}`)
}

/** The outputs that describe one image are set only when there is just one. */
export function copyOutputs(copied: readonly CopiedSource[], { moves }: Publication): Outputs {
  const [first, ...others] = distinct(copied)
  const repository = moves[0]?.store.name
  return {
    ...(first && others.length === 0 && imageOutputs(first.source.root, first.entries, repository)),
    repository,
    tags: [...new Set(namedMoves(moves).map(({ store, name }) => store.locate(name)))],
  }
}

export function copyReport(
  copied: readonly CopiedSource[],
  { moves, deliveries }: Publication,
  dryRun: boolean,
): Block[] {
  const roots = distinct(copied)
  const isUpToDate = namedMoves(moves).length === moves.length && !hasChanged(moves)
  const verb = dryRun ? 'Dry run: copy' : isUpToDate ? 'Up to date:' : 'Copied'
  const what = roots.length === 1 ? { code: roots[0]?.source.label ?? '' } : count(roots.length, 'image')
  return [
    { title: [`${verb} `, what, isUpToDate && !dryRun ? ' in ' : ' to ', { code: moves[0]?.store.name ?? '' }] },
    ...tagBlocks(moves, dryRun),
    ...roots.flatMap(({ source, entries, leftOut }): Block[] => [
      ...(roots.length > 1 ? [{ heading: { code: source.label } }] : []),
      { paragraph: ['Digest: ', { code: source.root.descriptor.digest }] },
      ...(entries.length > 0 ? [imageTable(entries)] : []),
      ...(leftOut.length > 0
        ? [{ paragraph: `Listed, but left out: ${imagesIn(leftOut).map(titleOf).join(', ')}.` }]
        : []),
    ]),
    ...transferBlocks(deliveries, dryRun),
  ]
}
