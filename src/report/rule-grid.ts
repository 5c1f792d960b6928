import { groupBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import { bySeverity, type Verdict } from '../checks/engine.ts'
import type { Finding, Level, Rule } from '../checks/rule.ts'
import { allRules } from '../checks/rules.ts'
import { type Entry, imagesIn, platformNameOf } from '../graph/source.ts'
import type { Block } from './document.ts'

export type Marks = Readonly<Record<Level | 'passed' | 'failed' | 'none', string>>

export const symbols: Marks = { passed: '✅', error: '❌', warning: '⚠️', notice: 'ℹ️', failed: '❓', none: '' }
/** Terminals disagree on the width of symbols, which would break the columns. */
export const words: Marks = {
  passed: 'ok',
  error: 'ERROR',
  warning: 'warning',
  notice: 'notice',
  failed: '?',
  none: '-',
}

const whole = 'overall'
const notReached = 'not reached'
const mostPlatforms = 16

/** A row for each rule that ran, and a column for each platform and for the whole. */
export function ruleGrid(
  { findings, rules, failures, unreached = [] }: Verdict,
  entries: readonly Entry[],
  marks: Marks,
): Block[] {
  const images = imagesIn(entries)
  const present = new Set(images.flatMap((image) => platformNameOf(image) ?? []))
  const unread = new Set(images.filter(({ manifest }) => !manifest).map(platformNameOf))
  const byCell = groupBy(findings, ({ rule, platform }) => `${rule} ${platform ?? whole}`)
  const named = new Set(findings.flatMap(({ platform }) => platform ?? []))
  const all = [...new Set([...present, ...named])]
  const platforms = all.length > mostPlatforms ? [...new Set([...named, ...present])].slice(0, mostPlatforms) : all
  const hasFailed = (name: string): boolean => failures.some(({ rule }) => rule === name)
  const overallMark = ({ name }: Rule): string => {
    const level = worstLevel(findings.filter(({ rule }) => rule === name))
    // With no image, a rule has had nothing to pass.
    if (!level && !hasFailed(name) && entries.length === 0) return marks.none
    if (!level && !hasFailed(name) && unreached.some(({ rule, isExempt }) => rule === name && !isExempt))
      return notReached
    return level !== 'error' && hasFailed(name) ? marks.failed : marks[level ?? 'passed']
  }
  const platformMark = ({ name, isAboutWhole }: Rule, platform: string): string => {
    const level = worstLevel(byCell.get(`${name} ${platform}`) ?? [])
    if (level) return marks[level]
    if (isAboutWhole || !present.has(platform) || unread.has(platform)) return marks.none
    if (hasFailed(name)) return marks.failed
    const unjudged = unreached.find((each) => each.rule === name && each.unreached === platform)
    if (unjudged) return unjudged.isExempt ? marks.none : notReached
    // A finding that names no platform may be about this one.
    return byCell.has(`${name} ${whole}`) ? marks.none : marks.passed
  }
  const columns = [whole, ...platforms]
  const rows = allRules
    .filter((rule) => rules.includes(rule) || findings.some((finding) => finding.rule === rule.name))
    .map((rule) => [
      { code: rule.name },
      overallMark(rule),
      ...platforms.map((platform) => platformMark(rule, platform)),
    ])
  const notes = [
    ...(failures.length > 0
      ? [`${marks.failed} means that the rule could not be checked, which does not count as passing.`]
      : []),
    ...(all.length > platforms.length
      ? [`The grid leaves out ${count(all.length - platforms.length, 'platform')}.`]
      : []),
  ]
  return [
    { table: { head: ['Rule', ...columns], rows, align: ['left', ...columns.map(() => 'center' as const)] } },
    ...notes.map((paragraph) => ({ paragraph })),
  ]
}

export function worstLevel(findings: readonly Finding[]): Level | undefined {
  return bySeverity.find((level) => findings.some((finding) => finding.level === level))
}
