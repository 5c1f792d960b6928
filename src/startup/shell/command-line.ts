// How a shell is started: `sh FILE`, `sh -c TEXT`, and their options.
import type { FoundFile } from '../../rootfs/file-system.ts'
import { baseNameOf } from '../../rootfs/layer-files.ts'
import { unknownProgram } from '../facts.ts'
import { childCall, type Invocation, type Start } from '../invocation.ts'
import { openScript } from '../look-up.ts'
import { type TracedImage, textOf } from '../traced-image.ts'
import { parseScript } from './commands.ts'
import { runCode } from './control-flow.ts'
import { rankEndings, titleOfScript } from './endings.ts'
import { type ScriptRun, TooComplex } from './script-run.ts'
import { noteProgramVariables, type State } from './state.ts'

interface ShellSettings {
  /** `$0` */
  readonly name: string
  readonly args: readonly string[]
  readonly isBash?: boolean
  readonly exitsOnError?: boolean
  /** A login or interactive shell reads a profile first, and bash reads the file in BASH_ENV. */
  readonly readsProfile?: boolean
}

export function isShell(program: string): boolean {
  return /^(sh|ash|bash|dash|m?ksh)$/.test(baseNameOf(program))
}

/** Whether the program is a shell with another language, whose scripts are not read. */
export function noteOtherShell(_image: TracedImage, start: Start): boolean {
  const [program = '', operand] = start.call.words
  if (!/^(zsh|fish|t?csh|pwsh|nu)$/.test(baseNameOf(program)) || operand === undefined) return false
  start.flaws.push(unknownProgram(`what ${baseNameOf(program)} is told to run is not followed`))
  return true
}

export function followShell(image: TracedImage, start: Start): void {
  const { call } = start
  const [program = '', ...rest] = call.words
  const flags = new Set<string>()
  while (/^[-+]/.test(rest[0] ?? '')) {
    const word = rest.shift() ?? ''
    if (word === '--' || word === '-') break
    const takesValue = /^([-+]\w*[oO]|--rcfile|--init-file)$/.test(word)
    const names = [...(word.startsWith('--') ? [word] : word.slice(1)), ...(takesValue ? rest.splice(0, 1) : [])]
    for (const name of word.startsWith('-') ? names : []) flags.add(name)
  }
  const [operand, ...args] = rest
  if (operand === undefined || flags.has('s') || flags.has('n')) return
  const settings = {
    isBash: baseNameOf(program) === 'bash',
    exitsOnError: flags.has('e') || flags.has('errexit'),
    readsProfile: ['l', 'i', '--login'].some((flag) => flags.has(flag)) || call.environment.has('BASH_ENV'),
  }
  if (flags.has('c')) {
    runScript(image, start, childCall(start, []), operand, {
      ...settings,
      name: args[0] ?? program,
      args: args.slice(1),
    })
    return
  }
  const script = openScript(image, start, operand)
  if (script && !script.found.file.binary)
    runScriptFile(image, script.start, script.found, { ...settings, name: operand, args })
}

export function runScriptFile(image: TracedImage, start: Start, script: FoundFile, settings: ShellSettings): void {
  runScript(image, start, { ...childCall(start, []), script }, textOf(script), settings)
}

function runScript(
  image: TracedImage,
  start: Start,
  call: Invocation,
  text: string | undefined,
  settings: ShellSettings,
): void {
  const { name, isBash = false } = settings
  const shell: ScriptRun = {
    ...{ image, start, call, name, isBash },
    frames: [{ name: 'main', source: name }],
    started: new Map(),
    executed: [],
    awaited: new Set(),
    asksForCpu: false,
    hasSoughtInVain: false,
    run: (code, states, context) => runCode(shell, code, states, context),
  }
  const giveUp = (reason: string): unknown => start.flaws.push(unknownProgram(`${titleOfScript(shell)} ${reason}`))
  try {
    const script = parseScript(text)
    const state = firstState(call, settings)
    noteProgramVariables(state, text ?? '')
    if (script) rankEndings(shell, runCode(shell, script, [state], { isLast: true }))
    else giveUp('cannot be read as a shell script')
  } catch (error) {
    // Nesting can be deeper than the stack.
    if (!(error instanceof TooComplex || error instanceof RangeError)) throw error
    giveUp('is too long or too deeply nested to be followed')
  }
}

function firstState({ environment, folder, followsUnreadCode }: Invocation, settings: ShellSettings): State {
  const variables = new Map([...environment].map(([name, value]) => [name, { value, isExported: true }]))
  variables.set('IFS', { value: ' \t\n', isExported: false })
  return {
    variables,
    ownsVariables: true,
    functions: new Map(),
    hidden: [],
    args: settings.args,
    folder,
    succeeded: true,
    exitsOnError: settings.exitsOnError === true,
    exportsAll: false,
    followsUnreadCode: followsUnreadCode || settings.readsProfile === true,
    share: 1,
    refusals: 0,
    emptyInTest: [],
    output: '',
    background: [],
    programVariables: new Set(['PATH']),
  }
}
