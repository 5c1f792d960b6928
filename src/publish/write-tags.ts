import { uniqueBy } from '../base/collections.ts'
import { causesOf, StitchError } from '../base/errors.ts'
import { remember } from '../base/tasks.ts'
import { count, itemize } from '../base/text.ts'
import { isInDoubt } from '../registry/retry.ts'
import { pointsTo } from '../stores/store.ts'
import { type GuardSettings, type Move, recheck } from './tag-guards.ts'

export interface TagSettings extends GuardSettings {
  /** Also writes the tags that seemed to be right already. */
  readonly force?: boolean
}

/** Files are made whole under a temporary name first, so that they cannot fail after a registry's tag has moved. */
export async function stageFiles(moves: readonly Move[]): Promise<void> {
  const inFiles = moves.filter(({ store }) => store.staging)
  for (const move of inFiles) await move.store.tag(move)
  await Promise.all(uniqueBy(inFiles, ({ store }) => store).map(({ store }) => store.staging?.prepare()))
}

/** Tries every tag, whatever becomes of the others. */
export async function writeTags(moves: readonly Move[], settings: TagSettings, signal: AbortSignal): Promise<void> {
  const commits = new Map<Move['store'], Promise<void>>()
  const write = async (move: Move): Promise<void> => {
    const { store } = move
    if (!store.staging) return settings.force || !pointsTo(move.current, move.manifest) ? store.tag(move) : undefined
    signal.throwIfAborted()
    const confirm = (): Promise<void> =>
      recheck(
        moves.filter((each) => each.store === store),
        settings,
      )
    return remember(commits, store, async () => store.staging?.commit(confirm))
  }
  const named = moves.filter(({ store, name }) => name || store.staging)
  const results = await Promise.allSettled(named.map(write))
  const failures = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []))
  if (failures.length === 0) return
  const namedEntries = Object.values(fates).map((fate) => {
    const tags = named.filter((_move, at) => fateOf(results[at]) === fate).map(({ store, name }) => store.locate(name))
    return tags.length > 0 ? `\n${fate}:${itemize(tags, tags.length)}` : ''
  })
  const causes = causesOf(new AggregateError(failures))
  const account = new StitchError(
    causes[0]?.code ?? 'unavailable',
    `${failures.length} of ${count(named.length, 'tag')} could not be written.${namedEntries.join('')}`,
    {
      remedy:
        'Each tag holds either its old content or the whole of the new. Once the cause is gone, a rerun writes the rest.',
    },
  )
  throw new AggregateError([account, ...causes])
}

const fates = { written: 'Now at the new digest', unknown: 'Sent, but not confirmed', failed: 'Not written' }

function fateOf(result: PromiseSettledResult<void> | undefined): string {
  if (result?.status !== 'rejected') return fates.written
  return isInDoubt(result.reason) ? fates.unknown : fates.failed
}
