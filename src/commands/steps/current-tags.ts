import { hasCode, usageError } from '../../base/errors.ts'
import { remember } from '../../base/tasks.ts'
import type { Predecessor } from '../../checks/rule.ts'
import { flatten } from '../../graph/flatten.ts'
import { platformsIn, type Source } from '../../graph/source.ts'
import type { Digest } from '../../oci/digest.ts'
import type { Platform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { TagBook, TagState } from '../../publish/tag-book.ts'
import type { Target } from '../../publish/targets.ts'

function asSource({ store, name, held }: TagState): Source | undefined {
  return held && { store: held.store, root: held.read(), label: store.locate(name) }
}

/** What `append` starts from: the first tag's content, if it has any. A denial is not "nothing". */
export async function appendBasis(
  targets: readonly Target[],
  book: TagBook,
): Promise<{ tag: TagState; source: Source | undefined }> {
  const target = targets.find(({ hasFirstTag }) => hasFirstTag)
  if (!target) throw usageError('`append` starts from the first tag, and there is none.', 'Set `tags`.')
  const tag = await book.lookUp(target.store, target.names[0] ?? '')
  if (tag.denial) throw tag.denial
  return { tag, source: asSource(tag) }
}

/** The platforms that the tags hold now. With `platforms` the user has said what they are to hold, so these do not count. */
export async function predecessorsOf(
  targets: readonly Target[],
  book: TagBook,
  { platforms }: Options,
): Promise<Predecessor[]> {
  const states = await book.lookUpAll(targets)
  if (platforms.length > 0) return []
  const byDigest = new Map<Digest, Promise<Platform[]>>()
  const found = states.map(async (state): Promise<Predecessor[]> => {
    if (!state.held) return []
    const held = await remember(byDigest, state.held.digest, () => platformsUnder(state))
    return [{ label: state.store.locate(state.name), platforms: held }]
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
