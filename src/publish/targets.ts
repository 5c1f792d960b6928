import { groupBy } from '../base/collections.ts'
import { usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { quote } from '../base/text.ts'
import { isTag, parseReference } from '../oci/reference.ts'
import type { Access } from '../registry/auth/scopes.ts'
import { isFileLocation, noteLowering, parseLocation } from '../stores/location.ts'
import { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { TargetAddress, TargetStore } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'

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
  readonly repository?: string | undefined
  readonly tags: readonly string[]
  readonly pushByDigest?: boolean
  readonly dryRun: boolean
}

/** One for each store, in the order given. `repository` comes first, since bare digests and tags mean it. */
export async function openTargets(request: TargetRequest, context: RunContext): Promise<Target[]> {
  const { repository, tags, pushByDigest, dryRun } = request
  enforce(limits.tags, tags.length, '`tags`')
  if (pushByDigest && tags.length > 0)
    throw usageError('`push-by-digest` publishes with no tag, and `tags` is set.', 'Leave out one of the two.')
  if (pushByDigest && !repository)
    throw usageError('`push-by-digest` needs a repository to push to.', 'Set `repository`.')
  if (tags.length === 0 && !pushByDigest && !dryRun) {
    throw usageError(
      '`tags` is empty.',
      'Give a tag, or set `push-by-digest` to publish without one. If the tags come from docker/metadata-action, none of its rules matched this event.',
    )
  }
  const access = dryRun ? 'pull' : 'push'
  let defaultRepository = repository ? openRepository(repository, access, context) : undefined
  const named: Tag[] = []
  for (const text of tags) {
    const tag = isTag(text) ? bareTag(text, defaultRepository) : await openTag(text, access, context)
    if (named.length === 0 && tag.store instanceof RepositoryStore) defaultRepository ??= tag.store
    named.push(tag)
  }
  const targets = [...groupBy(named, ({ store }) => store)].map(([store, items]) => ({
    store,
    names: [...new Set(items.map(({ name }) => name))],
    hasFirstTag: store === named[0]?.store,
  }))
  if (!defaultRepository) return targets
  return [
    targets.find(({ store }) => store === defaultRepository) ?? { store: defaultRepository, names: [''] },
    ...targets.filter(({ store }) => store !== defaultRepository),
  ]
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

export async function openAddress(address: TargetAddress, context: RunContext): Promise<TargetStore> {
  if (address.kind === 'registry') return context.stores.repository(address.repository, 'push')
  return (await import('../stores/files/open-target.ts')).openTarget(address, context)
}

export function openRepository(text: string, access: Access, { stores, log }: RunContext): RepositoryStore {
  if (isFileLocation(text))
    throw usageError(`${quote(text)} is a file, where a repository is needed.`, 'A file to write goes into `tags`.')
  const reference = parseReference(text)
  if (reference.tag || reference.digest) {
    throw usageError(
      `The repository ${quote(text)} has a ${reference.tag ? 'tag' : 'digest'}.`,
      'Give host/repository alone. Tags go into `tags`.',
    )
  }
  noteLowering(reference, log)
  return stores.repository(reference.repository, access)
}

function bareTag(name: string, defaultRepository: TargetStore | undefined): Tag {
  if (defaultRepository) return { store: defaultRepository, name }
  throw usageError(`The tag ${quote(name)} has no repository.`, `Set \`repository\`, or write host/repository:${name}.`)
}

async function openTag(text: string, access: Access, context: RunContext): Promise<Tag> {
  if (!/[:/\\]/.test(text)) {
    throw usageError(
      `${quote(text)} is not a tag.`,
      'A tag is at most 128 letters, digits, "_", "." and "-", and starts with neither of the last two.',
    )
  }
  const location = parseLocation(text)
  if (location.kind === 'file' && !location.digest)
    return { store: await openAddress(location, context), name: location.name ?? '' }
  if (location.kind !== 'registry' || !location.tag || location.digest) {
    const remedy =
      'Write TAG or host/repository:TAG, with no digest and no "*". A tag holds no "/", and a file is oci:DIR, oci-archive:FILE or docker-archive:FILE.'
    throw usageError(`${quote(text)} is not a tag that can be written.`, remedy)
  }
  noteLowering(location, context.log)
  return { store: context.stores.repository(location.repository, access), name: location.tag }
}
