import { uniqueBy } from '../base/collections.ts'
import { once } from '../base/tasks.ts'
import { namesOf, type Source } from '../graph/source.ts'
import { RepositoryStore } from '../stores/remote/repository-store.ts'
import { readStatedVersion, type StatedVersion } from './stated-version.ts'
import { splitName, type Target } from './targets.ts'
import { parseVersion, type Version } from './version.ts'
import { compareVersions, isWeak, isWithin, sortedVersions, type Versions } from './version-order.ts'
import type { TagSource, VersionTags } from './version-tags.ts'

/** One image that a run publishes. */
export interface ReleaseInputs {
  readonly targets: readonly Target[]
  readonly sources: readonly Source[]
  /** From the version annotation that the run adds, or from the step that deferred the tags. */
  readonly givenVersions: readonly string[]
  /** For `finish`: the repository from which the image was promoted. */
  readonly promotedFrom?: TagSource | undefined
}

export interface ReleaseVersions {
  readonly versions: Versions
  /** Set where nothing but a label gives the version. */
  readonly isFromLabel: boolean
}

/** Works out the version of the image that a run publishes. */
export class Release {
  /** The repositories whose tags may tell the version of a digest. */
  readonly tagSources: readonly TagSource[]
  readonly promotedFrom: TagSource | undefined
  /** The versions among the run's own tags. */
  readonly tagged: Versions | undefined
  readonly #inputs: ReleaseInputs
  readonly #versionTags: VersionTags

  constructor(inputs: ReleaseInputs, versionTags: VersionTags) {
    const { targets, sources } = inputs
    const store = soleImage(sources)?.store
    this.#inputs = inputs
    this.#versionTags = versionTags
    this.promotedFrom = inputs.promotedFrom ?? (store instanceof RepositoryStore ? store : undefined)
    this.tagSources = [...new Set([...targets.map((target) => target.store), this.promotedFrom ?? []].flat())]
    this.tagged = sortedVersions(parseAll(targets.flatMap(({ names }) => names.map((name) => splitName(name).tag))))
  }

  /** Whether this is the tag from which a later run learns the version of the image. */
  isVersionTag(name: string): boolean {
    const version = parseVersion(splitName(name).tag)
    const [best] = this.tagged ?? []
    if (!version || !best || version.numbers.length !== best.numbers.length) return false
    return compareVersions(version, best) === 0 && Boolean(version.rebuild) === Boolean(best.rebuild)
  }

  readonly stated = once(async (): Promise<StatedVersion> => {
    const [source] = this.#inputs.sources
    return source ? readStatedVersion(source) : {}
  })

  /** The tags come first. The annotation and the sources fill in where the tags have no version, or only a short one. */
  readonly versions = once(async (): Promise<ReleaseVersions | undefined> => {
    const { sources, givenVersions } = this.#inputs
    // A number alone in the tag of a build counts runs, as in `4711-amd64`.
    const ofSources = parseAll(tagsOfSources(sources)).filter(({ numbers }) => numbers.length > 1)
    let versions = withDetails(this.tagged, [...parseAll(givenVersions), ...ofSources])
    if (versions && versions[0].numbers.length >= 3) return { versions, isFromLabel: false }

    const { annotation, label } = await this.stated()
    versions = withDetails(versions, annotation ? [annotation] : []) ?? (await this.#tagsOfSourceDigest())
    if (!versions) return label && { versions: [label], isFromLabel: true }
    const isConfirmed = label !== undefined && isWithin(label, versions[0])
    return { versions: withDetails(versions, isConfirmed ? [label] : []) ?? versions, isFromLabel: false }
  })

  async #tagsOfSourceDigest(): Promise<Versions | undefined> {
    const source = soleImage(this.#inputs.sources)
    if (!source || source.origin.kind === 'build') return undefined
    const found = await this.#versionTags.find(this.tagSources, { digests: [source.root.descriptor.digest] })
    return found?.versions
  }
}

function parseAll(texts: readonly string[]): Version[] {
  return texts.flatMap((text) => parseVersion(text) ?? [])
}

/** The source, if all sources are the same image. */
function soleImage(sources: readonly Source[]): Source | undefined {
  return uniqueBy(sources, ({ root }) => root.descriptor.digest).length === 1 ? sources[0] : undefined
}

/** The tags of one image, or what those of several have in common: `1.4.0` for `1.4.0-amd64` and `1.4.0-arm64`. */
function tagsOfSources(sources: readonly Source[]): string[] {
  const tags = sources.map((source) => namesOf(source).map(({ name }) => splitName(name).tag))
  if (soleImage(sources)) return tags.flat()
  const [first = [], ...others] = tags.map(([tag = '']) => tag.split('-'))
  return [first.filter((part) => others.every((parts) => parts.includes(part))).join('-')]
}

/** Adds each further version that is the first one, or says the same in more detail. */
function withDetails(known: Versions | undefined, further: readonly Version[]): Versions | undefined {
  let versions = known
  for (const version of further) {
    if (!versions || isWeak(versions[0]) || addsDetail(version, versions[0]))
      versions = sortedVersions([...(versions ?? []), version])
  }
  return versions
}

/** The source `2.0.0-rc.3` adds nothing to the tag `2.0.0`: it is being promoted to the release. */
function addsDetail(version: Version, known: Version): boolean {
  return isWithin(version, known) && (version.numbers.length > known.numbers.length || !version.prerelease)
}
