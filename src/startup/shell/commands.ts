// A simple command: assignments, redirections, and a function, builtin or program.
import { type Command, type ParsedScript, parse, type Redirection } from 'unbash'
import { groupBy } from '../../base/collections.ts'
import { baseNameOf } from '../../rootfs/layer-files.ts'
import { readOptions } from '../command-options.ts'
import { absolute, textOf } from '../traced-image.ts'
import { isKnown, unknown } from '../unknown.ts'
import { declare, valueAssignedBy } from './assignments.ts'
import { declarations, describeCommand, isBuiltin, runBuiltin } from './builtins.ts'
import { bounded, expandToFields, expandToText } from './expansion.ts'
import { noteSourced, type ProgramLine, runProgram } from './programs.ts'
import { type Context, type Scope, type ScriptRun, TooComplex } from './script-run.ts'
import { assign, isCertain, join, noteProgramVariables, type ShellFunction, type State, setVariable } from './state.ts'
import { type Outcome, unknownOutcome } from './utilities.ts'
import { variableText } from './variables.ts'

const deepestCall = 50

/** A command with its words expanded, for the states in which it reads alike. */
interface Line extends ProgramLine {
  readonly state: State
}

export function runCommand(shell: ScriptRun, command: Command, states: State[], outer: Context): State[] {
  const context = redirect(shell, command.redirects, states, outer)
  const [name] = command.name ? [command.name.value] : []
  if (name === '[' || name === 'test') for (const state of states) state.emptyInTest = []
  const lines = states.flatMap((state) => expandLine({ shell, state }, command, context) ?? [])
  const finished = states.filter((state) => !lines.some((line) => line.state === state))
  // Arguments may differ between states. A function is run once for all of them, and so is one program with one line.
  const keyOf = ({ words, state, variables }: Line): unknown =>
    state.functions.get(words[0] ?? '') ??
    JSON.stringify([words, state.folder, state.variables.get('PATH'), [...variables]])
  const results = [...groupBy(lines, keyOf).values()].flatMap((alike) => dispatch(shell, alike, context))
  return [...finished, ...results]
}

/** Notes the files that are written, and returns the context without its capture if the output goes elsewhere. */
export function redirect(
  shell: ScriptRun,
  redirects: readonly Redirection[],
  states: readonly State[],
  context: Context,
): Context {
  let { isCaptured = false } = context
  for (const each of redirects) {
    if (
      each.type !== 'Redirect' ||
      !each.operator.includes('>') ||
      !each.target ||
      (each.operator === '>&' && each.target.value === '1')
    )
      continue
    if (each.descriptor?.type !== 'FileDescriptor' || each.descriptor.value === 1) isCaptured = false
    for (const state of each.operator === '>&' ? [] : states) {
      const path = absolute(state.folder, expandToText({ shell, state }, each.target))
      if (path !== unknown && !/^\/(dev|proc)\//.test(path))
        shell.image.changes.add({ kind: 'write', path }, 'a redirection', isCertain(states))
    }
  }
  return { ...context, isCaptured }
}

/** `undefined` where the command only assigns, which is done here. */
function expandLine(scope: Scope, { name, prefix, args, redirects, pos }: Command, context: Context): Line | undefined {
  const { state } = scope
  const before = state.succeeded
  const assignments = prefix.filter((each) => each.type === 'Assignment')
  if (name && declarations.has(name.value)) {
    declare(scope, name.value, args)
    state.succeeded = true
    return undefined
  }
  const first = name ? expandToFields(scope, [name]) : []
  const rest = args.flatMap((arg) => (arg.type === 'Word' ? expandToFields(scope, [arg]) : [unknown]))
  const words = [...first, ...rest]
  if (words.length > 0) {
    state.succeeded = before
    const variables = assignments.map((each): [string, string] => [
      each.name,
      [valueAssignedBy(scope, each) ?? []].flat().join(' '),
    ])
    const afterExec = first[0] === 'exec' ? args[0] : name
    const mayHaveEmulator =
      afterExec?.type === 'Word' &&
      /^\$\{?[a-z_]\w*\}?$/i.test(afterExec.text) &&
      !variableText(scope, afterExec.text.replace(/\W/g, ''))
    return {
      state,
      words,
      variables: new Map(variables),
      mayHaveEmulator,
      position: `${scope.shell.frames[0]?.source} ${pos}`,
    }
  }
  // A command substitution sets the status of a command that only assigns.
  const hasSubstitution = assignments.some(({ text }) => /\$\(|`/.test(text))
  for (const each of assignments) assign(state, each.name, valueAssignedBy(scope, each))
  if (!hasSubstitution) state.succeeded = true
  // `$(<file)` prints the file.
  if (redirects.some(({ operator }) => operator === '<')) finish(state, unknownOutcome, context)
  return undefined
}

function dispatch(
  shell: ScriptRun,
  lines: readonly [Line, ...Line[]],
  context: Context,
  findsFunctions = true,
): State[] {
  const [line] = lines
  const [name = '', ...args] = line.words
  const states = lines.map(({ state }) => state)
  const finishAll = (outcomeOf: (scope: Scope) => Outcome): State[] =>
    states.map((state) => finish(state, outcomeOf({ shell, state }), context))
  const defined = findsFunctions ? line.state.functions.get(name) : undefined
  if (defined) return callFunction(shell, name, defined, lines, context)
  if (name === '.' || name === 'source') return source(shell, args, states, context)
  if (name === 'eval') return evaluate(shell, args.join(' '), states, context)
  if (name === 'command' && /^-p?[vV]$/.test(args[0] ?? ''))
    return finishAll((scope) => describeCommand(scope, args, args[0] === '-v'))
  if (name === 'command' || name === 'builtin') {
    const { operands: words } = readOptions(args)
    return words.length > 0 ? dispatch(shell, [{ ...line, words }, ...lines.slice(1)], context, false) : states
  }
  if (name === 'exec') {
    const { operands: words } = readOptions(args, 'a')
    if (words.length === 0) return finishAll(() => ({ succeeded: true, output: '' }))
    return finishAll(constant(runProgram(shell, { ...line, words, isExecuted: true }, states, context)))
  }
  if (isBuiltin(name)) return finishAll((scope) => runBuiltin(scope, name, args, context))
  return finishAll(constant(runProgram(shell, line, states, context)))
}

function constant(outcome: Outcome): () => Outcome {
  return () => outcome
}

function finish(state: State, { succeeded, output }: Outcome, { isCaptured }: Context): State {
  state.succeeded = succeeded
  if (isCaptured) state.output = bounded(state.output + output)
  return state
}

/** Runs code in a frame of its own, which `return` leaves. */
function inFrame(shell: ScriptRun, frame: ScriptRun['frames'][number], run: () => State[]): State[] {
  if (shell.frames.length > deepestCall) throw new TooComplex()
  shell.frames.unshift(frame)
  const states = run()
  shell.frames.shift()
  for (const state of states) if (state.jump?.kind === 'return') state.jump = undefined
  return states
}

function callFunction(
  shell: ScriptRun,
  name: string,
  { body, source }: ShellFunction,
  lines: readonly Line[],
  context: Context,
): State[] {
  // A function that calls itself is followed twice.
  if (shell.frames.filter((frame) => frame.name === name).length >= 2)
    return lines.map(({ state }) => finish(state, unknownOutcome, context))
  // The caller's arguments hide under a name that no variable can have, so that they merge as variables do.
  const saved = `@${shell.frames.length}`
  const entering = lines.map(({ state, words, variables }) => {
    const hidden = new Map([...variables.keys()].map((each) => [each, state.variables.get(each)]))
    for (const [each, value] of variables) setVariable(state, each, { value, isExported: true })
    setVariable(state, saved, { value: state.args, isExported: false })
    state.hidden = [...state.hidden, hidden]
    state.args = words.slice(1)
    return state
  })
  const states = inFrame(shell, { name, source }, () => shell.run(body, entering, context))
  for (const state of states) {
    for (const [each, variable] of state.hidden.at(-1) ?? []) setVariable(state, each, variable)
    state.hidden = state.hidden.slice(0, -1)
    state.args = [state.variables.get(saved)?.value ?? []].flat()
    setVariable(state, saved, undefined)
  }
  return join(states)
}

function source(shell: ScriptRun, [name = '', ...args]: readonly string[], states: State[], context: Context): State[] {
  const { image } = shell
  const [state] = states
  const folders = name.includes('/') || !state ? [] : (variableText({ shell, state }, 'PATH') ?? '').split(':')
  const places = [...folders.map((folder) => `${folder}/${name}`), absolute(state?.folder ?? '/', name)]
  const path = places.find((place) => isKnown(place) && image.files.find(place))
  const found = path === undefined ? undefined : image.files.find(path)
  const text = textOf(found)
  const script = parseScript(text)
  if (state && isKnown(places.at(-1) ?? '')) noteSourced(shell, name, found, states, context)
  if (state) noteProgramVariables(state, text ?? '')
  const isRepeated = shell.frames.filter(({ source }) => baseNameOf(source) === baseNameOf(name)).length >= 2
  if (path === undefined || !script || isRepeated) return afterUnreadCode(states)
  const before = state?.args ?? []
  if (args.length > 0) for (const each of states) each.args = args
  const frame = { name: 'source', source: name.includes('/') ? name : path }
  const results = inFrame(shell, frame, () => shell.run(script, states, context))
  if (args.length > 0) for (const each of results) each.args = before
  // A step may have added to the file.
  return join(image.changes.mayHaveTouched(path) ? afterUnreadCode(results) : results)
}

function evaluate(shell: ScriptRun, text: string, states: State[], context: Context): State[] {
  const script = text.trimStart().startsWith(unknown) ? undefined : parseScript(text)
  if (!script) return afterUnreadCode(states)
  return shell.run(script, states, context)
}

function afterUnreadCode(states: State[]): State[] {
  for (const state of states) {
    state.followsUnreadCode = true
    state.succeeded = undefined
  }
  return states
}

/** `undefined` for text that is no shell script. */
export function parseScript(text: string | undefined): ParsedScript | undefined {
  const script = text === undefined ? undefined : parse(text)
  return script?.errors?.length ? undefined : script
}
