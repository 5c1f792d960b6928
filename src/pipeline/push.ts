import { groupBy } from '../base/collections.ts'
import { throwAny } from '../base/errors.ts'
import { type CopyOptions, type CopyResult, copyAll, type PushRequest } from '../publish/copy.ts'
import { obstacleTo, type TagMove } from '../publish/tag-moves.ts'
import type { RunContext } from '../stores/stores.ts'

export interface PushPlan {
  readonly requests: readonly PushRequest[]
  readonly tagMoves: readonly TagMove[]
}

export interface Pushed {
  readonly copies: readonly CopyResult[]
  readonly pendingTags: readonly TagMove[]
}

/** A failure after writing has begun. `written` is what may have changed by then. */
export class WriteError extends AggregateError {
  readonly written: 'content' | 'tags'
  readonly tagMoves: readonly TagMove[]

  constructor(cause: unknown, written: WriteError['written'], tagMoves: readonly TagMove[]) {
    super([cause])
    this.written = written
    this.tagMoves = tagMoves
  }

  /** For `catch`. */
  static after(written: WriteError['written'], tagMoves: readonly TagMove[]): (cause: unknown) => Promise<never> {
    return (cause) => Promise.reject(new WriteError(cause, written, tagMoves))
  }
}

/** Puts the content of all plans into their targets, by digest. Nothing is written if a tag may not move. */
export async function push(plans: readonly PushPlan[], options: CopyOptions, { log }: RunContext): Promise<Pushed> {
  const { dryRun } = options
  const pendingTags = plans.flatMap(({ tagMoves }) => tagMoves)
  throwAny(pendingTags.flatMap((move) => obstacleTo(move, dryRun) ?? []))
  log.group(dryRun ? 'Transfer (dry run)' : 'Transfer')
  const requests = plans.flatMap((plan) => plan.requests)
  const copies = await copyAll(requests, options, log).catch(WriteError.after('content', pendingTags))
  const width = copies.reduce((widest, { title }) => Math.max(widest, title.length), 0)
  for (const [store, own] of groupBy(copies, (copy) => copy.store)) {
    log.info(`To ${store.name}:`)
    for (const { title, stats } of own) log.info(`  ${title.padEnd(width)}  ${stats.describe(dryRun)}`)
  }
  return { copies, pendingTags }
}
