import { StitchError } from '../base/errors.ts'
import type { OfGroupEntry } from '../base/group-entry.ts'
import type { Annotations } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { TargetStore } from '../stores/store.ts'
import type { Decision, ForwardOnly } from './forward-only.ts'
import { type Denial, type Guard, guardError } from './unread-tags.ts'

/** A tag, or a name in a file: what it held, and what it is to hold. */
export interface TagMove extends OfGroupEntry {
  readonly store: TargetStore
  /** Empty for the image without a name in a file. */
  readonly name: string
  /** Target and name, as users write them. */
  readonly reference: string
  readonly manifest: Manifest
  /** For the entry in a layout's `index.json`. */
  readonly annotations: Annotations | undefined
  readonly previous: Digest | null
  readonly isUnchanged: boolean
  /** The item of `immutable-tags` that it matches. */
  readonly immutablePattern: string | undefined
  /** Set for all tags of an image that has `forward-only`, except its platform tags. */
  readonly forwardOnly: ForwardOnly | undefined
  readonly decision: Decision
  /** For a platform tag: the tags of the index that it was made from. */
  readonly indexTags: readonly string[]
  /** Whether `append` made the new content from the old. */
  readonly isAppendBase: boolean
  /** The first guard that depends on what it holds. */
  readonly guard: Guard | undefined
  /** Why `previous` could not be read. */
  readonly denial: Denial | undefined
}

/** Those that are not held back. */
export function movesToMake(moves: readonly TagMove[]): TagMove[] {
  return moves.filter(({ decision }) => !decision.heldBack)
}

export function movesHeldBack(moves: readonly TagMove[]): TagMove[] {
  return moves.filter(({ decision }) => decision.heldBack)
}

/** For a platform tag: the moves of the index's tags that it was made from. */
export function indexTagsOf({ store, indexTags }: TagMove, moves: readonly TagMove[]): TagMove[] {
  return indexTags.flatMap((name) => moves.filter((move) => move.store === store && move.name === name))
}

/** A platform tag is held back with the tag of its index. */
export function followingIndexTags(move: TagMove, moves: readonly TagMove[]): TagMove {
  const [held] = movesHeldBack(indexTagsOf(move, moves))
  return held ? { ...move, decision: { heldBack: `it is a platform tag of ${held.name}, which is held back` } } : move
}

/** The error for replacing `current`, a digest other than the new one, if the tag is immutable. */
export function immutableError(move: TagMove, current: Digest | null | undefined): StitchError | undefined {
  if (!move.immutablePattern || !current) return undefined
  const message = `${move.reference} matches ${move.immutablePattern} in \`immutable-tags\`. It holds ${current}, and may not move to ${move.manifest.descriptor.digest}.`
  return new StitchError('refused', message, {
    remedy:
      'Publish under a new tag. If this is a rerun, something in it has changed: the images, or an annotation other than `created`.',
  })
}

/** The error for a tag that could not be read, if a guard depends on it. */
export function unreadTagError({
  reference,
  denial,
  guard,
}: Pick<TagMove, 'reference' | 'denial' | 'guard'>): StitchError | undefined {
  return denial && guard && guardError(guard, reference, denial)
}

/** What is wrong with a move before anything is pushed. A real run reads a hidden tag again once its repository exists. */
export function obstacleTo(move: TagMove, dryRun: boolean): StitchError | undefined {
  const { denial, isUnchanged, previous, guard } = move
  if (!denial) return isUnchanged ? undefined : immutableError(move, previous)
  return guard && (dryRun || !denial.mayBeAbsent) ? unreadTagError(move) : undefined
}

export function describeMove(move: TagMove, dryRun: boolean): string {
  const { heldBack, doubt } = move.decision
  if (heldBack) return `held back: ${heldBack}`
  return doubt ? `${describeChange(move, dryRun)}, and may go back to an earlier version` : describeChange(move, dryRun)
}

function describeChange({ previous, isUnchanged, denial, guard }: TagMove, dryRun: boolean): string {
  if (denial && !guard) return dryRun ? 'would be written' : 'written'
  if (isUnchanged) return 'unchanged'
  if (!previous) return dryRun ? 'would be new' : 'new'
  // In full, since a rollback needs it.
  return `${dryRun ? 'would move' : 'moved'} from ${previous}`
}
