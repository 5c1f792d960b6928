import { compareText } from '../base/collections.ts'
import { hasCode, StitchError, usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { settleAll } from '../base/tasks.ts'
import { itemize, matchesWildcard, quote } from '../base/text.ts'
import { matchesAny, type Platform } from '../oci/platform.ts'
import { isTag } from '../oci/reference.ts'
import { isAttachmentTag } from '../oci/referrer.ts'
import { listTags } from '../registry/listing.ts'
import { type DigestFile, findDigestFiles } from '../stores/digest-files.ts'
import { expandLine, type ImageLine } from '../stores/image-line.ts'
import { type Location, noteLowering, parseLocation, requireVersion } from '../stores/location.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Workspace } from '../stores/stores.ts'
import { isSlotTag } from './slot-tag.ts'
import type { Source } from './source.ts'

export interface SourceRequest {
  readonly images: readonly ImageLine[]
  /** What templates are filled with. */
  readonly platforms?: readonly Platform[]
  readonly excludePlatforms?: readonly Platform[]
  readonly ignoreMissing?: boolean
  /** If set, it hears of each source that is absent or damaged, and the others are still resolved. */
  readonly onUnreadable?: (error: StitchError) => void
  /** Where bare digests are. */
  readonly home?: RepositoryStore | undefined
}

export interface Resolved {
  readonly sources: readonly Source[]
  /** The platforms whose template named something that does not exist, under `ignoreMissing`. */
  readonly waived: readonly Platform[]
}

/** A source that has been named, and is yet to be read. */
type Pending = () => Promise<Source>

export const strayDigestHint =
  "If these come from download-artifact, its pattern may also match another image's artifacts."

/** Resolves every line at once, and reports every failure. */
export async function resolveSources(request: SourceRequest, workspace: Workspace): Promise<Resolved> {
  const lines = request.images
    .flatMap((line) => expandLine(line, request.platforms ?? []))
    .filter(({ expanded }) => !matchesAny(request.excludePlatforms ?? [], expanded?.platform))
  enforce(limits.sources, lines.length, '`images`')
  const located = lines.map((line) => ({ line, location: parseSource(line.location) }))
  const waived: Platform[] = []
  const unlessMissing = <T>(line: ImageLine, task: Promise<T[]>): Promise<T[]> =>
    task.catch((error: unknown) => {
      if (request.ignoreMissing && hasCode(error, 'not-found')) {
        workspace.log.warning(`Left out, as \`ignore-missing\` allows. ${error.message}`)
        if (line.expanded) waived.push(line.expanded.platform)
      } else if (request.onUnreadable && hasCode(error, 'not-found', 'invalid')) request.onUnreadable(error)
      else throw error
      return []
    })
  let named = 0
  const found = await settleAll(
    located.map(async ({ line, location }) => {
      const pending = await unlessMissing(line, enumerate(location, line, request.home, workspace))
      named += pending.length
      enforce(limits.sources, named, '`images`')
      return settleAll(
        pending.map((read) =>
          unlessMissing(
            line,
            read().then((source) => [{ ...source, line }]),
          ),
        ),
      )
    }),
  )
  return { sources: found.flat(2), waived }
}

/** The one image at a location that is no item of `images`, such as a baseline. */
export async function resolveOne(location: string, workspace: Workspace, home?: RepositoryStore): Promise<Source> {
  const { sources } = await resolveSources({ images: [{ location }], home }, workspace)
  const [first] = sources
  if (first && sources.every(({ root }) => root.descriptor.digest === first.root.descriptor.digest)) return first
  throw usageError(
    `${quote(location)} must be one image, and is several:${itemize(sources.map(({ label }) => label))}`,
    'Name one of them.',
  )
}

function parseSource(text: string): Location {
  const location = parseLocation(text)
  if (location.kind === 'registry') requireVersion(location, text)
  return location
}

async function enumerate(
  location: Location,
  line: ImageLine,
  home: RepositoryStore | undefined,
  workspace: Workspace,
): Promise<Pending[]> {
  const { stores, log } = workspace
  const homeStore = (): RepositoryStore => {
    if (home) return home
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
      return [inRepository(homeStore(), location.digest)]
    case 'digests': {
      const store = homeStore()
      return (await findDigestFiles(location.folder, workspace)).map((file) => fromDigestFile(store, file))
    }
    case 'file': {
      const { openFileSources } = await import('../stores/files/open.ts')
      const found = await openFileSources(location, workspace)
      return found.map((item) => ('root' in item ? async () => item : fromDigestFile(homeStore(), item)))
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
    .filter((tag) => isTag(tag) && !isSlotTag(tag) && !isAttachmentTag(tag))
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
