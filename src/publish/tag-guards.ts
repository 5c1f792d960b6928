import { StitchError, throwAny } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { matchesWildcard } from '../base/text.ts'
import { type CurrentTag, pointsTo, type TagRequest } from '../stores/store.ts'
import type { TagState } from './tag-cache.ts'
import { splitName } from './targets.ts'

/** A name, what it held, and what it is to hold. */
export interface Move extends TagState, TagRequest {}

export interface GuardSettings {
  readonly immutableTags: readonly string[]
  /** The tag whose content the new one was made from. */
  readonly basis?: TagState | undefined
}

export function refuseImmutable(moves: readonly Move[], settings: GuardSettings): void {
  throwAny(moves.flatMap((move) => immutableError(move, move.current, settings) ?? []))
}

/** A transfer can take minutes, so the tags whose content decided something are read again just before they move. */
export async function recheck(moves: readonly Move[], settings: GuardSettings): Promise<void> {
  await settleAll(
    moves.map(async (move) => {
      const { store, name, manifest, current, denial } = move
      const isBasis = settings.basis?.store === store && settings.basis.name === name
      if (!(denial || isBasis || patternFor(move, settings))) return
      const now = await store.current(name)
      if (now?.digest === current?.digest || pointsTo(now, manifest)) return
      const immutable = immutableError(move, now, settings)
      if (immutable || denial) throw immutable ?? denial
      if (!isBasis) return
      throw new StitchError(
        'refused',
        `${store.locate(name)} was changed by someone else while this run was appending to it.`,
        {
          remedy: 'Run it again. For jobs that run at the same time, use `join`.',
        },
      )
    }),
  )
}

function patternFor({ name }: Move, { immutableTags }: GuardSettings): string | undefined {
  return name ? immutableTags.find((pattern) => matchesWildcard(pattern, splitName(name).tag)) : undefined
}

function immutableError(move: Move, current: CurrentTag | undefined, settings: GuardSettings): StitchError | undefined {
  const pattern = patternFor(move, settings)
  if (!pattern || !current || pointsTo(current, move.manifest)) return undefined
  return new StitchError(
    'refused',
    `${move.store.locate(move.name)} matches ${pattern} in \`immutable-tags\`. It holds ${current.digest}, and may not move to ${move.manifest.descriptor.digest}.`,
    {
      remedy:
        'Publish under a new tag. If this is a rerun, something in it has changed: the images, or an annotation such as `created`.',
    },
  )
}
