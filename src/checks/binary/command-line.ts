import { posix } from 'node:path'

/** A program with its arguments, and what its name is looked up by. */
export interface CommandLine {
  readonly words: readonly string[]
  readonly path: string
  readonly folder: string
}

const shells = /^(sh|ash|bash|dash)$/
const supervisors = /^(tini(-static)?|dumb-init|catatonit)$/
/** A shell runs these itself, and some of them change what the later words mean. */
const builtIns = /^(\.|cd|command|echo|eval|exit|export|false|kill|printf|pwd|set|source|test|time|trap|true)$/

/** What a program is certain to start, where its arguments say so plainly: `env`, `sh -c`, and the usual inits. */
export function nextCommand(command: CommandLine): CommandLine | undefined {
  const [program = '', ...rest] = command.words
  const name = posix.basename(program)
  if (name === 'env') return afterEnv({ ...command, words: rest })
  if (shells.test(name) && /^-[eux]*c$/.test(rest[0] ?? '')) return simpleCommand(rest[1] ?? '', command)
  if (!supervisors.test(name)) return undefined
  const start = rest[0]?.startsWith('-') ? rest.indexOf('--') + 1 || rest.length : 0
  return start < rest.length ? { ...command, words: rest.slice(start) } : undefined
}

function afterEnv(command: CommandLine): CommandLine | undefined {
  const [word, ...rest] = command.words
  if (word === undefined) return undefined
  if (word === '--') return afterEnv({ ...command, words: rest })
  if (word === '-u') return rest[0] === 'PATH' ? undefined : afterEnv({ ...command, words: rest.slice(1) })
  if (word.startsWith('-S')) return afterEnv({ ...command, words: [word.slice(2), ...rest].flatMap(wordsIn) })
  if (word.startsWith('-') || /[$"'\\]/.test(word)) return undefined
  if (!word.includes('=')) return command
  return afterEnv({
    ...command,
    words: rest,
    path: word.startsWith('PATH=') ? word.slice('PATH='.length) : command.path,
  })
}

/** Only a lone command: in a list or pipeline, another may stand in for one that fails. */
function simpleCommand(script: string, command: CommandLine): CommandLine | undefined {
  if (/[;&|(){}`\n]/.test(script.trim().replace(/\$\{\w+\}|\d?>&\d/g, '$'))) return undefined
  const words = wordsIn(script.trim().replace(/^exec\s/, ''))
  const [program = ''] = words
  return /^[\w./][\w./+-]*$/.test(program) && !builtIns.test(program) ? { ...command, words } : undefined
}

export function wordsIn(text: string): string[] {
  return text.split(/[ \t]+/).filter(Boolean)
}
