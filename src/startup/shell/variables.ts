import { unknown } from '../unknown.ts'
import type { Scope } from './script-run.ts'

/** The shell or the runtime sets these, to values that the image does not tell. */
const setAtRunTime =
  /^(HOME|HOSTNAME|RANDOM|SECONDS|LINENO|PPID|OLDPWD|SHLVL|(OS|HOST|MACH)TYPE|BASH(PID|_VERS\w+|_REMATCH)?|PIPESTATUS|SHELL(OPTS)?|E?UID|GROUPS|[$_-])$/

/** Stands for the process IDs of the programs in the background, by their order. */
export const firstProcessId = 1000

/** The value of a variable or special parameter. `undefined` if it is not set. */
export function variableValue({ shell, state }: Scope, name: string): string | readonly string[] | undefined {
  const { args, background, succeeded } = state
  if (name === '0') return state.variables.get('BASH_ARGV0')?.value ?? shell.name
  if (/^\d+$/.test(name)) return args.slice(0, Number(name)).includes(unknown) ? unknown : args[Number(name) - 1]
  if (name === '@' || name === '*') return args
  if (name === '#') return args.includes(unknown) ? unknown : String(args.length)
  if (name === '?') return succeeded === undefined ? unknown : succeeded ? '0' : '1'
  if (name === '!') return background.length > 0 ? String(firstProcessId + background.length - 1) : unknown
  if (name === 'PWD') return state.folder
  if (name === 'BASH_SOURCE') return shell.frames.map(({ source }) => source)
  if (name === 'FUNCNAME') return shell.frames.length > 1 ? shell.frames.map((frame) => frame.name) : undefined
  const variable = state.variables.get(name)
  if (variable) return variable.value
  if (shell.isBash && (name === 'UID' || name === 'EUID')) return String(shell.call.user.uid)
  if (/^(HOST|MACH)TYPE$/.test(name)) shell.asksForCpu = true
  return state.followsUnreadCode || setAtRunTime.test(name) ? unknown : undefined
}

/** An array stands for its first item. */
export function variableText(scope: Scope, name: string): string | undefined {
  const value = variableValue(scope, name)
  return typeof value === 'object' ? value[0] : value
}
