import { usageError } from '../base/errors.ts'
import type { ForwardOnly } from './forward-only.ts'
import type { TagCache, TagState } from './tag-cache.ts'
import type { Target } from './targets.ts'
import { guardError } from './unread-tags.ts'

/** The first tag that is not held back, from which `append` starts. A denial does not count as an empty tag. */
export async function findAppendBase(
  targets: readonly Target[],
  tagCache: TagCache,
  forwardOnly: ForwardOnly | undefined,
): Promise<TagState | undefined> {
  const first = targets.find(({ hasFirstTag }) => hasFirstTag)
  if (!first) throw usageError('`append` starts from the first tag, and there is none.', 'Set `tags`.')
  for (const { store, names } of new Set([first, ...targets])) {
    for (const name of names) {
      const tag = await tagCache.lookUp(store, name)
      if (tag.denial) throw guardError('append', store.locate(name), tag.denial)
      const decision = await forwardOnly?.decide(tag)
      if (!decision?.heldBack) return tag
    }
  }
  return undefined
}
