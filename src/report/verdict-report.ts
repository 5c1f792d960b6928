import { groupBy, uniqueBy } from '../base/collections.ts'
import { count } from '../base/text.ts'
import type { Verdict } from '../checks/engine.ts'
import type { Finding, ReadImage } from '../checks/rule.ts'
import { allRules } from '../checks/rules.ts'
import { imagesIn, platformNameOf, titleOf } from '../graph/source.ts'
import type { Verification } from '../pipeline/verify.ts'
import { wantsSmokeTest } from '../smoke/settings.ts'
import { baselineReport } from './baseline-report.ts'
import { type Block, type Inline, prose } from './document.ts'
import { type Marks, ruleGrid, worstLevel } from './rule-grid.ts'
import { smokeBlocks } from './smoke-report.ts'
import { trustBlocks } from './trust-report.ts'

const indexSignatureNote = "A signature on a source's index stays with that index. The new index needs one of its own."

export function verdictReport(
  { checkTarget, policy, verdict, baseline, trust, readImages = [] }: Verification,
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
    ...startUpBlocks(readImages, verdict.findings, marks),
    ...(verdict.smoke ? smokeBlocks(verdict.smoke, marks) : []),
    ...(readImages.length > 0 && !wantsSmokeTest(policy)
      ? [{ paragraph: prose(limitsNote), isNote: true as const }]
      : []),
    ...(baseline ? baselineReport(baseline, entries) : []),
    ...trustBlocks(trust),
    ...(isNew && trust.some(({ evidence }) => evidence?.through === 'index')
      ? [{ paragraph: indexSignatureNote }]
      : []),
    { details: `All ${count(verdict.rules.length, 'rule')}, by platform`, blocks: ruleGrid(verdict, entries, marks) },
  ]
}

export function countsOf({ findings, failures, rules }: Verdict): string {
  const parts = [...groupBy(findings, ({ level }) => level)].map(([level, own]) => count(own.length, level))
  if (failures.length > 0) parts.push(`${count(failures.length, 'rule')} could not be checked`)
  return parts.join(', ') || `${count(rules.length, 'rule')} passed`
}

const limitsNote =
  'Nothing was run: these checks only read the files. They cannot detect a library that is loaded at run time, a CPU instruction that a binary uses without declaring it, or a crash. Set `smoke-test: true` to find those.'

const results = { error: 'does not start', warning: 'may not start', notice: 'not known' }

/** The chain from each image's entrypoint to its libraries, as far as it could be followed. */
function startUpBlocks(images: readonly ReadImage[], findings: readonly Finding[], marks: Marks): Block[] {
  const ofStarting = findings.filter(({ rule }) =>
    allRules.some(({ name, isAboutStart }) => name === rule && isAboutStart),
  )
  const rows = images.map(({ image, reading }): Inline[] => {
    const steps = uniqueBy(reading?.trace.chain ?? [], ({ path }) => path)
    const chain = steps.slice(0, 12).flatMap(({ role, path }, at) => [`${at > 0 ? ', ' : ''}${role} `, { code: path }])
    const rest = steps.length > 12 ? `, and ${steps.length - 12} more` : ''
    const level = worstLevel(ofStarting.filter(({ platform }) => platform === platformNameOf(image)))
    const isUnread = reading?.failure !== undefined || reading?.damage !== undefined
    const result = level ? `${marks[level]} ${results[level]}` : isUnread ? `${marks.failed} not read` : marks.passed
    return [
      titleOf(image),
      result,
      steps.length > 0 ? [...chain, rest] : 'nothing',
      String(reading?.trace.libraries.size ?? 0),
    ]
  })
  if (rows.length === 0) return []
  return [
    { heading: 'What starts' },
    {
      table: { head: ['Platform', 'Result', 'Examined', 'Libraries'], rows, align: ['left', 'left', 'left', 'right'] },
    },
  ]
}

/** For a run that publishes without reading the layers. `finish` and one job's part of a `join` have nothing to add. */
export function unreadLayersNote({ checkTarget, policy, readImages }: Verification): Block[] {
  const { sources, entries, isPartial } = checkTarget
  const origins = sources.map(({ origin }) => origin)
  const isOnScratch = origins.every((origin) => origin.kind === 'build' && !origin.base)
  const hasNothingToRead =
    imagesIn(entries).length === 0 || isOnScratch || origins.some(({ kind }) => kind === 'pending')
  if (readImages || policy.verify || isPartial || hasNothingToRead) return []
  const layers = origins.some(({ kind }) => kind === 'build') ? "The base image's layers" : 'The layers'
  return [
    {
      paragraph: prose(`${layers} were not examined. Set \`verify: true\` to check that each image can start.`),
      isNote: true,
    },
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
