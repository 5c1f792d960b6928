import { remember } from '../../base/tasks.ts'
import { quote } from '../../base/text.ts'
import type { FoundFile } from '../../rootfs/file-system.ts'
import { type Standing, strongerOf } from '../facts.ts'
import { type Invocation, type Start, withVariables } from '../invocation.ts'
import { excuseFor } from '../look-up.ts'
import { absolute } from '../traced-image.ts'
import type { Context, ScriptRun } from './script-run.ts'
import { environmentOf, isCertain, merge, type State } from './state.ts'
import { isUtility, type Outcome, outcomeOfUtility, unknownOutcome } from './utilities.ts'

export interface ProgramLine {
  readonly words: readonly string[]
  /** The assignments in front of it. */
  readonly variables: ReadonlyMap<string, string>
  readonly mayHaveEmulator: boolean
  /** Where the command stands in its script. */
  readonly position: string
  /** Set for `exec`. */
  readonly isExecuted?: boolean
}

/** Follows a program that a script runs, for states that agree on its command line. */
export function runProgram(shell: ScriptRun, line: ProgramLine, states: readonly State[], context: Context): Outcome {
  const [first, ...others] = states
  if (!first) return unknownOutcome
  const state = merge([first, ...others])
  const replacesShell = line.isExecuted === true && !context.isInSubshell
  const standing = replacesShell ? (isCertain(states) ? 'main' : 'optional') : standingIn(context, states)
  const key = JSON.stringify([
    line.words,
    state.folder,
    state.variables.get('PATH'),
    replacesShell && shell.executed.length,
  ])
  const start = remember(shell.started, key, () =>
    shell.image.follow(shell.start, callOf(shell, line, state), standing),
  )
  start.standing = strongerOf(start.standing, standing)
  if (replacesShell) shell.executed.push({ start, command: line.position, refusals: state.refusals })
  for (const each of states) {
    note(each, start, context, states)
    if (line.isExecuted) each.jump = { kind: 'exit', levels: 1 }
  }
  const isAbsent = start.flaws.some(({ kind, excuse }) => kind === 'absent' && !excuse)
  return (
    outcomeOfUtility({ shell, state }, line.words) ?? (isAbsent ? { succeeded: false, output: '' } : unknownOutcome)
  )
}

/** A file that is sourced. An absent one ends any shell but bash, unless users mount it. */
export function noteSourced(
  shell: ScriptRun,
  name: string,
  found: FoundFile | undefined,
  states: readonly State[],
  context: Context,
): void {
  const { image, call } = shell
  const standing = standingIn({ ...context, isLast: !shell.isBash }, states)
  if (standing !== 'fatal step') return
  const start = image.add(shell.start, { ...call, role: 'script', words: [name] }, standing)
  start.found = found
  if (found) return
  const path = absolute(states[0]?.folder ?? '/', name)
  start.flaws.push({
    kind: 'absent',
    text: `the file ${quote(name)}, which ${shell.frames[0]?.source} sources, is not in the image`,
    remedy: 'Check the path, and that the build installs it for this platform.',
    excuse: excuseFor(image, start, 'own file', [path]) ?? {
      text: 'a program or a mount may supply it',
      isExact: false,
    },
  })
}

function callOf(
  { call }: ScriptRun,
  { words, variables, mayHaveEmulator, isExecuted }: ProgramLine,
  state: State,
): Invocation {
  const { folder, followsUnreadCode } = state
  const startedBy = isExecuted ? 'program' : 'shell'
  return withVariables(
    { ...call, words, environment: environmentOf(state), folder, followsUnreadCode, startedBy, mayHaveEmulator },
    variables,
  )
}

function standingIn(context: Context, states: readonly State[]): Standing {
  const { isTested, isInSubstitution, isPiped, isInBackground, isInBranch, isLast } = context
  if (isTested || isInSubstitution || !isCertain(states)) return 'optional'
  if (isPiped) return 'branch step'
  if (!isInBackground && (isLast || states.every(({ exitsOnError }) => exitsOnError))) return 'fatal step'
  return isInBranch ? 'branch step' : 'step'
}

/** Keeps track of what the script would end with. */
function note(state: State, start: Start, context: Context, states: readonly State[]): void {
  const [program = ''] = start.call.words
  if (context.isInSubstitution || start.found?.file.isEmpty) return
  if (context.isTested)
    state.tested = { start, standing: standingIn({ ...context, isTested: false, isLast: true }, states) }
  else if (!isUtility(program)) state.last = { start, isFinal: true, isInBranch: context.isInBranch === true }
  // `app | tee log` ends when the app does.
  else if (state.last && !context.isPiped && !context.isInBackground) state.last = { ...state.last, isFinal: false }
}
