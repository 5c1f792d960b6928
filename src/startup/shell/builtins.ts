// The shell's own commands that only change its state. Those that run other code are in commands.ts.
import { posix } from 'node:path'
import { splitOnce } from '../../base/text.ts'
import { readOptions, setOf } from '../command-options.ts'
import { absolute } from '../traced-image.ts'
import { type Answer, isKnown, unknown } from '../unknown.ts'
import { integerIn } from './arithmetic.ts'
import { testFile, testWords } from './conditions.ts'
import type { Context, Scope } from './script-run.ts'
import { assign, type State, setVariable } from './state.ts'
import { findCommand, type Outcome, printing, unknownOutcome } from './utilities.ts'
import { firstProcessId, variableText } from './variables.ts'

const withoutEffect =
  setOf(`: true alias bg bind caller compgen complete compopt fc dirs disown enable fg help history jobs kill logout
  shopt suspend times trap ulimit umask unalias`)

export const declarations = setOf('declare typeset local export readonly')

const builtins = new Set([
  ...withoutEffect,
  ...declarations,
  ...setOf(`. [ break builtin cd command continue echo eval exec exit false getopts hash let mapfile popd printf pushd pwd
    read readarray return set shift source test type unset wait`),
])

export function isBuiltin(name: string): boolean {
  return builtins.has(name)
}

const silently = (succeeded: Answer): Outcome => ({ succeeded, output: '' })

export function runBuiltin(scope: Scope, name: string, args: readonly string[], context: Context): Outcome {
  const { state } = scope
  switch (name) {
    case ':':
    case 'true':
    case 'false':
      return silently(name !== 'false')
    case '[':
    case 'test':
      return silently(testWords(scope, name === '[' ? args.slice(0, -1) : args))
    case 'echo':
      return echo(args)
    case 'printf':
      return printf(state, args)
    case 'pwd':
      return printing(args[0] === '-P' ? physical(scope, state.folder) : state.folder)
    case 'cd':
    case 'pushd':
    case 'popd':
      return silently(changeFolder(scope, name, args))
    case 'set':
      return silently(set(state, args))
    case 'shift':
      return silently(shift(state, integerIn(args[0] ?? '1')))
    case 'unset':
      return silently(unset(state, args))
    case 'read':
    case 'mapfile':
    case 'readarray':
    case 'let':
      return readInto(state, name, args)
    case 'getopts':
      return silently(getopts(scope, args))
    case 'type':
    case 'hash':
      return describeCommand(scope, args, /^-[pP]$/.test(args[0] ?? ''))
    case 'alias':
      state.followsUnreadCode = true
      return silently(true)
    case 'wait':
      return wait(scope, args)
    case 'exit':
    case 'return':
      return silently(leave(state, name, args[0], context))
    case 'break':
    case 'continue':
      state.jump = { kind: name, levels: integerIn(args[0] ?? '1') ?? 1 }
      return silently(true)
    default:
      return unknownOutcome
  }
}

/** For `command -v`, `type` and `hash`. */
export function describeCommand(scope: Scope, args: readonly string[], printsPath: boolean): Outcome {
  const [name = ''] = readOptions(args).operands
  const outcome = scope.state.functions.has(name) || isBuiltin(name) ? printing(name) : findCommand(scope, name)
  return printsPath || outcome.succeeded === false ? outcome : { ...outcome, output: unknown }
}

function echo(args: readonly string[]): Outcome {
  const flags = /^-[neE]+$/.test(args[0] ?? '') ? (args[0] ?? '') : ''
  const text = args.slice(flags ? 1 : 0).join(' ')
  // Shells differ in what they make of a backslash.
  return { succeeded: true, output: (text.includes('\\') ? unknown : text) + (flags.includes('n') ? '' : '\n') }
}

function printf(state: State, args: readonly string[]): Outcome {
  const { options, operands } = readOptions(args, 'v')
  const [format = '', ...values] = operands
  const places = format.split('%s').length - 1
  const isPlain = !/%[^s]|\\[^n]/.test(format) && values.length <= places
  const output = isPlain ? format.replaceAll('\\n', '\n').replaceAll('%s', () => values.shift() ?? '') : unknown
  const target = options.get('v')
  if (target === undefined) return { succeeded: true, output }
  assign(state, target, output)
  return silently(true)
}

function physical({ shell }: Scope, folder: string): string {
  return isKnown(folder) ? shell.image.files.lookUp(folder).path : folder
}

function changeFolder(scope: Scope, name: string, args: readonly string[]): Answer {
  const { state } = scope
  const { options, operands } = readOptions(args)
  const [target = name === 'cd' ? variableText(scope, 'HOME') : undefined] = operands
  const wanted = absolute(
    state.folder,
    target === '-' ? (variableText(scope, 'OLDPWD') ?? unknown) : (target ?? unknown),
  )
  const folder = isKnown(wanted) ? posix.resolve(wanted) : unknown
  if (testFile(scope, '-d', folder) === false) return false
  assign(state, 'OLDPWD', state.folder)
  state.folder = options.has('P') ? physical(scope, folder) : folder
  return true
}

function set(state: State, args: readonly string[]): Answer {
  const rest = [...args]
  while (/^[-+][a-zA-Z]+$/.test(rest[0] ?? '')) {
    const flags = rest.shift() ?? ''
    const named = flags.endsWith('o') ? rest.shift() : undefined
    if (flags.includes('e') || named === 'errexit') state.exitsOnError = flags.startsWith('-')
    if (flags.includes('a') || named === 'allexport') state.exportsAll = flags.startsWith('-')
  }
  if (rest[0] === '--' || rest[0] === '-') state.args = rest.slice(1)
  else if (rest.length > 0) state.args = rest
  return true
}

function shift(state: State, count: number | undefined): Answer {
  if (count === undefined || state.args.slice(0, count).includes(unknown)) {
    state.args = state.args.length > 0 ? [unknown] : []
    return undefined
  }
  if (count > state.args.length) return false
  state.args = state.args.slice(count)
  return true
}

function unset(state: State, args: readonly string[]): Answer {
  const { options, operands } = readOptions(args)
  for (const word of operands) {
    const [name, subscript] = splitOnce(word, '[')
    if (options.has('f')) state.functions = new Map([...state.functions].filter(([each]) => each !== name))
    else if (subscript !== undefined) assign(state, name, [unknown])
    else setVariable(state, name, { value: undefined, isExported: false })
  }
  return true
}

/** What is read or calculated is not known. */
function readInto(state: State, name: string, args: readonly string[]): Outcome {
  const { options, operands } = readOptions(args, name === 'read' ? 'a d i n N p t u' : 'd n O s u C c')
  for (const word of operands)
    assign(state, word.replace(/\W.*/s, ''), name === 'read' || name === 'let' ? unknown : [unknown])
  assign(state, options.get('a') ?? 'REPLY', [unknown])
  return silently(undefined)
}

function getopts(scope: Scope, [, name = '', ...given]: readonly string[]): Answer {
  const [first = ''] = given.length > 0 ? given : scope.state.args
  const hasNoOption = !first.startsWith('-') && !first.startsWith(unknown)
  assign(scope.state, 'OPTIND', hasNoOption ? '1' : unknown)
  for (const variable of [name, 'OPTARG']) assign(scope.state, variable, unknown)
  return hasNoOption ? false : undefined
}

/** A script that waits for one program ends with it. Of several, each is a service. */
function wait({ shell, state }: Scope, args: readonly string[]): Outcome {
  const named = args.flatMap((word) => state.background[Number(word) - firstProcessId] ?? [])
  const awaited = named.length > 0 ? named : state.background
  for (const each of awaited) shell.awaited.add(each)
  const start = awaited.at(-1)
  if (start) state.last = { start, isFinal: awaited.length === 1 }
  return silently(undefined)
}

function leave(state: State, kind: 'exit' | 'return', code: string | undefined, { isInSubshell }: Context): Answer {
  const number = integerIn(code ?? '')
  const succeeded = code === undefined ? state.succeeded : number === undefined ? undefined : number === 0
  if (kind === 'return' || isInSubshell || succeeded !== false) state.jump = { kind, levels: 1 }
  else refuse(state)
  return succeeded
}

/** The script would stop here with an error. The settings that it has just missed are taken to be given. */
function refuse(state: State): void {
  state.refusals++
  for (const name of state.emptyInTest) if (!state.variables.get(name)?.value) assign(state, name, unknown)
}
