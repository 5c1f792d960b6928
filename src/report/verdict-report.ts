import { groupBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import type { Baseline } from '../checks/context.ts'
import type { Verdict } from '../checks/engine.ts'
import type { CheckTarget, Finding } from '../checks/rule.ts'
import { baselineReport } from './baseline-report.ts'
import { type Block, prose } from './document.ts'
import { type Marks, ruleGrid } from './rule-grid.ts'

export interface Judgement {
  readonly checkTarget: CheckTarget
  readonly verdict: Verdict
  readonly baseline: Baseline | undefined
  /** Who signed and built the images, where `signers` asks. */
  readonly trust: readonly Block[]
}

export function verdictReport(
  { checkTarget, verdict, baseline, trust }: Judgement,
  marks: Marks,
  { listsFindings = true } = {},
): Block[] {
  const { root, isPublished, sources, entries } = checkTarget
  const name =
    isPublished && sources[0] ? { code: sources[0].label } : `The index of ${count(sources.length, 'source')}`
  return [
    { paragraph: [name, ': ', { strong: countsOf(verdict) }, '\n', { code: root.descriptor.digest }] },
    ...ruleGrid(verdict, entries, marks),
    ...(listsFindings ? findingList(verdict.findings, marks) : []),
    ...(baseline ? baselineReport(baseline, entries) : []),
    ...trust,
  ]
}

function countsOf({ findings, failures, rules }: Verdict): string {
  const parts = [...groupBy(findings, ({ level }) => level)].map(([level, own]) => count(own.length, level))
  if (failures.length > 0) parts.push(`${count(failures.length, 'rule')} could not be checked`)
  return parts.join(', ') || `${count(rules.length, 'rule')} passed`
}

export function findingList(findings: readonly Finding[], marks: Marks): Block[] {
  const list = findings.map(({ level, rule, message, remedy }) => [
    `${marks[level]} `,
    { strong: rule },
    ': ',
    ...prose(message),
    '\n',
    ...prose(remedy),
  ])
  return list.length > 0 ? [{ heading: 'Findings' }, { list }] : []
}
