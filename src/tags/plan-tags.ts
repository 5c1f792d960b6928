import { groupBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import { settleAll } from '../base/tasks.ts'
import { pointsTo } from '../stores/store.ts'
import type { PushRequest } from '../transfer/copy.ts'
import type { ForwardOnly } from './forward-only.ts'
import { warnOfReplacedArtifact } from './replaced-artifact.ts'
import type { TagCache, TagState } from './tag-cache.ts'
import { followingIndexTags, type TagMove } from './tag-moves.ts'
import { matchingPattern } from './tag-patterns.ts'

/** One root for one target, with what guards its tags. */
export interface TaggingRequest extends PushRequest {
  readonly forwardOnly?: ForwardOnly | undefined
  /** For platform tags: the tags of the index that each name was made from. */
  readonly indexTags?: ReadonlyMap<string, readonly string[]> | undefined
}

export interface TagGuards {
  /** Whether the rule `dropped-platform` compares with what the tags hold. */
  readonly keepsPlatforms?: boolean
  readonly immutableTags: readonly string[]
  readonly appendBase?: TagState | undefined
}

/** A push to a registry by digest alone moves no tag. */
export async function planTagMoves(
  requests: readonly TaggingRequest[],
  tagCache: TagCache,
  guards: TagGuards,
  log: Log,
): Promise<TagMove[]> {
  const wanted = requests.flatMap((request) => request.names.map((name) => ({ request, name })))
  enforce(limits.tags, wanted.length, 'The number of tags to write')
  const named = wanted.filter(({ name }) => name)
  for (const [tag, claims] of groupBy(named, ({ request, name }) => request.store.locate(name))) {
    const [first, other] = new Set(claims.map(({ request }) => request.root.descriptor.digest))
    if (other) throw usageError(`${tag} would have to hold both ${first} and ${other}.`, 'Give each a name of its own.')
  }
  const planned = wanted
    .filter(({ request, name }) => name || request.store.staging)
    .map(async ({ request, name }) => {
      const tag = await tagCache.lookUp(request.store, name)
      const move = await planMove(request, tag, guards)
      if (!move.isUnchanged && !move.decision.heldBack) warnOfReplacedArtifact(tag, request.root, log)
      return move
    })
  const moves = await settleAll(planned)
  return moves.map((move) => followingIndexTags(move, moves))
}

async function planMove(request: TaggingRequest, tag: TagState, guards: TagGuards): Promise<TagMove> {
  const { store, root, entry, annotations, forwardOnly, indexTags } = request
  const { name, current, denial } = tag
  const isUnchanged = pointsTo(current, root)
  const immutablePattern = matchingPattern(guards.immutableTags, name)
  const keepsPlatforms = guards.keepsPlatforms && !indexTags
  return {
    entry,
    store,
    name,
    reference: store.locate(name),
    manifest: root,
    annotations,
    previous: current?.digest ?? null,
    isUnchanged,
    immutablePattern,
    guard: immutablePattern ? 'immutable-tags' : keepsPlatforms ? 'dropped-platform' : undefined,
    isAppendBase: tag === guards.appendBase,
    denial,
    forwardOnly,
    decision: forwardOnly && !isUnchanged ? await forwardOnly.decide(tag) : {},
    indexTags: indexTags?.get(name) ?? [],
  }
}
