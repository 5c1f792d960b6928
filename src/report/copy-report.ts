import { count } from '../base/text.ts'
import { type Entry, imagesIn, type Source, titleOf } from '../graph/source.ts'
import type { PushPlan } from '../pipeline/push.ts'
import type { CopyResult } from '../transfer/copy.ts'
import type { Block } from './document.ts'
import { imageTable } from './index-report.ts'
import { tagBlocks, transferBlocks } from './transfer-report.ts'

/** One source of `copy`. */
export interface CopySource {
  readonly source: Source
  /** The leaves that are copied, with their manifests. */
  readonly entries: readonly Entry[]
  /** Those that its index goes on listing, and that a sparse file does not get. */
  readonly leftOut: readonly Entry[]
}

/** `roots` are the sources with distinct digests. */
export function copyReport(
  roots: readonly CopySource[],
  { requests, tagMoves }: PushPlan,
  copies: readonly CopyResult[],
  dryRun: boolean,
): Block[] {
  const isUpToDate = tagMoves.length === requests.length && tagMoves.every(({ isUnchanged }) => isUnchanged)
  const verb = dryRun ? 'Dry run: copy' : isUpToDate ? 'Up to date:' : 'Copied'
  const what = roots.length === 1 ? { code: roots[0]?.source.label ?? '' } : count(roots.length, 'image')
  return [
    { title: [`${verb} `, what, isUpToDate && !dryRun ? ' in ' : ' to ', { code: requests[0]?.store.name ?? '' }] },
    ...tagBlocks(tagMoves, dryRun),
    ...roots.flatMap(({ source, entries, leftOut }): Block[] => [
      ...(roots.length > 1 ? [{ heading: { code: source.label } }] : []),
      { paragraph: ['Digest: ', { code: source.root.descriptor.digest }] },
      ...(entries.length > 0 ? [imageTable(entries)] : []),
      ...(leftOut.length > 0
        ? [{ paragraph: `Still listed in the index, but not copied: ${imagesIn(leftOut).map(titleOf).join(', ')}.` }]
        : []),
    ]),
    ...transferBlocks(copies, dryRun),
  ]
}
