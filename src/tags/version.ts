/** A version, as a tag or an annotation spells it. */
export interface Version {
  readonly text: string
  /** A date is split into year, month and day. */
  readonly numbers: readonly number[]
  readonly prerelease: { readonly word: string; readonly identifiers: readonly string[] } | undefined
  /** The 2 in `1.4.0-2`, which some mean as a prerelease and others as a rebuild. */
  readonly revision: number | undefined
  /** The words around it, such as `slim` in `1.4-slim` or `slim-1.4`. Empty for none. */
  readonly variant: string
  readonly hasPrefix: boolean
}

const date = String.raw`20\d\d(?:-[01]\d-[0-3]\d(?!\d)|[01]\d[0-3]\d(?:\d{4}|\d{6})?(?!\d))`
// These also name flavours, as in `1.4-dev`, so they need a number.
const numberedWords = String.raw`(?:dev|nightly|canary|next|a|b|m)(?=[.-]?\d)`
const pattern = new RegExp(
  String.raw`^(?<prefix>(?:[a-z][a-z0-9.]*[-_])*?)v?(?<core>(?:${date}|\d+)(?:\.\d+)*)` +
    String.raw`(?:[-._]?(?<word>alpha|beta|preview|pre|rc|cr|snapshot|${numberedWords})(?<identifiers>(?:-?\d+)?(?:\.[a-z0-9]+)*))?` +
    String.raw`(?:[-_t](?<revision>\d+)z?(?![^-_+]))?(?:[-_](?<suffix>[\w.-]+))?(?:\+.*)?$`,
)

export function parseVersion(text: string): Version | undefined {
  const { prefix, core, word, identifiers = '', revision, suffix } = pattern.exec(text.toLowerCase())?.groups ?? {}
  if (!core || prefix?.includes('latest')) return undefined
  const spelled = core.replace(new RegExp(`^${date}`), (found) =>
    found
      .replaceAll('-', '')
      .replace(/^(\d{4})(\d\d)(\d\d)(\d*)$/, (_all, ...parts: string[]) => parts.slice(0, 4).filter(Boolean).join('.')),
  )
  // A number alone may be a commit, as in `sha-1234567`, or count something else, as in `pr-12`.
  if (!spelled.includes('.') && (prefix || word || core.length > 6)) return undefined
  return {
    text,
    numbers: spelled.split('.').map(Number),
    prerelease: word ? { word, identifiers: identifiers.match(/[a-z0-9]+/g) ?? [] } : undefined,
    revision: revision === undefined ? undefined : Number(revision),
    variant: [prefix?.slice(0, -1), suffix].filter(Boolean).join('-'),
    hasPrefix: Boolean(prefix),
  }
}

function isCalendar({ numbers: [year = 0, ...rest] }: Version): boolean {
  return year >= 2000 && year < 2100 && rest.length > 0
}

/** Whether `1.4` is only a shorter name that `1.4.2` or `1.4.0-rc.1` may go by. */
export function isAliasOf(alias: Version, version: Version): boolean {
  const isShorter = alias.numbers.length < version.numbers.length && !alias.prerelease
  return isShorter && alias.numbers.every((number, at) => number === version.numbers[at])
}

/** Above zero if `a` is later. `undefined` where they count in different ways, such as a date and `1.4`. */
export function compareVersions(a: Version, b: Version): number | undefined {
  const isOtherScheme = (one: Version, other: Version): boolean =>
    (one.numbers.length === 1 && other.numbers.length > 1) || (isCalendar(one) && (other.numbers[0] ?? 0) < 1000)
  if (isOtherScheme(a, b) || isOtherScheme(b, a)) return undefined
  const order = compareNumbers(a, b) || comparePrereleases(a.prerelease, b.prerelease)
  if (order !== 0 || a.revision === b.revision) return order
  return a.revision === undefined || b.revision === undefined ? undefined : a.revision - b.revision
}

function compareNumbers({ numbers: a }: Version, { numbers: b }: Version): number {
  const differences = (a.length > b.length ? a : b).map((_number, at) => (a[at] ?? 0) - (b[at] ?? 0))
  return differences.find(Boolean) ?? 0
}

const stages: Readonly<Record<string, number>> = {
  a: 1,
  alpha: 1,
  b: 2,
  beta: 2,
  m: 3,
  pre: 3,
  preview: 3,
  cr: 4,
  rc: 4,
}

function comparePrereleases(a: Version['prerelease'], b: Version['prerelease']): number | undefined {
  if (!a || !b) return Number(!a) - Number(!b)
  const [stageOfA, stageOfB] = [stages[a.word], stages[b.word]]
  if (a.word !== b.word && (!stageOfA || stageOfA !== stageOfB)) return stageOfA && stageOfB && stageOfA - stageOfB
  for (const [at, one] of a.identifiers.entries()) {
    const other = b.identifiers[at]
    if (other === undefined || one === other) continue
    // Anything but a number may be a commit, which has no order.
    return /^\d+$/.test(one + other) ? Number(one) - Number(other) : undefined
  }
  return a.identifiers.length - b.identifiers.length
}

/** For sorting: the one that says most first, and of those the latest. A date beside `1.4` only says when it was built. */
export function bySpecificity(a: Version, b: Version): number {
  const rank = (version: Version): number => (version.numbers.length === 1 ? 0 : isCalendar(version) ? 1 : 2)
  const detail = ({ prerelease, revision }: Version): number => Number(!!prerelease) + Number(revision !== undefined)
  return (
    rank(b) - rank(a) ||
    b.numbers.length - a.numbers.length ||
    compareNumbers(b, a) ||
    detail(b) - detail(a) ||
    (compareVersions(b, a) ?? 0)
  )
}

/** `alpine3.20` and `alpine3.21` are one line of releases. */
export function isSameVariant(a: string, b: string): boolean {
  const words = (variant: string): string => variant.replace(/[\d.]+/g, '')
  return words(a) === words(b)
}

/** The version that a tag is to get, and the variant whose versions it is compared with. */
export interface TagVersion {
  readonly version: Version
  readonly variant: string
}

/** For one of the tags of a release. `undefined` if none of them is a version. */
export function versionFor(tag: string, tags: readonly string[]): TagVersion | undefined {
  const all = tags.flatMap((each) => parseVersion(each) ?? []).sort(bySpecificity)
  // Beside `1.4-cuda-12.4`, the tag `cuda-12.4` is no version.
  const versions = all.some(({ hasPrefix }) => !hasPrefix) ? all.filter(({ hasPrefix }) => !hasPrefix) : all
  const [best] = versions
  if (!best) return undefined
  const variants = versions.map(({ variant }) => variant).sort((a, b) => b.length - a.length)
  const variant =
    versions.find(({ text }) => text === tag)?.variant ??
    variants.find((each) => each && `-${tag.toLowerCase()}-`.includes(`-${each}-`)) ??
    (tag.startsWith('latest-') ? parseVersion(tag.replace('latest', '0.0'))?.variant : undefined) ??
    (variants.includes('') ? '' : best.variant)
  const own = versions.find((version) => version.variant === variant)
  // `1-alpine` beside `1.4.2` is of that version.
  return { version: own && !isAliasOf(own, best) ? own : best, variant }
}
