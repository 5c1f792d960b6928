import { groupBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import type { Manifest } from '../oci/manifest.ts'
import { pointsTo } from '../stores/store.ts'
import type { PushRequest } from '../transfer/copy.ts'
import { holdBack, type ProposedMove } from './forward-only.ts'
import type { TagCache, TagState } from './tag-cache.ts'
import { matchingPattern, type TagMove } from './tag-moves.ts'
import { splitName } from './targets.ts'
import { versionFor } from './version.ts'

export interface TagGuards {
  /** Whether the rule `dropped-platform` compares with what the tags hold. */
  readonly keepsPlatforms?: boolean
  readonly immutableTags: readonly string[]
  readonly forwardOnly?: readonly string[]
  readonly appendBase?: TagState | undefined
}

/** A push to a registry by digest alone moves no tag. */
export async function planTagMoves(
  requests: readonly PushRequest[],
  tagCache: TagCache,
  guards: TagGuards,
  log: Log,
): Promise<TagMove[]> {
  const wanted = requests.flatMap((request) => request.names.map((name) => ({ ...request, name })))
  enforce(limits.tags, wanted.length, 'The number of tags to write')
  const named = wanted.filter(({ name }) => name)
  for (const [tag, claims] of groupBy(named, ({ store, name }) => store.locate(name))) {
    const [first, other] = new Set(claims.map(({ root }) => root.descriptor.digest))
    if (other) throw usageError(`${tag} would have to hold both ${first} and ${other}.`, 'Give each a name of its own.')
  }
  const indexTags = [...new Set(named.flatMap(({ name, indexTags }) => (indexTags ? [] : splitName(name).tag)))]
  const encoded = new Map<Manifest, string>()
  const moves = wanted
    .filter(({ store, name }) => name || store.staging)
    .map(async ({ store, name, root, annotations, parts, entry, ...request }): Promise<ProposedMove> => {
      const state = await tagCache.lookUp(store, name)
      const data = remember(encoded, root, () => Buffer.from(root.bytes).toString('base64'))
      const immutablePattern = matchingPattern(guards.immutableTags, name)
      const isForwardOnly = !request.indexTags && matchingPattern(guards.forwardOnly ?? [], name)
      const wanted = isForwardOnly ? versionFor(splitName(name).tag, indexTags) : undefined
      const keepsPlatforms = guards.keepsPlatforms && !request.indexTags
      const move: TagMove = {
        entry,
        target: store.address,
        name,
        reference: store.locate(name),
        descriptor: { ...root.descriptor, annotations, data },
        previous: state.current?.digest ?? null,
        isUnchanged: pointsTo(state.current, root),
        immutablePattern,
        guard: immutablePattern ? 'immutable-tags' : keepsPlatforms ? 'dropped-platform' : undefined,
        isAppendBase: state === guards.appendBase,
        denial: state.denial,
        forwardOnly: isForwardOnly && wanted?.version.text !== splitName(name).tag ? { wanted } : undefined,
        heldBack: undefined,
        indexTags: request.indexTags?.get(name) ?? [],
      }
      const replaced = move.isUnchanged ? undefined : state.current
      const current = state.denial && !state.denial.mayBeAbsent ? 'unreadable' : replaced
      return { move, store, current, next: { root, store: parts[0]?.store ?? store } }
    })
  return holdBack(await Promise.all(moves), log)
}
