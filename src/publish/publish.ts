import { groupBy } from '../base/collections.ts'
import { throwAny, usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Runtime } from '../base/runtime.ts'
import type { TagRequest, TargetStore } from '../stores/store.ts'
import type { TagCache } from './tag-cache.ts'
import { type Move, recheck, refuseImmutable } from './tag-guards.ts'
import { type Delivery, type PushRequest, type TransferSettings, transfer } from './transfer.ts'
import { stageFiles, type TagSettings, writeTags } from './write-tags.ts'

export interface PublishSettings extends TransferSettings, TagSettings {}

export interface Publication {
  readonly moves: readonly Move[]
  readonly deliveries: readonly Delivery[]
}

/** Told when each kind of write is about to begin. */
export interface PublishObserver {
  transferring(moves: readonly Move[]): void
  tagging(deliveries: readonly Delivery[]): void
}

/** Guards, then content, then tags: no tag moves until every target holds all that lies below it. */
export async function publish(
  shipments: readonly PushRequest[],
  tagCache: TagCache,
  settings: PublishSettings,
  observer: PublishObserver,
  { log, signal }: Runtime,
): Promise<Publication> {
  const moves = await planMoves(shipments, tagCache)
  refuseImmutable(moves, settings)
  if (settings.dryRun) throwAny(moves.flatMap(({ denial }) => denial ?? []))
  observer.transferring(moves)
  const deliveries = await transfer(shipments, settings, log)
  if (!settings.dryRun) {
    await stageFiles(moves)
    await recheck(moves, settings)
  }
  signal.throwIfAborted()
  observer.tagging(deliveries)
  if (!settings.dryRun) await writeTags(moves, settings, signal)
  return { moves, deliveries }
}

async function planMoves(shipments: readonly PushRequest[], tagCache: TagCache): Promise<Move[]> {
  const wanted = shipments.flatMap(({ store, names, root, annotations }) =>
    names.map((name) => ({ store, name, manifest: root, annotations })),
  )
  enforce(limits.tags, wanted.length, 'The number of tags to write')
  refuseRivals(wanted)
  return Promise.all(
    wanted.map(async (request) => ({ ...(await tagCache.lookUp(request.store, request.name)), ...request })),
  )
}

function refuseRivals(wanted: readonly (TagRequest & { store: TargetStore })[]): void {
  const named = wanted.filter(({ name }) => name)
  for (const [tag, claims] of groupBy(named, ({ store, name }) => store.locate(name))) {
    const [first, other] = new Set(claims.map(({ manifest }) => manifest.descriptor.digest))
    if (other) throw usageError(`${tag} would have to hold both ${first} and ${other}.`, 'Give each a name of its own.')
  }
}
