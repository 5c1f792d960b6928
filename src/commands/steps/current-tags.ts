import { hasCode, usageError } from '../../base/errors.ts'
import { remember } from '../../base/tasks.ts'
import type { PreviousTag } from '../../checks/rule.ts'
import { flatten } from '../../graph/flatten.ts'
import { platformsIn, type Source } from '../../graph/source.ts'
import type { Digest } from '../../oci/digest.ts'
import type { Platform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { TagCache, TagState } from '../../publish/tag-cache.ts'
import type { Target } from '../../publish/targets.ts'

function asSource({ store, name, current }: TagState): Source | undefined {
  return current && { store: current.store, root: current.read(), label: store.locate(name) }
}

/** What `append` starts from: the first tag's content, if it has any. A denial is not "nothing". */
export async function appendBasis(
  targets: readonly Target[],
  tagCache: TagCache,
): Promise<{ tag: TagState; source: Source | undefined }> {
  const target = targets.find(({ hasFirstTag }) => hasFirstTag)
  if (!target) throw usageError('`append` starts from the first tag, and there is none.', 'Set `tags`.')
  const tag = await tagCache.lookUp(target.store, target.names[0] ?? '')
  if (tag.denial) throw tag.denial
  return { tag, source: asSource(tag) }
}

/** The platforms that the tags hold now. With `platforms` the user has said what they are to hold, so these do not count. */
export async function previousTagsOf(
  targets: readonly Target[],
  tagCache: TagCache,
  { platforms }: Options,
): Promise<PreviousTag[]> {
  const states = await tagCache.lookUpAll(targets)
  if (platforms.length > 0) return []
  const byDigest = new Map<Digest, Promise<Platform[]>>()
  const found = states.map(async (state): Promise<PreviousTag[]> => {
    if (!state.current) return []
    const current = await remember(byDigest, state.current.digest, () => platformsUnder(state))
    return [{ label: state.store.locate(state.name), platforms: current }]
  })
  return (await Promise.all(found)).flat()
}

/** A tag that holds something broken may be replaced by anything. */
async function platformsUnder(state: TagState): Promise<Platform[]> {
  try {
    const source = asSource(state)
    return source ? platformsIn((await flatten(source)).entries) : []
  } catch (error) {
    if (!hasCode(error, 'invalid')) throw error
    return []
  }
}
