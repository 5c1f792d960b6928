// Runs a script without running it: every value that the image does not tell is unknown, and a condition on such a
// value is taken both ways.
import type { AndOr, Case, CompoundList, If, ParsedScript, Pipeline, PipelineNode, Statement } from 'unbash'
import { groupBy } from '../../base/collections.ts'
import { strongerOf } from '../facts.ts'
import { anyOf, not } from '../unknown.ts'
import { calculate } from './arithmetic.ts'
import { redirect, runCommand } from './commands.ts'
import { matches, testExpression } from './conditions.ts'
import { bounded, expandToText } from './expansion.ts'
import { runFor, runWhile } from './loops.ts'
import { type Context, type ScriptRun, spend } from './script-run.ts'
import { byStatus, join, merge, type State, split } from './state.ts'
import { isUtility } from './utilities.ts'

type Code = ParsedScript | CompoundList | PipelineNode | AndOr

/** Returns the states after the code. Those that are jumping pass through. */
export function runCode(shell: ScriptRun, code: Code, all: State[], context: Context): State[] {
  const states = all.filter(({ jump }) => !jump)
  if (states.length === 0) return all
  spend(shell, states.length * (1 + (states[0]?.variables.size ?? 0) / 1000))
  const jumping = all.filter(({ jump }) => jump)
  return [...jumping, ...runNode(shell, code, states, context)]
}

function runNode(shell: ScriptRun, code: Code, states: State[], context: Context): State[] {
  switch (code.type) {
    case 'Script':
    case 'CompoundList':
      return runList(shell, code.commands, states, context)
    case 'Command':
      return runCommand(shell, code, states, context)
    case 'Redirected':
      return runCode(shell, code.command, states, redirect(shell, code.redirects, states, context))
    case 'BraceGroup':
      return runCode(shell, code.body, states, context)
    case 'Subshell':
      return inSubshell(shell, code.body, states, context)
    case 'Pipeline':
      return runPipeline(shell, code, states, context)
    case 'AndOr':
      return runAndOr(shell, code, states, context)
    case 'If':
      return runIf(shell, code, states, context)
    case 'Case':
      return runCase(shell, code, states, context)
    case 'While':
    case 'ArithmeticFor':
      return runWhile(shell, code, states, context)
    case 'For':
      return runFor(shell, code, states, context)
    default:
      for (const state of states) runInPlace(shell, code, state)
      return states
  }
}

function runInPlace(shell: ScriptRun, code: Code, state: State): void {
  state.succeeded = undefined
  if (code.type === 'TestCommand') {
    state.emptyInTest = []
    state.succeeded = testExpression({ shell, state }, code.expression)
  } else if (code.type === 'ArithmeticCommand') {
    const value = calculate({ shell, state }, code.expression)
    state.succeeded = value === undefined ? undefined : value !== 0
  } else if (code.type === 'Function') {
    state.functions = new Map(state.functions).set(code.name.value, {
      body: code.body,
      source: shell.frames[0]?.source ?? '',
    })
    state.succeeded = true
  }
}

function runList(shell: ScriptRun, statements: readonly Statement[], initial: State[], context: Context): State[] {
  let states = initial
  for (const [at, { command, background }] of statements.entries()) {
    const here = { ...context, isLast: context.isLast === true && at === statements.length - 1 }
    states = background ? inBackground(shell, command, states, here) : runCode(shell, command, states, here)
  }
  return states
}

/** What a subshell leaves of one state that stands for all of these. */
function resultOfSubshell(shell: ScriptRun, code: Code, states: readonly State[], context: Context): State | undefined {
  const [first, ...others] = states.filter(({ jump }) => !jump)
  if (!first) return undefined
  const inside = { ...merge([first, ...others]), output: '', last: undefined, tested: undefined }
  const [result, ...further] = runCode(shell, code, [inside], { ...context, isInSubshell: true })
  return result && merge([result, ...further])
}

function inSubshell(shell: ScriptRun, code: Code, states: State[], context: Context): State[] {
  const result = resultOfSubshell(shell, code, states, context)
  for (const state of states) {
    state.succeeded = result?.succeeded
    state.output = bounded(state.output + (result?.output ?? ''))
    state.last = result?.last ?? state.last
    state.tested = result?.tested
  }
  return states
}

function inBackground(shell: ScriptRun, code: Code, states: State[], context: Context): State[] {
  const start = resultOfSubshell(shell, code, states, { ...context, isInBackground: true, isLast: false })?.last?.start
  for (const state of states.filter(({ jump }) => !jump)) {
    state.succeeded = true
    if (start) state.background = [...state.background, start]
  }
  return states
}

function runPipeline(shell: ScriptRun, { commands, prefixes }: Pipeline, states: State[], outer: Context): State[] {
  const isNegated = prefixes.filter(({ type }) => type === 'Negation').length % 2 === 1
  const context = isNegated ? { ...outer, isTested: true } : outer
  let results = states
  for (const [at, command] of commands.entries()) {
    const isCaptured = context.isCaptured === true && at === commands.length - 1
    if (commands.length === 1) results = runCode(shell, command, states, context)
    else inSubshell(shell, command, states, { ...context, isPiped: true, isCaptured })
  }
  for (const state of isNegated ? results : []) if (!state.jump) state.succeeded = not(state.succeeded)
  return results
}

function runAndOr(shell: ScriptRun, { commands, operators }: AndOr, initial: State[], context: Context): State[] {
  // `a && b` at the end of a script fails it if either fails, so `a` is a step like any other.
  const isSequence = context.isLast && !context.isTested && !operators.includes('||')
  let states = initial
  for (const state of states) state.tested = undefined
  for (const [at, command] of commands.entries()) {
    const isFinal = at === commands.length - 1
    const isTested = context.isTested === true || (!isFinal && !(isSequence && isStep(command)))
    const here = { ...context, isTested, isInBranch: context.isInBranch === true || (at > 0 && !isSequence) }
    const operator = operators[at - 1]
    if (operator) {
      const [yes, no, jumping] = byStatus(states)
      const results =
        operator === '&&' ? runCode(shell, command, yes, here) : runFallback(shell, command, yes, no, here)
      states = join([...jumping, ...(operator === '&&' ? no : yes), ...results])
    } else states = runCode(shell, command, states, here)
    if (isSequence && !isFinal && !isTested) for (const state of states) state.succeeded = true
  }
  return states
}

/** Whether it does some work, as opposed to asking a question. */
function isStep(code: Code): boolean {
  return (
    code.type === 'Command' &&
    !/^(\[|test|command|type|hash|which|e?grep|getent|id|true|false|\$.*)$/.test(code.name?.value ?? '')
  )
}

/** In `program || exit 1` the script cannot do without the program. */
function runFallback(
  shell: ScriptRun,
  code: Code,
  succeeded: readonly State[],
  failed: State[],
  context: Context,
): State[] {
  const { tested, refusals = 0 } = failed[0] ?? {}
  const results = runCode(shell, code, failed, context)
  if (!tested || context.isTested || !results.every((state) => state.refusals > refusals)) return results
  const { start, standing } = tested
  start.standing = strongerOf(start.standing, standing)
  if (!isUtility(start.call.words[0] ?? ''))
    for (const state of [...succeeded, ...results]) state.last = { start, isFinal: true }
  return results
}

function runIf(shell: ScriptRun, code: If, states: State[], context: Context): State[] {
  const inBranch = { ...context, isInBranch: true }
  const results: State[] = []
  let rest = states
  for (const branch of [code, ...code.elif]) {
    const [yes, no, jumping] = byStatus(
      runCode(shell, branch.clause, rest, { ...context, isTested: true, isLast: false }),
    )
    results.push(...jumping, ...runCode(shell, branch.then, yes, inBranch))
    rest = no
  }
  if (code.else) return join([...results, ...runCode(shell, code.else, rest, inBranch)])
  for (const state of rest) state.succeeded = true
  return join([...results, ...rest])
}

function runCase(shell: ScriptRun, { word, items }: Case, states: State[], context: Context): State[] {
  const results: State[] = []
  for (const state of states) state.emptyInTest = []
  for (const [text, alike] of groupBy(states, (state) => expandToText({ shell, state }, word))) {
    let rest: State[] = alike
    let fallingThrough: State[] = []
    for (const { pattern, body, terminator } of items) {
      const [yes, no] = split(rest, (state) => anyOf(pattern.map((each) => matches({ shell, state }, each, text))))
      for (const state of yes) state.succeeded = true
      const after = runCode(shell, body, [...fallingThrough, ...yes], { ...context, isInBranch: true })
      fallingThrough = terminator === ';&' ? after : []
      rest = terminator === ';;&' ? [...no, ...after] : no
      if (terminator !== ';&' && terminator !== ';;&') results.push(...after)
    }
    for (const state of rest) state.succeeded = true
    results.push(...fallingThrough, ...rest)
  }
  return join(results)
}
