import { compareText } from '../base/collections.ts'
import { hasCode, StitchError, usageError } from '../base/errors.ts'
import { itemize, matchesWildcard, quote } from '../base/text.ts'
import { isTag } from '../oci/reference.ts'
import { isReferrerTag } from '../oci/referrer.ts'
import { listTags } from '../registry/listing.ts'
import { type DigestFile, findDigestFiles } from '../stores/digest-files.ts'
import type { ImageLine } from '../stores/image-line.ts'
import { type Location, noteLowering, requireVersion } from '../stores/location.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { RunContext } from '../stores/stores.ts'
import { isSlotTag } from './slot-tag.ts'
import type { Source } from './source.ts'

/** A source that has been named, and is yet to be read. */
type Pending = () => Promise<Source>

export const strayDigestHint =
  "If these come from download-artifact, its pattern may also match another image's artifacts."

/** The sources that one location stands for. Only what it takes to name them is read. */
export async function enumerate(
  location: Location,
  line: ImageLine,
  defaultRepository: RepositoryStore | undefined,
  context: RunContext,
): Promise<Pending[]> {
  const { stores, log } = context
  const requireDefaultRepository = (): RepositoryStore => {
    if (defaultRepository) return defaultRepository
    throw usageError(
      `${quote(line.location)} gives digests, and nothing says which repository they are in.`,
      'Set `repository`.',
    )
  }
  switch (location.kind) {
    case 'registry':
      noteLowering(location, log)
      return [
        inRepository(stores.repository(location.repository), requireVersion(location, line.location), location.tag),
      ]
    case 'tag-glob': {
      noteLowering(location, log)
      const store = stores.repository(location.repository)
      return (await matchingTags(store, location.pattern)).map((tag) => inRepository(store, tag, tag))
    }
    case 'digest':
      return [inRepository(requireDefaultRepository(), location.digest)]
    case 'digests': {
      const store = requireDefaultRepository()
      return (await findDigestFiles(location.folder, context)).map((file) => fromDigestFile(store, file))
    }
    case 'file': {
      const { openFileSources } = await import('../stores/files/open.ts')
      const found = await openFileSources(location, context)
      return found.map((item) => ('root' in item ? async () => item : fromDigestFile(requireDefaultRepository(), item)))
    }
  }
}

function inRepository(store: RepositoryStore, version: string, name?: string): Pending {
  return async () => ({ store, root: await store.resolve(version), label: store.locate(version), name })
}

function fromDigestFile(store: RepositoryStore, { digest, path }: DigestFile): Pending {
  return async () => {
    const root = await store.resolve(digest).catch((cause: unknown) => {
      if (!hasCode(cause, 'not-found')) throw cause
      const remedy = `${strayDigestHint} Otherwise check that the builds pushed to this repository.`
      throw new StitchError('not-found', `${path} names ${digest}, which is not in ${store.name}.`, { remedy, cause })
    })
    return { store, root, label: path, fromDigestFile: true }
  }
}

async function matchingTags(store: RepositoryStore, pattern: string): Promise<string[]> {
  const tags = (await listTags(store.remote))
    .filter((tag) => isTag(tag) && !isSlotTag(tag) && !isReferrerTag(tag))
    .sort(compareText)
  const matching = tags.filter((tag) => matchesWildcard(pattern, tag))
  if (matching.length > 0) return matching
  throw new StitchError(
    'not-found',
    `No tag of ${store.name} matches ${pattern}.${tags.length ? ' It has:' : ''}${itemize(tags, 10)}`,
    {
      remedy: 'Check the pattern, and that the builds have pushed.',
    },
  )
}
