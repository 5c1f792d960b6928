import { groupBy } from '../base/collections.ts'
import { StitchError, usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { remember } from '../base/tasks.ts'
import { matchesWildcard } from '../base/text.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { type Digest, shortDigest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import { pointsTo, type TargetAddress } from '../stores/store.ts'
import type { PushRequest } from './copy.ts'
import type { TagCache, TagState } from './tag-cache.ts'
import { splitName } from './targets.ts'
import { type Denial, type Guard, guardError } from './unread-tags.ts'

/** A tag, or a name in a file: what it held, and what it is to hold. Plain data, which is all that writing it takes. */
export interface TagMove {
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
  /** Whether `append` made the new content from the old. */
  readonly isAppendBase: boolean
  /** The first guard that depends on what it holds. */
  readonly guard: Guard | undefined
  /** Why `previous` could not be read. */
  readonly denial: Denial | undefined
}

export interface TagGuards {
  /** Whether the rule `dropped-platform` compares with what the tags hold. */
  readonly keepsPlatforms?: boolean
  readonly immutableTags: readonly string[]
  readonly appendBase?: TagState | undefined
}

/** A push to a registry by digest alone moves no tag. */
export async function planTagMoves(
  requests: readonly PushRequest[],
  tagCache: TagCache,
  guards: TagGuards,
): Promise<TagMove[]> {
  const wanted = requests.flatMap((request) => request.names.map((name) => ({ ...request, name })))
  enforce(limits.tags, wanted.length, 'The number of tags to write')
  const named = wanted.filter(({ name }) => name)
  for (const [tag, claims] of groupBy(named, ({ store, name }) => store.locate(name))) {
    const [first, other] = new Set(claims.map(({ root }) => root.descriptor.digest))
    if (other) throw usageError(`${tag} would have to hold both ${first} and ${other}.`, 'Give each a name of its own.')
  }
  const encoded = new Map<Manifest, string>()
  const moves = wanted
    .filter(({ store, name }) => name || store.staging)
    .map(async ({ store, name, root, annotations }): Promise<TagMove> => {
      const state = await tagCache.lookUp(store, name)
      const data = remember(encoded, root, () => Buffer.from(root.bytes).toString('base64'))
      const immutablePattern = guards.immutableTags.find(
        (pattern) => name && matchesWildcard(pattern, splitName(name).tag),
      )
      const keepsPlatforms = guards.keepsPlatforms && root.kind === 'index'
      return {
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
      }
    })
  return Promise.all(moves)
}

/** The error for replacing `current`, a digest other than the new one, if the tag is immutable. */
export function immutableError(move: TagMove, current: Digest | null | undefined): StitchError | undefined {
  if (!move.immutablePattern || !current) return undefined
  const message = `${move.reference} matches ${move.immutablePattern} in \`immutable-tags\`. It holds ${current}, and may not move to ${move.descriptor.digest}.`
  return new StitchError('refused', message, {
    remedy:
      'Publish under a new tag. If this is a rerun, something in it has changed: the images, or an annotation such as `created`.',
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

export function describeMove({ previous, isUnchanged, denial, guard }: TagMove, dryRun: boolean): string {
  if (denial && !guard) return dryRun ? 'would be written' : 'written'
  if (isUnchanged) return 'unchanged'
  if (!previous) return dryRun ? 'would be new' : 'new'
  return `${dryRun ? 'would move' : 'moved'} from ${shortDigest(previous)}`
}
