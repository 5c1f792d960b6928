import { groupBy } from '../base/collections.ts'
import { hasCode } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { remember } from '../base/tasks.ts'
import { count } from '../base/text.ts'
import type { Digest } from '../oci/digest.ts'
import type { TargetStore } from '../stores/store.ts'
import { splitName } from './targets.ts'
import { asDenial } from './unread-tags.ts'
import { parseVersion, type Version } from './version.ts'
import { bySpecificity, isSameScheme, isWithin, sortedVersions, spellingOf, type Versions } from './version-order.ts'

const [firstBatch, largestBatch] = [4, 64]
/** Each kind of tag gets this many look-ups before any kind gets more, so that nightly builds hide no release. */
const lookUpsPerKind = 200

export type TagSource = Pick<TargetStore, 'name' | 'locate' | 'listTags' | 'digestUnder'>

interface VersionTag {
  readonly name: string
  readonly version: Version
  readonly spelling: string
}

export interface VersionQuery {
  readonly digests: readonly Digest[]
  /** Only versions of its scheme count, and those that are spelled like it are looked up first. */
  readonly like?: Version
  /** The tag under which the digest was found. */
  readonly name?: string
}

export interface FoundVersions {
  readonly versions: Versions
  readonly source: TagSource
}

/** Finds the version tags that point to a digest. It caches listings and digests: make a new instance for fresh ones. */
export class VersionTags {
  /** Why a search may have missed a tag. */
  readonly obstacles = new Set<string>()
  readonly #listings = new Map<TagSource, Promise<VersionTag[]>>()
  readonly #digests = new Map<string, Promise<Digest | undefined>>()

  /** Asks the sources in turn, until one has a version that is as specific as `like`. */
  async find(sources: readonly TagSource[], query: VersionQuery): Promise<FoundVersions | undefined> {
    let shorter: FoundVersions | undefined
    for (const source of sources) {
      const versions = await this.#findIn(source, query)
      if (versions && !isShorter(versions[0], query)) return { versions, source }
      shorter ??= versions && { versions, source }
    }
    return shorter
  }

  async #findIn(source: TagSource, query: VersionQuery): Promise<Versions | undefined> {
    const { like } = query
    const listed = await remember(this.#listings, source, () => this.#list(source))
    const tags = listed.filter(({ version }) => !like || isSameScheme(version, like))
    const match = await this.#firstMatch(source, inLookUpOrder(tags, query), query)
    if (!match) return undefined
    // The image's other tags may say more, such as a prerelease or a rebuild number.
    const related = tags.filter((tag) => tag !== match && mayShareAnImage(tag.version, match.version))
    const alsoMatching = await this.#matching(source, inLookUpOrder(related, query).slice(0, largestBatch), query)
    return sortedVersions([match, ...alsoMatching].map(({ version }) => version))
  }

  async #firstMatch(source: TagSource, tags: VersionTag[], query: VersionQuery): Promise<VersionTag | undefined> {
    const waiting = tags.slice(0, limits.tags.max)
    for (let size = firstBatch; waiting.length > 0; size = Math.min(largestBatch, size * 4)) {
      const [match] = await this.#matching(source, waiting.splice(0, size), query)
      if (match) return match
    }
    if (tags.length > limits.tags.max)
      this.obstacles.add(
        `${source.name} has ${count(tags.length, 'version tag')}, and only ${limits.tags.text} are looked up.`,
      )
    return undefined
  }

  async #matching(source: TagSource, tags: readonly VersionTag[], { digests }: VersionQuery): Promise<VersionTag[]> {
    const found = await Promise.all(tags.map(({ name }) => this.#digestUnder(source, name)))
    return tags.filter((_tag, at) => digests.some((digest) => digest === found[at]))
  }

  /** The most specific and latest first. */
  async #list(source: TagSource): Promise<VersionTag[]> {
    const names = await source
      .listTags()
      .catch((error: unknown) => this.#tolerate(error, `The tags of ${source.name} cannot be listed.`))
    const tags = (names ?? []).flatMap((name) => {
      const version = parseVersion(splitName(name).tag)
      return version ? [{ name, version, spelling: spellingOf(version) }] : []
    })
    return tags.sort((a, b) => bySpecificity(a.version, b.version))
  }

  #digestUnder(source: TagSource, name: string): Promise<Digest | undefined> {
    const lookUp = (): Promise<Digest | undefined> =>
      source
        .digestUnder(name)
        .catch((error: unknown) => this.#tolerate(error, `Version tags of ${source.name} cannot be read.`))
    return remember(this.#digests, source.locate(name), lookUp)
  }

  /** What is gone, broken or denied tells nothing. An outage is still thrown. */
  #tolerate(error: unknown, consequence: string): undefined {
    if (hasCode(error, 'not-found', 'invalid')) return undefined
    const { message } = asDenial(error)
    if (![...this.obstacles].some((known) => known.startsWith(consequence)))
      this.obstacles.add(`${consequence} ${message}`)
    return undefined
  }
}

function isShorter(version: Version, { like }: VersionQuery): boolean {
  return version.numbers.length < (like?.numbers.length ?? 0)
}

function mayShareAnImage(a: Version, b: Version): boolean {
  return isWithin(a, b) || isWithin(b, a)
}

/** The most likely first. What `1.4` holds is most likely a 1.4.x, and what `latest` holds is among the latest. */
function inLookUpOrder(tags: readonly VersionTag[], query: VersionQuery): VersionTag[] {
  const range = parseVersion(splitName(query.name ?? '').tag)
  const isInRange = ({ version }: VersionTag): boolean => range !== undefined && isWithin(version, range)
  const sorted = [...tags.filter(isInRange), ...tags.filter((tag) => !isInRange(tag))]
  const spelling = query.like && spellingOf(query.like)
  const kinds = [...groupBy(sorted, (tag) => kindOf(tag, spelling, query))].sort(([a], [b]) => a - b)
  const first = kinds.flatMap(([, ofKind]) => ofKind.slice(0, lookUpsPerKind))
  const rest = kinds.flatMap(([, ofKind]) => ofKind.slice(lookUpsPerKind))
  return [...first, ...rest]
}

/** Lower numbers are looked up first. */
function kindOf({ version, spelling }: VersionTag, wantedSpelling: string | undefined, query: VersionQuery): number {
  if (isShorter(version, query)) return 4
  if (spelling === wantedSpelling) return 0
  if (version.prerelease) return 3
  return version.variant.length === 0 ? 1 : 2
}
