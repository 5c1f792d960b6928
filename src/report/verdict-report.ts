import { groupBy, uniqueBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import type { Verdict } from '../checks/engine.ts'
import type { Finding } from '../checks/rule.ts'
import type { ScannedImage } from '../checks/starting.ts'
import { titleOf } from '../graph/source.ts'
import type { Verification } from '../pipeline/verify.ts'
import { baselineReport } from './baseline-report.ts'
import { type Block, type Inline, prose } from './document.ts'
import { type Marks, ruleGrid } from './rule-grid.ts'
import { trustBlocks } from './trust-report.ts'

const indexSignatureNote = "A signature on a source's index stays with that index. The new index needs one of its own."

export function verdictReport(
  { checkTarget, verdict, baseline, trust, scanned = [] }: Verification,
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
    ...(listsFindings ? findingList(verdict.findings, marks) : []),
    ...startUpBlocks(scanned),
    ...(baseline ? baselineReport(baseline, entries) : []),
    ...trustBlocks(trust),
    ...(isNew && trust.some(({ evidence }) => evidence?.through === 'index')
      ? [{ paragraph: indexSignatureNote }]
      : []),
    { details: `All ${count(verdict.rules.length, 'rule')}, by platform`, blocks: ruleGrid(verdict, entries, marks) },
  ]
}

function countsOf({ findings, failures, rules }: Verdict): string {
  const parts = [...groupBy(findings, ({ level }) => level)].map(([level, own]) => count(own.length, level))
  if (failures.length > 0) parts.push(`${count(failures.length, 'rule')} could not be checked`)
  return parts.join(', ') || `${count(rules.length, 'rule')} passed`
}

const limitsNote =
  'Nothing was run: these checks only read the files. They cannot detect a library that is loaded at run time, a CPU instruction that a binary uses without declaring it, or a crash. Run a smoke test on each platform to find those.'

/** The chain from each image's entrypoint to its libraries, as far as it could be followed. */
function startUpBlocks(scanned: readonly ScannedImage[]): Block[] {
  const rows = scanned.map(({ image, scan }): Inline[] => {
    const steps = uniqueBy(scan?.chain ?? [], ({ path }) => path)
    const chain = steps.slice(0, 12).flatMap(({ role, path }, at) => [`${at > 0 ? ', ' : ''}${role} `, { code: path }])
    const rest = steps.length > 12 ? `, and ${steps.length - 12} more` : ''
    const none = scan?.problems.length ? 'stops at the first step' : 'nothing'
    return [titleOf(image), steps.length > 0 ? [...chain, rest] : none, String(scan?.libraries.size ?? 0)]
  })
  if (rows.length === 0) return []
  return [
    { heading: 'What starts' },
    { table: { head: ['Platform', 'Examined', 'Libraries'], rows, align: ['left', 'left', 'right'] } },
    { paragraph: limitsNote },
  ]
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
