import { causesOf, StitchError } from '../base/errors.ts'
import { entryError, failInEntry } from '../base/group-entry.ts'
import type { Runtime } from '../base/runtime.ts'
import { settleAll } from '../base/tasks.ts'
import { count, itemize } from '../base/text.ts'
import { announceDecisions, logMoves } from './log-moves.ts'
import { replacements, restorePrevious } from './previous-content.ts'
import { decideAgain, requireUnchanged } from './recheck.ts'
import { followingIndexTags, movesToMake, type TagMove } from './tag-moves.ts'
import { WriteError } from './write-error.ts'
import { hasFailed, type Outcome, TagWriter } from './write-order.ts'

export interface TagOptions {
  readonly dryRun: boolean
  /** Also writes the tags that seemed to be right already. */
  readonly force?: boolean
}

/** Moves the tags, whose content `push` has put in place, and returns the moves as they were made. Fails with a `WriteError`. */
export async function writeTags(
  planned: readonly TagMove[],
  options: TagOptions,
  runtime: Runtime,
): Promise<readonly TagMove[]> {
  const { log } = runtime
  const moves = options.dryRun ? planned : await makeMoves(planned, options, runtime)
  if (moves.length > 0) log.group(options.dryRun ? 'Tags (dry run)' : 'Tags')
  for (const { reference, denial, guard, decision } of moves)
    if (denial && !guard && !decision.doubt)
      log.warning(
        `${reference} could not be read, so the output \`previous\` does not have its earlier digest. Nothing else is affected. ${denial.message}`,
      )
  logMoves(moves, options.dryRun, log)
  return moves
}

async function makeMoves(
  planned: readonly TagMove[],
  { force = false }: TagOptions,
  { log, signal }: Runtime,
): Promise<TagMove[]> {
  const ready = await getReady(planned, signal).catch(WriteError.after('content', planned))
  const outcomes = await new TagWriter(ready, force, signal).writeAll()
  const moves = outcomes.map(({ move }) => move)
  const failures = [...failuresIn(outcomes), ...(await restorePrevious(movesToMake(moves), log))]
  if (failures.length === 0) return moves

  // A rerun finds the tags that have moved unchanged, and cannot say this any more.
  for (const { reference, previous } of replacements(movesToMake(moves)))
    log.info(`Before this run, ${reference} held ${previous}`)
  const decided = outcomes.filter(({ status }) => status !== 'failed').map(({ move }) => move)
  announceDecisions(decided, log)
  throw new WriteError(new AggregateError(failures), 'tags', moves, movesToMake(decided))
}

/** Does all that can fail without a tag having moved. */
async function getReady(planned: readonly TagMove[], signal: AbortSignal): Promise<TagMove[]> {
  // The names in a file are written together, so `forward-only` decides on them now.
  const decided = await settleAll(planned.map((move) => (move.store.staging ? decideAgain(move) : move)))
  const moves = decided.map((move) => followingIndexTags(move, decided))
  // Files are made whole under a temporary name first, so that they cannot fail after a registry's tag has moved.
  const inFiles = movesToMake(moves).filter(({ store }) => store.staging)
  for (const move of inFiles) await move.store.tag(move)
  await Promise.all([...new Set(inFiles.map(({ store }) => store))].map(({ staging }) => staging?.prepare()))
  await settleAll([
    ...movesToMake(planned).map((move) => requireUnchanged(move).catch(failInEntry(move.entry))),
    ...replacements(movesToMake(moves)).map(({ store, previous }) => store.keepByDigest?.(previous)),
  ])
  signal.throwIfAborted()
  return moves
}

const headings = { written: 'Now at the new digest', unconfirmed: 'Sent, but not confirmed', failed: 'Not written' }

/** First the state of every tag, and then the causes. None if all went well. */
function failuresIn(outcomes: readonly Outcome[]): StitchError[] {
  const failed = outcomes.filter(hasFailed)
  if (failed.length === 0) return []
  const lists = Object.entries(headings).map(([status, heading]) => {
    const tags = outcomes.filter((outcome) => outcome.status === status).map(({ move }) => move.reference)
    return tags.length > 0 ? `\n${heading}:${itemize(tags, tags.length)}` : ''
  })
  const causes = causesOf(new AggregateError(failed.map(({ move, error }) => entryError(move.entry, error))))
  const tried = outcomes.filter(({ status }) => status !== 'held back')
  const message = `${failed.length} of ${count(tried.length, 'tag')} could not be written.${lists.join('')}`
  const remedy =
    'Each tag holds either its old content or the whole of the new. Once the cause is gone, a rerun writes the rest.'
  return [new StitchError(causes[0]?.code ?? 'unavailable', message, { remedy }), ...causes]
}
