import { hasCode, StitchError } from '../base/errors.ts'
import { pointsTo } from '../stores/store.ts'
import { readTag } from './tag-cache.ts'
import { immutableError, type TagMove, unreadTagError } from './tag-moves.ts'

// A push can take minutes, so a tag whose content decided something is read again just before it moves.

/** Fails if the tag has changed in a way that `immutable-tags`, `append` or `dropped-platform` forbids. */
export async function requireUnchanged(move: TagMove): Promise<void> {
  if (!((move.denial && move.guard) || move.isAppendBase || move.immutablePattern)) return
  const now = await move.store.current(move.name).catch((error: unknown) => {
    throw hasCode(error, 'denied', 'refused') ? (unreadTagError({ ...move, denial: error }) ?? error) : error
  })
  if ((now?.digest ?? null) === move.previous || pointsTo(now, move.manifest)) return
  const refusal = immutableError(move, now?.digest) ?? unreadTagError(move)
  if (refusal) throw refusal
  if (!move.isAppendBase) return
  const message = `${move.reference} was changed by someone else while this run was appending to it.`
  throw new StitchError('refused', message, { remedy: 'Run it again. For jobs that run at the same time, use `join`.' })
}

/** The move, as `forward-only` decides it for what the tag holds now. */
export async function decideAgain(move: TagMove): Promise<TagMove> {
  const { forwardOnly, store, name, manifest } = move
  if (!forwardOnly?.guards(name) || move.decision.heldBack) return move
  const now = await readTag(store, name)
  // An earlier try may have written it. A tag that seems to be gone is a read that lags.
  if (pointsTo(now.current, manifest) || (move.previous && !now.current && !now.denial)) return move
  const decision = await forwardOnly.decideAgain(now)
  return now.current ? { ...move, decision, previous: now.current.digest, isUnchanged: false } : { ...move, decision }
}
