import { StitchError } from '../base/errors.ts'
import type { OfGroupEntry } from '../base/group-entry.ts'
import { matchesWildcard } from '../base/text.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import type { TargetAddress } from '../stores/store.ts'
import { splitName } from './targets.ts'
import { type Denial, type Guard, guardError } from './unread-tags.ts'
import type { TagVersion } from './version.ts'

/** A tag, or a name in a file: what it held, and what it is to hold. Plain data, which is all that writing it takes. */
export interface TagMove extends OfGroupEntry {
  readonly target: TargetAddress
  /** Empty for the image without a name in a file. */
  readonly name: string
  /** Target and name, as users write them. */
  readonly reference: string
  /** With the manifest as its `data`, and the annotations for a layout's `index.json`. */
  readonly descriptor: Descriptor
  readonly previous: Digest | null
  readonly isUnchanged: boolean
  /** The item of `immutable-tags` that it matches. */
  readonly immutablePattern: string | undefined
  /** Set if it matches `forward-only`, and is not the version itself. Without `wanted`, the run has no version. */
  readonly forwardOnly: { readonly wanted: TagVersion | undefined } | undefined
  /** Why it stays as it is, under `forward-only`. */
  readonly heldBack: string | undefined
  /** For a platform tag: the tags of the index that it was made from. */
  readonly indexTags: readonly string[]
  /** Whether `append` made the new content from the old. */
  readonly isAppendBase: boolean
  /** The first guard that depends on what it holds. */
  readonly guard: Guard | undefined
  /** Why `previous` could not be read. */
  readonly denial: Denial | undefined
}

/** The first of the patterns that a tag matches, or the tag in a file's name. */
export function matchingPattern(patterns: readonly string[], name: string): string | undefined {
  return patterns.find((pattern) => name && matchesWildcard(pattern, splitName(name).tag))
}

/** Those that are not held back. */
export function movesToMake(moves: readonly TagMove[]): TagMove[] {
  return moves.filter(({ heldBack }) => !heldBack)
}

/** The error for replacing `current`, a digest other than the new one, if the tag is immutable. */
export function immutableError(move: TagMove, current: Digest | null | undefined): StitchError | undefined {
  if (!move.immutablePattern || !current) return undefined
  const message = `${move.reference} matches ${move.immutablePattern} in \`immutable-tags\`. It holds ${current}, and may not move to ${move.descriptor.digest}.`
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

export function describeMove({ previous, isUnchanged, denial, guard, heldBack }: TagMove, dryRun: boolean): string {
  if (heldBack) return `held back: ${heldBack}`
  if (denial && !guard) return dryRun ? 'would be written' : 'written'
  if (isUnchanged) return 'unchanged'
  if (!previous) return dryRun ? 'would be new' : 'new'
  // In full, since a rollback needs it.
  return `${dryRun ? 'would move' : 'moved'} from ${previous}`
}
