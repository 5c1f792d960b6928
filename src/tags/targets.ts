import { groupBy } from '../base/collections.ts'
import { maskedOutputHint, usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { quote } from '../base/text.ts'
import { isTag, tagProblem } from '../oci/reference.ts'
import type { Access } from '../registry/auth/scopes.ts'
import { looksLikeTarball, noteLowering, parseLocation } from '../stores/location.ts'
import { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { TargetStore } from '../stores/store.ts'
import { openRepository, type RunContext } from '../stores/stores.ts'

export interface Target {
  readonly store: TargetStore
  /** Tags, or names in a file. The empty name stands for none. */
  readonly names: readonly string[]
  /** Whether the first of `tags` is here. `repository` may put another target ahead of this one. */
  readonly hasFirstTag?: boolean
}

interface Tag {
  readonly store: TargetStore
  readonly name: string
}

export interface TargetRequest {
  readonly repository: readonly string[]
  readonly tags: readonly string[]
  readonly pushByDigest?: boolean
  readonly dryRun: boolean
}

/** One for each store, in the order given. The first of `repository` comes first, since bare digests mean it. */
export async function openTargets(request: TargetRequest, context: RunContext): Promise<Target[]> {
  const { repository, tags, pushByDigest, dryRun } = request
  enforce(limits.tags, tags.length, '`tags`')
  if (pushByDigest && tags.length > 0)
    throw usageError('`push-by-digest` publishes with no tag, and `tags` is set.', 'Leave out one of the two.')
  if (pushByDigest && repository.length === 0)
    throw usageError('`push-by-digest` needs a repository to push to.', 'Set `repository`.')
  if (tags.length === 0 && !pushByDigest && !dryRun) {
    throw usageError(
      '`tags` is empty.',
      `Give a tag, or set \`push-by-digest\` to publish without one. If the tags come from docker/metadata-action, none of its rules may have matched this event. ${maskedOutputHint}`,
    )
  }
  const access = dryRun ? 'pull' : 'push'
  const repositories = [...new Set(repository.map((text) => openRepository(text, access, context)))]
  const named: Tag[] = []
  for (const text of tags) {
    const found = isTag(text) ? bareTags(text, repositories) : [await openTag(text, access, context)]
    const store = found[0]?.store
    if (named.length + repositories.length === 0 && store instanceof RepositoryStore) repositories.push(store)
    named.push(...found)
  }
  const byStore = groupBy(named, ({ store }) => store)
  return [...new Set([...repositories, ...byStore.keys()])].map((store) => ({
    store,
    names: [...new Set(byStore.get(store)?.map(({ name }) => name) ?? [''])],
    hasFirstTag: store === named[0]?.store,
  }))
}

/** The repository that bare digests are in. */
export function defaultRepositoryOf(targets: readonly Target[]): RepositoryStore | undefined {
  return targets.map(({ store }) => store).find((store) => store instanceof RepositoryStore)
}

/** A name in a file may be a whole reference. `prefix` is then all before its tag. */
export function splitName(name: string): { prefix: string; tag: string } {
  const start = name.lastIndexOf(':') + 1
  return { prefix: name.slice(0, start), tag: name.slice(start) }
}

function bareTags(name: string, repositories: readonly TargetStore[]): Tag[] {
  if (repositories.length > 0) return repositories.map((store) => ({ store, name }))
  const asFile = looksLikeTarball(name) ? ` For a file, write ./${name}.` : ''
  throw usageError(
    `The tag ${quote(name)} has no repository.`,
    `Set \`repository\`, or write host/repository:${name}.${asFile}`,
  )
}

async function openTag(text: string, access: Access, context: RunContext): Promise<Tag> {
  if (!/[:/\\]/.test(text)) {
    const { problem, remedy } = tagProblem(text)
    throw usageError(`${quote(text)} is not a tag: it ${problem}.`, remedy)
  }
  const location = parseLocation(text)
  if (location.kind === 'file' && !location.digest) {
    const { openTarget } = await import('../stores/files/open-target.ts')
    return { store: await openTarget(location, context), name: location.name ?? '' }
  }
  if (location.kind !== 'registry' || !location.tag || location.digest) {
    const remedy =
      'Write TAG or host/repository:TAG, with no digest and no "*". A tag holds no "/", and a file is oci:DIR, oci-archive:FILE or docker-archive:FILE.'
    throw usageError(`${quote(text)} is not a tag that can be written.`, remedy)
  }
  noteLowering(location, context.log)
  return { store: context.stores.repository(location.repository, access), name: location.tag }
}
