import { groupBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import type { Verdict } from '../checks/engine.ts'
import type { Finding } from '../checks/rule.ts'
import type { Verification } from '../pipeline/verify.ts'
import { baselineReport } from './baseline-report.ts'
import { type Block, prose } from './document.ts'
import { type Marks, ruleGrid } from './rule-grid.ts'
import { trustBlocks } from './trust-report.ts'

const indexSignatureNote = "A signature on a source's index stays with that index. The new index needs one of its own."

export function verdictReport(
  { checkTarget, verdict, baseline, trust }: Verification,
  marks: Marks,
  { listsFindings = true } = {},
): Block[] {
  const { root, isPublished, sources, entries } = checkTarget
  const isNew = !sources.some(
    (each) => each.origin.kind === 'build' || each.root.descriptor.digest === root.descriptor.digest,
  )
  const name =
    isPublished && sources[0] ? { code: sources[0].label } : `The index of ${count(sources.length, 'source')}`
  return [
    { paragraph: [name, ': ', { strong: countsOf(verdict) }, '\n', { code: root.descriptor.digest }] },
    ...ruleGrid(verdict, entries, marks),
    ...(listsFindings ? findingList(verdict.findings, marks) : []),
    ...(baseline ? baselineReport(baseline, entries) : []),
    ...trustBlocks(trust),
    ...(isNew && trust.some(({ evidence }) => evidence?.through === 'index')
      ? [{ paragraph: indexSignatureNote }]
      : []),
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
