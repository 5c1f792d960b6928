/** A version, as a tag, an annotation or a label spells it: `[prefix-][v]numbers[prerelease][suffix]`. */
export interface Version {
  readonly text: string
  /** The letters in front, such as `slim` in `slim-1.4`. Empty for none. */
  readonly prefix: string
  /** A date is split into its parts. */
  readonly numbers: readonly number[]
  readonly prerelease: Prerelease | undefined
  /** All that follows the numbers, without the prerelease and the commit. */
  readonly suffix: string
  readonly rebuild: Rebuild | undefined
  readonly commit: string | undefined
  /** The words of the suffix that name a kind of image, such as `bookworm` and `slim`. */
  readonly variant: readonly string[]
}

export interface Prerelease {
  readonly word: string
  readonly numbers: readonly number[]
}

/** Counts the builds of one version, as in `-r2`, `_11` or `.post1`. */
export interface Rebuild {
  /** The suffix up to the number, such as `debian-12-r`. Each series counts on its own. */
  readonly series: string
  readonly numbers: readonly number[]
  /** Set for `1.4.0-2`, which is a prerelease in semver, and a rebuild in Debian's packages. */
  readonly mayBePrerelease: boolean
}

const longestTag = 128

const time = String.raw`t?[0-2]\d-?[0-5]\d(?:-?[0-5]\d)?z?`
const yearFirstDate = String.raw`20\d\d[-_]?[01]\d[-_]?[0-3]\d(?:${time})?(?!\d)`
const yearLastDate = String.raw`(?:\d\d?-\d\d?-20|\d\d-\d\d-)\d\d(?!\d)`
const javaUpdate = String.raw`\d+u\d+`
/** After a word, a number alone is a commit or counts something else, as in `sha-1234567` and `pr-12`. */
const prefixWords = String.raw`release\.|[a-z][a-z0-9.]*[-_](?:(?:\d+|[a-z][a-z0-9.]*)[-_])*?`
const prefixPattern = String.raw`(?:${prefixWords})(?=v?(?:\d+[.u]\d|${yearFirstDate}|${yearLastDate}))`
const versionPattern = new RegExp(
  `^(?<prefix>${prefixPattern})??v?` +
    String.raw`(?<core>(?:(?<date>${yearFirstDate})|${yearLastDate}|${javaUpdate}|\d+)(?:\.\d+)*)(?<rest>[\w.+-]*)$`,
)

/** Seven or more hex digits, also as `git describe` writes them. More than seven digits with no letter are a number. */
const commitPattern = /[-_.+](?:\d+-g|g|sha-?|git-?)?((?!\d{8,}\b)[0-9a-f]{7,})(?![a-z0-9])/
const prereleaseNumbers = String.raw`(?![a-z])(?<count>(?:[-._]?\d+)?(?:\.\d+)*)`
const prereleasePatterns = [
  '^[-._]?(?<word>alpha|beta|preview|pre|rc|cr|ea|snapshot)',
  // These also name variants, as in `1.4-dev`, so they need a number.
  String.raw`^[-._]?(?<word>dev|nightly|canary|next|milestone|a|b|m)(?=[.-]?\d)`,
  // These count after other parts too, as in `3.5.0-180.3.beta`.
  '[-._](?<word>alpha|beta|rc)',
].map((start) => new RegExp(start + prereleaseNumbers))
const rebuildPatterns = [
  /^(?<series>(?:.*[^a-z])?(?:r|rev|revision|post|p|patch|ls|build|b|k3s|ce|ee))[.-]?(?<count>\d+(?:\.\d+)*)(?![a-z\d])/,
  /^(?<series>(?:.*?\D)??)(?<count>20\d{6,}(?:[-.]\d+)*)(?![a-z\d])/,
  /^(?<series>[_+])(?<count>\d+(?:\.\d+)*)(?=$|[-_+])/,
  /^(?<series>-)(?<count>\d+)(?=$|[-_+])/,
]
/** Words that say something about a release, and do not make it another kind of image. */
const remarks = new Set(['lts', 'stable', 'final', 'ga', 'release', 'hotfix'])

export function parseVersion(text: string): Version | undefined {
  if (text.length > longestTag) return undefined
  const { prefix = '', core, date, rest = '' } = versionPattern.exec(text.toLowerCase())?.groups ?? {}
  if (!core || prefix.includes('latest')) return undefined
  const numbers = date
    ? [...partsOfDate(date), ...numbersIn(core.slice(date.length))]
    : numbersIn(core.replace('u', '.0.'))
  // A number alone may be a commit, as `1234567` and `12b3456` are.
  if (numbers.length === 1 && (core.length > 6 || /^(?!alpha|beta|rc)[a-z]/.test(rest))) return undefined

  const commit = commitPattern.exec(rest)?.[1]
  const withoutCommit = rest.replace(commitPattern, '')
  // In Java's `8u432-b06`, the b stands for a build.
  const prerelease = core.includes('u') ? undefined : firstMatch(prereleasePatterns, withoutCommit)
  const { word, count = '' } = prerelease?.groups ?? {}
  return {
    text,
    prefix: wordsIn(prefix).join('-'),
    numbers,
    prerelease: word ? { word, numbers: numbersIn(count) } : undefined,
    commit,
    ...readSuffix(withoutCommit.replace(prerelease?.[0] ?? '', '')),
  }
}

function readSuffix(suffix: string): Pick<Version, 'suffix' | 'rebuild' | 'variant'> {
  const match = firstMatch(rebuildPatterns, suffix)
  const { series = '', count = '' } = match?.groups ?? {}
  const rebuild = match
    ? { series: series.replace(/^[-_.+]/, ''), numbers: numbersIn(count), mayBePrerelease: series === '-' }
    : undefined
  const withoutRebuild = series.replace(/[a-z\d]+$/, '') + suffix.slice(match?.[0].length)
  return { suffix, rebuild, variant: wordsIn(withoutRebuild).filter((word) => !remarks.has(word)) }
}

function firstMatch(patterns: readonly RegExp[], text: string): RegExpExecArray | undefined {
  return patterns.map((pattern) => pattern.exec(text)).find((match) => match !== null)
}

/** Year, month and day, and then the time as one number. */
function partsOfDate(date: string): number[] {
  const digits = date.replace(/\D/g, '')
  const day = [digits.slice(0, 4), digits.slice(4, 6), digits.slice(6, 8)]
  return (digits.length > 8 ? [...day, digits.slice(8).padEnd(6, '0')] : day).map(Number)
}

export function numbersIn(text: string): number[] {
  return (text.match(/\d+/g) ?? []).map(Number)
}

export function wordsIn(text: string): string[] {
  return text.toLowerCase().match(/[a-z]+/g) ?? []
}
