import { StitchError } from '../base/errors.ts'
import { remember, settleAll } from '../base/tasks.ts'
import { isInDoubt } from '../registry/retry.ts'
import type { Staging } from '../stores/store.ts'
import { decideAgain, requireUnchanged } from './recheck.ts'
import { followingIndexTags, indexTagsOf, type TagMove } from './tag-moves.ts'

/** What became of one planned move. */
export interface Outcome {
  /** As it was decided last. */
  readonly move: TagMove
  readonly status: 'written' | 'held back' | 'unconfirmed' | 'failed'
  readonly error?: unknown
}

/**
 * Tries every tag at once, whatever becomes of the others. Only a tag under `forward-only` waits: another run learns
 * what `latest` holds from the version tag, so that tag must be there first.
 */
export class TagWriter {
  readonly #moves: readonly TagMove[]
  readonly #writesUnchanged: boolean
  readonly #signal: AbortSignal
  readonly #outcomes = new Map<TagMove, Promise<Outcome>>()
  readonly #commits = new Map<Staging, Promise<void>>()

  constructor(moves: readonly TagMove[], writesUnchanged: boolean, signal: AbortSignal) {
    this.#moves = moves
    this.#writesUnchanged = writesUnchanged
    this.#signal = signal
  }

  writeAll(): Promise<Outcome[]> {
    return this.#outcomesOf(this.#moves)
  }

  #outcomesOf(moves: readonly TagMove[]): Promise<Outcome[]> {
    return Promise.all(moves.map((move) => remember(this.#outcomes, move, () => this.#write(move))))
  }

  async #write(planned: TagMove): Promise<Outcome> {
    const { store } = planned
    let move = planned
    const isStillWanted = async (): Promise<boolean> => {
      move = await this.#decideNow(planned, move)
      if (move.decision.heldBack) return false
      if (move.previous && move.previous !== planned.previous) await store.keepByDigest?.(move.previous)
      return true
    }
    let hasBeenSent = false
    try {
      if (planned.decision.heldBack) return { move, status: 'held back' }
      if (store.staging) await this.#commit(store.staging)
      else if ((await isStillWanted()) && (this.#writesUnchanged || !move.isUnchanged)) {
        hasBeenSent = true
        await store.tag({ ...move, isStillWanted })
      }
      return { move, status: move.decision.heldBack ? 'held back' : 'written' }
    } catch (error) {
      return { move, status: hasBeenSent && isInDoubt(error) ? 'unconfirmed' : 'failed', error }
    }
  }

  /** Before each try at a write. */
  async #decideNow(planned: TagMove, latest: TagMove): Promise<TagMove> {
    const guardedIndexTags = indexTagsOf(planned, this.#moves).filter(isGuarded)
    if (guardedIndexTags.length > 0) {
      const outcomes = await this.#outcomesOf(guardedIndexTags)
      requireWritten(planned, outcomes)
      const indexTags = await settleAll(outcomes.map(({ move }) => decideAgain(move)))
      return followingIndexTags(planned, indexTags)
    }
    if (!isGuarded(planned)) return planned
    await this.#afterVersionTags(planned)
    return decideAgain(latest)
  }

  async #afterVersionTags(move: TagMove): Promise<void> {
    const isVersionTag = ({ forwardOnly, name }: TagMove): boolean =>
      forwardOnly === move.forwardOnly && Boolean(forwardOnly?.release.isVersionTag(name))
    if (isVersionTag(move)) return
    const versionTags = this.#moves.filter(isVersionTag)
    const inSameStore = versionTags.filter(({ store }) => store === move.store)
    if (inSameStore.length > 0) return requireWritten(move, await this.#outcomesOf(inSameStore))
    // For a mirror that gets no version tag, one in any other target will do.
    const elsewhere = await this.#outcomesOf(versionTags)
    if (elsewhere.every(hasFailed)) requireWritten(move, elsewhere)
  }

  /** All names in a file show at once. */
  #commit(staging: Staging): Promise<void> {
    this.#signal.throwIfAborted()
    const inFile = this.#moves.filter(({ store, decision }) => store.staging === staging && !decision.heldBack)
    return remember(this.#commits, staging, () => staging.commit(() => settleAll(inFile.map(requireUnchanged))))
  }
}

function isGuarded({ forwardOnly, name }: TagMove): boolean {
  return forwardOnly?.guards(name) ?? false
}

export function hasFailed({ status }: Outcome): boolean {
  return status === 'failed' || status === 'unconfirmed'
}

function requireWritten(move: TagMove, earlier: readonly Outcome[]): void {
  const failed = earlier.find(hasFailed)
  if (!failed || move.isUnchanged) return
  throw new StitchError(
    'refused',
    `${move.reference} was not moved, because \`forward-only\` needs ${failed.move.reference} to be written first.`,
  )
}
