import { share } from '../base/tasks.ts'
import { findHeldVersions, type HeldVersions, type Question } from './held-version.ts'
import { Release, type ReleaseInputs } from './release-version.ts'
import type { TagState } from './tag-cache.ts'
import { matchingPattern } from './tag-patterns.ts'
import { splitName } from './targets.ts'
import { parseVersion, type Version, wordsIn } from './version.ts'
import { compareVersions, hasYearFirst, isLater, isSameScheme, isWithin, type Versions } from './version-order.ts'
import { VersionTags } from './version-tags.ts'

/** What `forward-only` says of one tag. With none of these, the tag moves forward. */
export interface Decision {
  /** Why it stays as it is. */
  readonly heldBack?: string | undefined
  /** The version that it keeps. */
  readonly keptVersion?: string
  /** Why it cannot be decided. The tag moves. */
  readonly doubt?: string
  /** It moves in a way that its users do not expect. Follows the tag's name in a warning. */
  readonly surprise?: string | undefined
}

/** The words of a tag that promises a stable release. */
const stableWords = ['latest', 'stable', 'lts', 'release', 'v']

/** Decides for the tags of one image whether they would go back to an earlier version. */
export class ForwardOnly {
  readonly release: Release
  readonly #patterns: readonly string[]
  readonly #versionTags: VersionTags
  readonly #decisions = new Map<string, Promise<Decision>>()

  /** The images of one run can share `versionTags`. */
  constructor(patterns: readonly string[], inputs: ReleaseInputs, versionTags = new VersionTags()) {
    this.release = new Release(inputs, versionTags)
    this.#patterns = patterns
    this.#versionTags = versionTags
  }

  guards(name: string): boolean {
    return matchingPattern(this.#patterns, name) !== undefined
  }

  /** For a tag as it was when the run began. */
  decide(tag: TagState): Promise<Decision> {
    return this.#decideOnce(tag, this.#versionTags)
  }

  /** For a tag that was just read again. If it has changed, the version tags are read again too. */
  decideAgain(tag: TagState): Promise<Decision> {
    return this.#decideOnce(tag, new VersionTags())
  }

  async #decideOnce(tag: TagState, versionTags: VersionTags): Promise<Decision> {
    const { store, name, current, denial } = tag
    if (!this.guards(name)) return {}
    if (denial) return { doubt: `It cannot be read. ${denial.message}` }
    if (!current) return {}
    return share(this.#decisions, `${store.locate(name)} ${current.digest}`, () => this.#compare(tag, versionTags))
  }

  async #compare(tag: TagState, versionTags: VersionTags): Promise<Decision> {
    const { release } = this
    const next = await release.versions()
    if (!next) return { doubt: 'None of `tags` is a version, and no annotation, source tag or label gives one.' }
    const question = { tag, release, next, versionTags }
    const held = await findHeldVersions(question)
    if ('doubt' in held) return held

    const name = splitName(tag.name).tag
    const misplaced = misplacementUnder(name, held, next.versions[0])
    if (misplaced?.isCorrected) return { surprise: misplaced.text }
    const objection = decideByOrder(held, next.versions) ?? (await decideByBuildDate(question, held))
    if (objection) return objection
    const names = release.tagged ?? next.versions
    return { surprise: misplaced?.text ?? surpriseIn(name, held.versions, next.versions, names) }
  }
}

function describe({ versions, evidence }: HeldVersions): string {
  return `${versions[0].text} (according to ${evidence})`
}

/** `undefined` if the tag moves forward. */
function decideByOrder(held: HeldVersions, next: Versions): Decision | undefined {
  const wouldGoBack = isLater(held.versions, next)
  if (wouldGoBack === undefined)
    return { doubt: `It holds ${describe(held)}, which cannot be ordered with ${next[0].text}.` }
  if (!wouldGoBack) return undefined
  return {
    heldBack: `it holds ${describe(held)}, which is later than ${next[0].text}`,
    keptVersion: held.versions[0].text,
  }
}

/** Two builds of one version may each have a date as a further tag, as Debian's `12.11` has `bookworm-20260811`. */
async function decideByBuildDate(question: Question, held: HeldVersions): Promise<Decision | undefined> {
  const [version, ...others] = question.next.versions
  const date = others.find((other) => hasYearFirst(other) && !isSameScheme(other, version))
  if (!date || compareVersions(held.versions[0], version) !== 0) return undefined
  const heldDate = await findHeldVersions({ ...question, next: { versions: [date], isFromLabel: false } })
  return 'doubt' in heldDate ? undefined : decideByOrder(heldDate, [date])
}

/** The tag `4` is for 4.x. If it holds 5.0.3, that was a mistake, and must not keep 4.0.29 out. */
function misplacementUnder(
  tag: string,
  held: HeldVersions,
  next: Version,
): { text: string; isCorrected: boolean } | undefined {
  const range = parseVersion(tag)
  if (!range) return undefined
  const fits = (version: Version): boolean => isWithin(version, range) || isWithin(range, version)
  const [heldFits, nextFits] = [fits(held.versions[0]), fits(next)]
  if (heldFits === nextFits) return undefined
  const text = heldFits
    ? `moves from ${held.versions[0].text} to ${next.text}, which does not belong under that name.\nCheck \`tags\`.`
    : `holds ${describe(held)}, which does not belong under that name, and gets ${next.text}.`
  return { text, isCorrected: nextFits }
}

/** `names` are the versions by which users know the new image. */
function surpriseIn(tag: string, held: Versions, ofNext: Versions, names: Versions): string | undefined {
  const [next] = ofNext
  const tagWords = wordsIn(tag)
  const promisesStable = tagWords.every((word) => stableWords.includes(word) || next.variant.includes(word))
  const stable = stableAmong(held)
  if (next.prerelease && stable && promisesStable && !stableAmong(ofNext))
    return `moves from the stable release ${stable.text} to the prerelease ${next.text}. A patch of ${stable.text} cannot take it back, because the prerelease is later.\nGive prereleases a tag of their own. docker/metadata-action's semver rules do that.`
  const isPlain = ({ variant }: Version): boolean => variant.length === 0
  const plain = held.find(isPlain)
  const namesVariant = names.some(({ variant }) => variant.some((word) => tagWords.includes(word)))
  if (!plain || names.some(isPlain) || namesVariant) return undefined
  return `moves from the plain image ${plain.text} to the variant ${names[0].text}.\nGive the variant a tag of its own, such as ${tag}-${names[0].variant.join('-')}. In docker/metadata-action, add onlatest=true to the suffix in \`flavor\`.`
}

/** A release candidate that became the release has both tags. */
function stableAmong(versions: Versions): Version | undefined {
  return versions.find(({ prerelease, numbers }) => !prerelease && numbers.length >= versions[0].numbers.length)
}
