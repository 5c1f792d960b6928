import { uniqueBy } from '../base/collections.ts'
import { numbersIn, type Prerelease, type Version } from './version.ts'

/** Above zero if the first of two is later. `undefined` if they have no order. */
export type Order = number | undefined

function isYear(number = 0): boolean {
  return number >= 2000 && number < 2100
}

export function hasYearFirst({ numbers }: Version): boolean {
  return numbers.length > 1 && isYear(numbers[0])
}

/** For `21.12.2026`, `12-21-2026` or `12.2026`: year, month and day if the day is written first, and if the month is. */
function readingsWithYearLast({ numbers }: Version): (number[] | undefined)[] {
  const [first = 0, second = 0, third = 0] = numbers
  const date = (year: number, month: number, day: number): number[] | undefined =>
    isYear(year) && month >= 1 && month <= 12 && day >= 1 && day <= 31 ? [year, month, day] : undefined
  if (numbers.length === 2) return [date(second, first, 1)]
  const count = numbers.slice(3)
  return [date(third, second, first), date(third, first, second)].map((each) => each && [...each, ...count])
}

function hasYearLast(version: Version): boolean {
  const { numbers } = version
  return isYear(numbers[2] ?? numbers[1]) && readingsWithYearLast(version).some(Boolean)
}

/** Whether `version` starts with the numbers of `range`, as `1.4.2` and `1.4.0-rc.1` start with `1.4`. */
export function isWithin(version: Version, range: Version): boolean {
  return version.prefix === range.prefix && range.numbers.every((number, at) => number === version.numbers[at])
}

/** Whether two versions count in the same way. A date, a build number and `1.4` do not. */
export function isSameScheme(a: Version, b: Version): boolean {
  if (a.prefix !== b.prefix) return false
  if (isWithin(a, b) || isWithin(b, a)) return true
  if ((a.numbers.length === 1) !== (b.numbers.length === 1) || hasYearLast(a) !== hasYearLast(b)) return false
  // A project that counts in thousands passes through the years, as Garden Linux does.
  const isSmall = ({ numbers: [major = 0] }: Version): boolean => major < 1000
  return !(hasYearFirst(a) && isSmall(b)) && !(hasYearFirst(b) && isSmall(a))
}

/** By numbers and prerelease. The suffix does not count. */
export function compareVersions(a: Version, b: Version): Order {
  if (!isSameScheme(a, b)) return undefined
  const order = hasYearLast(a) && hasYearLast(b) ? compareWithYearLast(a, b) : compareNumbers(a.numbers, b.numbers)
  if (mayBeDatesWithShortYear(a, b) && compareWithYearLast(withFullYear(a), withFullYear(b)) !== order) return undefined
  return order === 0 ? comparePrereleases(a.prerelease, b.prerelease) : order
}

/** `21.12.26` and `05.01.27` are two weeks apart if their year is last, and then the numbers give the wrong order. */
function mayBeDatesWithShortYear(a: Version, b: Version): boolean {
  const isDate = (version: Version): boolean =>
    /(^|[^\d.])\d\d[.-]\d\d[.-](2[4-9]|3\d)(?![\d.])/.test(version.text) && hasYearLast(withFullYear(version))
  return Math.abs((a.numbers[2] ?? 0) - (b.numbers[2] ?? 0)) <= 1 && isDate(a) && isDate(b)
}

function withFullYear(version: Version): Version {
  return { ...version, numbers: version.numbers.map((number, at) => (at === 2 ? 2000 + number : number)) }
}

function compareNumbers(a: readonly number[], b: readonly number[]): number {
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    const difference = (a[at] ?? 0) - (b[at] ?? 0)
    if (difference !== 0) return Math.sign(difference)
  }
  return 0
}

/** Nothing says whether the day or the month comes first, so every possible reading must agree. */
function compareWithYearLast(a: Version, b: Version): Order {
  const readingsOfB = readingsWithYearLast(b)
  const orders = readingsWithYearLast(a).flatMap((ofA, at) => {
    const ofB = readingsOfB[at]
    return ofA && ofB ? [compareNumbers(ofA, ofB)] : []
  })
  return new Set(orders).size === 1 ? orders[0] : undefined
}

const stages = [
  ['a', 'alpha'],
  ['b', 'beta'],
  ['m', 'milestone', 'pre', 'preview'],
  ['cr', 'rc'],
]

function comparePrereleases(a: Prerelease | undefined, b: Prerelease | undefined): Order {
  if (!a || !b) return Number(!a) - Number(!b)
  const [stageOfA = -1, stageOfB = -1] = [a, b].map(({ word }) => stages.findIndex((words) => words.includes(word)))
  // `dev` comes before `alpha` in Python, and after it in semver.
  if (a.word !== b.word && (stageOfA < 0 || stageOfB < 0)) return undefined
  return stageOfA - stageOfB || compareNumbers(a.numbers, b.numbers)
}

/** For two builds of one version. Only a rebuild number orders them. */
function compareBuilds(a: Version, b: Version): Order {
  if (a.rebuild && b.rebuild) {
    if (a.rebuild.series !== b.rebuild.series) return undefined
    const order = compareNumbers(a.rebuild.numbers, b.rebuild.numbers)
    if (order !== 0) return order
  } else if (a.rebuild || b.rebuild) {
    const isUnclear = (a.rebuild ?? b.rebuild)?.mayBePrerelease || a.variant.join() !== b.variant.join()
    if (isUnclear) return undefined
    return a.rebuild ? 1 : -1
  }
  return a.commit === b.commit ? 0 : undefined
}

/** Equal for `1.4.0-alpine3.20` and `1.5.0-alpine3.21`. */
export function spellingOf({ prerelease, suffix, commit }: Version): string {
  return [prerelease?.word, suffix.replace(/[\d.]+/g, '#'), commit && 'commit'].join(' ')
}

/**
 * How surely a name is the version of a release. A date beside `1.4` only says when it was built. A short number after a
 * word is often the version of something else, as in `jdk-ubuntu-24.04`.
 */
function rankOf(version: Version): number {
  if (version.prefix) return isWeak(version) ? 0 : 2
  if (version.numbers.length === 1) return 1
  return hasYearFirst(version) || hasYearLast(version) ? 3 : 4
}

export function isWeak({ prefix, numbers }: Version): boolean {
  return prefix !== '' && numbers.length < 3
}

/** Beside `5.0-beta2`, the tags `5.0-rc` and `5.0` may only be floating names. */
function prereleaseDetailOf({ prerelease }: Version): number {
  if (!prerelease) return 0
  return prerelease.numbers.length > 0 ? 2 : 1
}

/** For sorting: the one that says most comes first, and of those the latest. */
export function bySpecificity(a: Version, b: Version): number {
  const sortable = (version: Version): readonly number[] =>
    (hasYearLast(version) && readingsWithYearLast(version).find(Boolean)) || version.numbers
  return (
    rankOf(b) - rankOf(a) ||
    b.numbers.length - a.numbers.length ||
    compareNumbers(sortable(b), sortable(a)) ||
    prereleaseDetailOf(b) - prereleaseDetailOf(a) ||
    comparePrereleases(b.prerelease, a.prerelease) ||
    compareNumbers(b.rebuild?.numbers ?? [-1], a.rebuild?.numbers ?? [-1]) ||
    Number(b.commit !== undefined) - Number(a.commit !== undefined) ||
    numbersIn(b.suffix).length - numbersIn(a.suffix).length ||
    a.text.length - b.text.length
  )
}

/** All the versions that one image goes by, such as `1.4.2-r1`, `1.4.2` and `1.4`. The most specific comes first. */
export type Versions = readonly [Version, ...Version[]]

export function sortedVersions(versions: readonly Version[]): Versions | undefined {
  const [first, ...others] = versions.toSorted(bySpecificity)
  return first && [first, ...others]
}

/** Whether the image that a tag holds is later than the next one. `undefined` if their versions do not tell. */
export function isLater(held: Versions, next: Versions): boolean | undefined {
  if (isFloatingFor(held[0], next) || isFloatingFor(next[0], held)) return undefined
  const order = compareVersions(held[0], next[0])
  if (order !== 0) return order === undefined ? undefined : order > 0

  // The version is the same. Names that are spelled alike tell most about the builds.
  const alike = mostSpecificSpellings(held).flatMap((ofHeld) =>
    mostSpecificSpellings(next)
      .filter((ofNext) => spellingOf(ofHeld) === spellingOf(ofNext))
      .map((ofNext): [Version, Version] => [ofHeld, ofNext]),
  )
  const pairs: [Version, Version][] = [...alike, [held[0], next[0]]]
  const orders = pairs.map(([a, b]) => compareBuilds(a, b))
  const decisive = orders.find(Boolean)
  if (decisive) return decisive > 0
  // Other numbers may count builds, or name the base as in `alpine3.21`. That is too weak to hold a tag back.
  const changes = alike.map(([a, b]) => compareSuffixNumbers(a, b))
  if (changes.includes(1)) return undefined
  return changes.includes(-1) || !orders.includes(undefined) ? false : undefined
}

/** For suffixes that are spelled alike. Each number with its dots is a version of its own, as in `11.0.32.1-almalinux10`. */
function compareSuffixNumbers(a: Version, b: Version): number {
  const [ofA = [], ofB = []] = [a, b].map(({ suffix }) => (suffix.match(/[\d.]+/g) ?? []).map(numbersIn))
  return ofA.map((numbers, at) => compareNumbers(numbers, ofB[at] ?? [])).find(Boolean) ?? 0
}

/** Of the names for the image's exact version, the one of each spelling that says most. */
function mostSpecificSpellings(versions: Versions): Version[] {
  const [best] = versions
  const exact = versions.filter(
    (each) => each.numbers.length === best.numbers.length && compareVersions(each, best) === 0,
  )
  const detailOf = ({ suffix }: Version): number => numbersIn(suffix).length
  return uniqueBy(
    exact.toSorted((a, b) => detailOf(b) - detailOf(a)),
    spellingOf,
  )
}

/** Where `1.4` stands beside `1.4.2`, it names whichever 1.4.x is the latest, and so has no order. */
function isFloatingFor(short: Version, [longest, ...others]: Versions): boolean {
  if (short.prerelease || short.rebuild) return false
  const isShorter = short.numbers.length < longest.numbers.length && isWithin(longest, short)
  return isShorter && others.some(({ numbers }) => numbers.join() === short.numbers.join())
}
