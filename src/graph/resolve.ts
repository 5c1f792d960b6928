import { hasCode, type StitchError, usageError } from '../base/errors.ts'
import { enforce, limits } from '../base/limits.ts'
import { settleAll } from '../base/tasks.ts'
import { itemize, quote } from '../base/text.ts'
import { matchesAny, type Platform } from '../oci/platform.ts'
import { expandLine, type ImageLine } from '../stores/image-line.ts'
import { type Location, parseLocation, requireVersion } from '../stores/location.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { RunContext } from '../stores/stores.ts'
import { enumerate } from './enumerate.ts'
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
  readonly defaultRepository?: RepositoryStore | undefined
}

export interface Resolved {
  readonly sources: readonly Source[]
  /** The platforms whose template named something that does not exist, under `ignoreMissing`. */
  readonly waived: readonly Platform[]
}

/** Resolves every line at once, and reports every failure. */
export async function resolveSources(request: SourceRequest, context: RunContext): Promise<Resolved> {
  const lines = request.images
    .flatMap((line) => expandLine(line, request.platforms ?? []))
    .filter(({ expanded }) => !matchesAny(request.excludePlatforms ?? [], expanded?.platform))
  enforce(limits.sources, lines.length, '`images`')
  const located = lines.map((line) => ({ line, location: parseSource(line.location) }))
  const waived: Platform[] = []
  const unlessMissing = <T>(line: ImageLine, task: Promise<T>): Promise<T | undefined> =>
    task.catch((error: unknown) => {
      if (request.ignoreMissing && hasCode(error, 'not-found')) {
        context.log.warning(`Left out, as \`ignore-missing\` allows. ${error.message}`)
        if (line.expanded) waived.push(line.expanded.platform)
      } else if (request.onUnreadable && hasCode(error, 'not-found', 'invalid')) request.onUnreadable(error)
      else throw error
      return undefined
    })
  let named = 0
  const found = await settleAll(
    located.map(async ({ line, location }) => {
      const pending = (await unlessMissing(line, enumerate(location, line, request.defaultRepository, context))) ?? []
      named += pending.length
      enforce(limits.sources, named, '`images`')
      const sources = await settleAll(pending.map((read) => unlessMissing(line, read())))
      return sources.flatMap((source) => (source ? [{ ...source, line }] : []))
    }),
  )
  return { sources: found.flat(), waived }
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
