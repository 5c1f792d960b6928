/** A version, as a tag, an annotation or a label spells it: `[prefix-][v]numbers[prerelease][suffix]`. */
export interface Version {
  readonly text: string
  /** The letters in front, such as `slim` in `slim-1.4`. Empty for none. */
  readonly prefix: string
  /** A date is split into its parts. */
  readonly numbers: readonly number[]
  readonly prerelease: Prerelease | undefined
  /** All that follows the prerelease, without the commit. */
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
const yearLastDate = String.raw`\d\d?-\d\d?-20\d\d(?!\d)`
const javaUpdate = String.raw`\d+u\d+`
const versionPattern = new RegExp(
  String.raw`^(?<prefix>release\.|(?:[a-z][a-z0-9.]*[-_])*?)v?` +
    String.raw`(?<core>(?:(?<date>${yearFirstDate})|${yearLastDate}|${javaUpdate}|\d+)(?:\.\d+)*)(?<rest>[\w.+-]*)$`,
)

/** Seven or more hex digits, also as `git describe` writes them. More than seven digits with no letter are a number. */
const commitPattern = /[-_.+](?:\d+-g|g|sha-?|git-?)?((?!\d{8,}\b)[0-9a-f]{7,})(?![a-z0-9])/
/** The words of the second list also name variants, as in `1.4-dev`, so they need a number. */
const prereleasePattern =
  /^[-._]?(alpha|beta|preview|pre|rc|cr|ea|snapshot|(?:dev|nightly|canary|next|milestone|a|b|m)(?=[.-]?\d))(?![a-z])((?:[-._]?\d+)?(?:\.\d+)*)/
const rebuildPatterns = [
  /^(?<series>(?:.*[^a-z])?(?:r|rev|revision|post|p|patch|ls|build|b|k3s|ce|ee))[.-]?(?<count>\d+(?:\.\d+)*)(?![a-z\d])/,
  /^(?<series>(?:.*?\D)??)(?<count>20\d{6,}(?:[-.]\d+)*)(?![a-z\d])/,
  /^(?<series>[-_+])(?<count>\d+)(?=$|[-_+])/,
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
  // A number alone may be a commit, as in `sha-1234567` or `12b3456`, or count something else, as in `pr-12`.
  if (numbers.length === 1 && (prefix || core.length > 6 || /^[a-z]/.test(rest))) return undefined

  const commit = commitPattern.exec(rest)?.[1]
  const withoutCommit = rest.replace(commitPattern, '')
  // In Java's `8u432-b06`, the b stands for a build.
  const prerelease = core.includes('u') ? null : prereleasePattern.exec(withoutCommit)
  const suffix = withoutCommit.slice(prerelease?.[0].length)
  return {
    text,
    prefix: wordsIn(prefix).join('-'),
    numbers,
    prerelease: prerelease ? { word: prerelease[1] ?? '', numbers: numbersIn(prerelease[2] ?? '') } : undefined,
    commit,
    ...readSuffix(suffix),
  }
}

function readSuffix(suffix: string): Pick<Version, 'suffix' | 'rebuild' | 'variant'> {
  const match = rebuildPatterns.map((pattern) => pattern.exec(suffix)).find(Boolean)
  const { series = '', count = '' } = match?.groups ?? {}
  const rebuild = match
    ? { series: series.replace(/^[-_.+]/, ''), numbers: numbersIn(count), mayBePrerelease: series === '-' }
    : undefined
  const withoutRebuild = series.replace(/[a-z\d]+$/, '') + suffix.slice(match?.[0].length)
  return { suffix, rebuild, variant: wordsIn(withoutRebuild).filter((word) => !remarks.has(word)) }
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
