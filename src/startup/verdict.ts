// The one place where a fault gets its level. docs/reference/starting.md has the same table.
import { matchesWildcard, quote } from '../base/text.ts'
import { withoutCpuNames } from '../rootfs/fit.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import type { Fault, FaultKind, Standing, Trace } from './facts.ts'

type Level = 'error' | 'warning' | 'notice' | 'none'

/** The level of a fault, and its level where another platform has the same program whole. */
type Cell = readonly [alone: Level, besideWhole: Level]

const error: Cell = ['error', 'error']
const errorBesideWhole: Cell = ['warning', 'error']
const errorOnlyBesideWhole: Cell = ['none', 'error']
const warning: Cell = ['warning', 'warning']
const warningOnlyBesideWhole: Cell = ['none', 'warning']
const notice: Cell = ['notice', 'notice']
const none: Cell = ['none', 'none']

type Column = 'absent' | 'broken' | 'foreign' | 'risk' | 'unknown'

const table: Readonly<Record<Standing, Readonly<Record<Column, Cell>>>> = {
  main: { absent: errorBesideWhole, broken: error, foreign: error, risk: warning, unknown: notice },
  'fatal step': { absent: errorBesideWhole, broken: error, foreign: error, risk: warning, unknown: none },
  service: { absent: errorBesideWhole, broken: errorBesideWhole, foreign: error, risk: warning, unknown: notice },
  oneshot: { absent: errorOnlyBesideWhole, broken: errorBesideWhole, foreign: error, risk: warning, unknown: none },
  alternative: { absent: warningOnlyBesideWhole, broken: warning, foreign: warning, risk: none, unknown: none },
  step: { absent: warning, broken: warning, foreign: warning, risk: none, unknown: none },
  'branch step': { absent: warningOnlyBesideWhole, broken: warning, foreign: warning, risk: none, unknown: none },
  optional: { absent: none, broken: none, foreign: none, risk: none, unknown: none },
}

export type StartRule = 'cannot-start' | 'missing-library' | 'wrong-binary'

const kinds: Readonly<Record<FaultKind, readonly [Column, StartRule]>> = {
  absent: ['absent', 'cannot-start'],
  unusable: ['broken', 'cannot-start'],
  'missing library': ['broken', 'missing-library'],
  foreign: ['foreign', 'wrong-binary'],
  closed: ['risk', 'cannot-start'],
  'may be foreign': ['risk', 'wrong-binary'],
  'may lack a file': ['risk', 'cannot-start'],
  'unknown program': ['unknown', 'wrong-binary'],
  undecided: ['unknown', 'wrong-binary'],
}

/** Whether a program with a fault of this kind cannot start. */
export function keepsFromStarting(kind: FaultKind): boolean {
  return ['absent', 'broken', 'foreign'].includes(kinds[kind][0])
}

export interface JudgedFault extends Fault {
  readonly rule: StartRule
  readonly level: Exclude<Level, 'none'>
}

export interface Demands {
  /** Set by `cannot-start=error`: what is absent on every platform is an error too. */
  readonly needsMainProgram: boolean
  /** Whether `require-programs` says what the image is to run. */
  readonly namesPrograms: boolean
}

/** The faults of one image that are worth telling. `others` are the traces of the other platforms. */
export function judge(trace: Trace, others: readonly Trace[], demands: Demands): JudgedFault[] {
  const judged = judgeEach(trace.faults, others, demands)
  if (judged.some(({ level }) => level === 'error')) return judged
  return [...judgeEach(mainProgramsLookedFor(trace, others), others, demands), ...judged]
}

function judgeEach(faults: readonly Fault[], others: readonly Trace[], demands: Demands): JudgedFault[] {
  return faults.flatMap((fault): JudgedFault[] => {
    const [column, rule] = kinds[fault.kind]
    const row = table[fault.standing]
    const peers = others.filter((other) => hasWhole(other, fault))
    const level = levelOf(row[column], fault, peers.length > 0, demands)
    if (level === 'none') return []
    if (!isExcused(fault, peers)) return [{ ...fault, rule, level, remedy: remedyOf(fault, level, peers.length > 0) }]
    if (row.unknown === none) return []
    return [{ ...fault, rule: 'wrong-binary', level: 'notice', text: `${fault.text}, but ${fault.excuse?.text}` }]
  })
}

function levelOf(cell: Cell, fault: Fault, isWholeElsewhere: boolean, demands: Demands): Level {
  if (fault.kind === 'unknown program' && demands.namesPrograms) return 'none'
  if (fault.onlySleeps && fault.standing === 'service') return 'none'
  const isDemanded = fault.kind === 'absent' && (fault.isRequired || demands.needsMainProgram)
  const [alone, besideWhole] = cell
  return isWholeElsewhere || (isDemanded && cell === errorBesideWhole) ? besideWhole : alone
}

/** For an absent program, it is enough that the other platform has it. A name may be a pattern that matched nothing. */
function hasWhole({ programs }: Trace, { kind, program }: Fault): boolean {
  if (program === undefined) return false
  if (kind !== 'absent') return programs.get(program)?.isWhole === true
  return [...programs.keys()].some((key) => matchesWildcard(program, key))
}

/** A broad step that also runs where the program is whole already is not there to repair this platform. */
function isExcused({ excuse }: Fault, peers: readonly Trace[]): boolean {
  if (!excuse) return false
  const { isExact, step } = excuse
  return isExact || !peers.some(({ supplyingSteps }) => step === undefined || supplyingSteps.has(step))
}

function remedyOf({ kind, standing, remedy }: Fault, level: Level, isWholeElsewhere: boolean): string {
  if (kind !== 'absent' || isWholeElsewhere || level !== 'warning' || standing !== 'main') return remedy
  return `It is missing on every platform, so you may intend to mount it or to override the command at run time. ${remedy}`
}

/**
 * A script that tests for its program, as with `command -v java`, starts nothing or tries another name where that
 * is absent. The other platforms show what it was looking for.
 */
function mainProgramsLookedFor({ faults, soughtInVain }: Trace, others: readonly Trace[]): Fault[] {
  const lost = faults.find(
    ({ kind, standing, excuse }) =>
      (kind === 'unknown program' || (kind === 'absent' && !excuse)) && table[standing].unknown === notice,
  )
  if (!lost) return []
  return others.flatMap(({ programs }) =>
    [...programs].flatMap(([program, { name, isMain, isWhole }]): Fault[] => {
      const sought = soughtInVain.get(withoutCpuNames(baseNameOf(name)))
      if (!isMain || !isWhole || sought === undefined) return []
      const text = `its script looks for ${quote(sought.name)}, which another platform starts and this image lacks`
      const remedy = 'Check that the build installs it for this platform.'
      return [{ kind: 'absent', text, remedy, program, excuse: sought.excuse, standing: lost.standing }]
    }),
  )
}
