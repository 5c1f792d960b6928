import { groupBy } from '../base/collections.ts'
import { throwAny } from '../base/errors.ts'
import { entryError, withEntryName } from '../base/group-entry.ts'
import { readsLayers } from '../checks/engine.ts'
import type { Policy } from '../checks/policy.ts'
import { wantsSmokeTest } from '../smoke/settings.ts'
import type { RunContext } from '../stores/stores.ts'
import { movesToMake, obstacleTo, type TagMove } from '../tags/tag-moves.ts'
import { WriteError } from '../tags/write-error.ts'
import type { BlobOptions } from '../transfer/blob.ts'
import { type CopyOptions, type CopyResult, copyAll, type PushRequest } from '../transfer/copy.ts'
import { EarlySender } from '../transfer/send-early.ts'

export interface PushPlan {
  readonly requests: readonly PushRequest[]
  readonly tagMoves: readonly TagMove[]
}

export interface Pushed {
  readonly copies: readonly CopyResult[]
  readonly pendingTags: readonly TagMove[]
}

/** Where the checks read layers and so take long, the uploads start beside them. Only `push` commits those. */
export function sendDuringChecks(
  plans: readonly (PushPlan & { readonly policy: Policy })[],
  { dryRun, concurrency }: BlobOptions,
  context: RunContext,
): EarlySender | undefined {
  if (dryRun || !plans.some(({ policy }) => readsLayers(policy) || wantsSmokeTest(policy))) return undefined
  const moves = movesToMake(plans.flatMap(({ tagMoves }) => tagMoves))
  if (moves.some((move) => obstacleTo(move, dryRun))) return undefined
  return new EarlySender(
    plans.flatMap(({ requests }) => requests),
    concurrency,
    context,
  )
}

/** Puts the content of all plans into their targets, by digest. Nothing is written if a tag may not move. */
export async function push(plans: readonly PushPlan[], options: CopyOptions, { log }: RunContext): Promise<Pushed> {
  const { dryRun } = options
  const pendingTags = plans.flatMap(({ tagMoves }) => tagMoves)
  const obstacles = movesToMake(pendingTags).map((move) => [move.entry, obstacleTo(move, dryRun)] as const)
  throwAny(obstacles.flatMap(([entry, obstacle]) => (obstacle ? [entryError(entry, obstacle)] : [])))
  log.group(dryRun ? 'Transfer (dry run)' : 'Transfer')
  const requests = plans.flatMap((plan) => plan.requests)
  const copies = await copyAll(requests, options, log).catch(WriteError.after('content', pendingTags))
  const titleOf = ({ entry, title }: CopyResult): string => withEntryName(entry, title)
  const width = copies.reduce((widest, copy) => Math.max(widest, titleOf(copy).length), 0)
  for (const [store, own] of groupBy(copies, (copy) => copy.store)) {
    log.info(`To ${store.name}:`)
    for (const copy of own) log.info(`  ${titleOf(copy).padEnd(width)}  ${copy.stats.describe(dryRun)}`)
  }
  return { copies, pendingTags }
}
