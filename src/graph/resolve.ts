import { compareText } from '../base/collections.ts'
import { hasCode, StitchError, undefinedOn, usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { settleAll } from '../base/tasks.ts'
import { itemize, matchesWildcard, quote } from '../base/text.ts'
import { formatPlatform, matchesAny, type Platform } from '../oci/platform.ts'
import { isManifestToolTemplate } from '../oci/platform-template.ts'
import { isTag } from '../oci/reference.ts'
import { isReferrerTag } from '../oci/referrer.ts'
import { type DigestFile, pushedTo } from '../stores/digest-content.ts'
import { findDigestFiles } from '../stores/digest-files.ts'
import { expandLine, type ImageLine } from '../stores/image-line.ts'
import { type Location, noteLowering, parseLocation, requireVersion } from '../stores/location.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import { openRepository, type RunContext } from '../stores/stores.ts'
import { imageIdTitle, resolveManifest } from './image-id.ts'
import { isSlotTag } from './slot-tag.ts'
import type { Origin, Source } from './source.ts'

export interface SourceRequest {
  readonly images: readonly ImageLine[]
  /** What templates are filled with. */
  readonly platforms?: readonly Platform[]
  readonly excludePlatforms?: readonly Platform[]
  readonly ignoreMissing?: boolean
  /** If set, it hears of each source that is absent or damaged, and the others are still resolved. */
  readonly onUnreadable?: (error: StitchError) => void
  /** If set, it hears first of each source that a registry does not have yet. */
  readonly onAwaited?: (error: StitchError) => void
  /** Where bare digests are. */
  readonly defaultRepository?: RepositoryStore | undefined
}

export interface Resolved {
  readonly sources: readonly Source[]
  /** The platforms whose template named something that does not exist, under `ignoreMissing`. */
  readonly waived: readonly Platform[]
}

/** Resolves every line at once, and reports every failure. */
export async function resolveSources(request: SourceRequest, context: RunContext): Promise<Resolved> {
  const { images, platforms = [] } = request
  const doubtful = images.filter((line) => platforms.length > 0 && isManifestToolTemplate(line.location))
  const literal = doubtful.length > 0 ? await existingAsWritten(doubtful, request, context) : []
  const lines = images
    .flatMap((line) => (literal.includes(line) ? [line] : expandLine(line, platforms)))
    .filter(({ expanded }) => !matchesAny(request.excludePlatforms ?? [], expanded?.platform))
  enforce(limits.sources, lines.length, '`images`')
  const located = lines.map((line) => ({ line, location: parseSource(line.location) }))
  const waived: Platform[] = []
  const unlessMissing = <T>(line: ImageLine, task: Promise<T>, isInRegistry = true): Promise<T | undefined> =>
    task.catch((error: unknown) => {
      if (request.onAwaited && isInRegistry && hasCode(error, 'not-found') && error.title !== imageIdTitle)
        request.onAwaited(error)
      else if (request.ignoreMissing && hasCode(error, 'not-found')) {
        context.log.warning(`Left out, as \`ignore-missing\` allows. ${error.message}`)
        if (line.expanded) waived.push(line.expanded.platform)
      } else if (request.onUnreadable && hasCode(error, 'not-found', 'invalid')) request.onUnreadable(error)
      else throw isInRegistry ? asMissingBuild(error, line) : error
      return undefined
    })
  let named = 0
  const found = await settleAll(
    located.map(async ({ line, location }) => {
      const naming = enumerate(location, line, request.defaultRepository, context)
      const pending = (await unlessMissing(line, naming, location.kind === 'tag-glob')) ?? []
      named += pending.length
      enforce(limits.sources, named, '`images`')
      const sources = await settleAll(pending.map((read) => unlessMissing(line, read())))
      return sources.flatMap((source) => (source ? [{ ...source, line }] : []))
    }),
  )
  return { sources: found.flat(), waived }
}

/** A name that a template has made is rarely misspelled for one platform alone. */
function asMissingBuild(error: unknown, { expanded }: ImageLine): unknown {
  if (!expanded || !hasCode(error, 'not-found')) return error
  return new StitchError('not-found', error.message, {
    remedy: `Check that the build for ${formatPlatform(expanded.platform)} has run, and pushed under this name. \`wait\` gives a build in another workflow time to finish.`,
    title: 'missing-platform',
    cause: error,
  })
}

/** manifest-tool's ARCH is no placeholder in a tag or file that really has this name, such as a ticket's `ARCH-12`. */
async function existingAsWritten(
  lines: readonly ImageLine[],
  { defaultRepository }: SourceRequest,
  context: RunContext,
): Promise<ImageLine[]> {
  const exists = async (line: ImageLine): Promise<boolean> => {
    const location = parseSource(line.location)
    // No repository has capitals.
    if (
      'lowered' in location &&
      !isManifestToolTemplate('pattern' in location ? location.pattern : (location.tag ?? ''))
    )
      return false
    const [read] = await enumerate(location, line, defaultRepository, context)
    return (await read?.()) !== undefined
  }
  const found = await settleAll(lines.map((line) => exists(line).catch(undefinedOn('not-found', 'denied', 'usage'))))
  return lines.filter((_line, at) => found[at])
}

/** The one image at a location that is no item of `images`, such as a baseline. */
export async function resolveOne(
  location: string,
  context: RunContext,
  defaultRepository?: RepositoryStore,
): Promise<Source> {
  const { sources } = await resolveSources({ images: [{ location }], defaultRepository }, context)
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

/** A source that has been named, and is yet to be read. */
type Pending = () => Promise<Source>

export const strayDigestHint =
  "If these come from download-artifact, its pattern may also match another image's artifacts."

/** The sources that one location stands for. Only what it takes to name them is read. */
async function enumerate(
  location: Location,
  line: ImageLine,
  defaultRepository: RepositoryStore | undefined,
  context: RunContext,
): Promise<Pending[]> {
  const { stores, log } = context
  if (line.repository && 'repository' in location)
    throw usageError(
      `${quote(line.location)} already names a repository, so repository= cannot be used with it.`,
      'Leave out repository=. It is only for a digest without a repository, or for digest files.',
    )
  const ofDigests = line.repository ? openRepository(line.repository, 'pull', context) : defaultRepository
  const requireRepository = (): RepositoryStore => {
    if (ofDigests) return ofDigests
    throw usageError(
      `${quote(line.location)} gives digests, and nothing says which repository they are in.`,
      'Set `repository`, or end the line with repository=HOST/NAME.',
    )
  }
  const fromDigestFiles = (files: readonly DigestFile[]): Pending[] =>
    files.length > 0
      ? pushedTo(requireRepository().name, files, log).map((file) => fromDigestFile(requireRepository(), file))
      : []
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
      return [inRepository(requireRepository(), location.digest)]
    case 'digests':
      requireRepository()
      return fromDigestFiles(await findDigestFiles(location.folder, context))
    case 'file': {
      const { openFileSources } = await import('../stores/files/open.ts')
      const found = await openFileSources(location, context)
      const images = found.flatMap((item) => ('root' in item ? [async (): Promise<Source> => item] : []))
      return [...images, ...fromDigestFiles(found.flatMap((item) => ('root' in item ? [] : [item])))]
    }
  }
}

function inRepository(store: RepositoryStore, version: string, tag?: string): Pending {
  const origin: Origin = tag ? { kind: 'tag', tag } : { kind: 'digest' }
  return async () => ({ store, root: await resolveManifest(store, version), label: store.locate(version), origin })
}

function fromDigestFile(store: RepositoryStore, { digest, path }: DigestFile): Pending {
  return async () => {
    const root = await resolveManifest(store, digest).catch((cause: unknown) => {
      if (!hasCode(cause, 'not-found') || cause.title === imageIdTitle) throw cause
      const remedy = `${strayDigestHint} If the builds pushed to another repository, end the line with repository=HOST/NAME.`
      throw new StitchError('not-found', `${path} names ${digest}, which is not in ${store.name}.`, { remedy, cause })
    })
    return { store, root, label: path, origin: { kind: 'digest-file' } }
  }
}

async function matchingTags(store: RepositoryStore, pattern: string): Promise<string[]> {
  const tags = (await store.listTags())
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
