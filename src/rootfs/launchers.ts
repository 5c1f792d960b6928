import { posix } from 'node:path'

/** Stands in a command line for a script's own arguments. */
export const scriptArguments = '\0@'
/** Stands for a word that is known only when the script runs. */
export const unknownWord = '\0?'

/** The command that a launcher starts. */
export interface Launch {
  readonly words: readonly string[]
  /** Set if the launcher gives it another PATH. */
  readonly path?: string | undefined
  readonly changesUser?: boolean
}

const inits = /^(tini(-static)?|dumb-init|catatonit|docker-init)$/
const userSwitches = /^(gosu|su-exec|s6-setuidgid)$/

export function isShell(program: string): boolean {
  return /^(sh|ash|bash|dash)$/.test(posix.basename(program))
}

/** What a program is certain to start, where its arguments say so plainly: `env`, the usual inits, `gosu` and its like. */
export function launchOf([program = '', ...rest]: readonly string[]): Launch | undefined {
  const name = posix.basename(program)
  if (name === 'env') return afterEnv([...rest])
  if (name === 'nohup') return commandIn(rest)
  if (userSwitches.test(name)) return rest[0] === scriptArguments ? undefined : commandIn(rest.slice(1), true)
  if (name === 'setpriv')
    return commandIn(rest.slice(rest.findIndex((word) => !/^--(\w[\w-]*=.*|\w+-groups|)$/s.test(word))), true)
  if (name === 's6-overlay-suexec') return rest.at(-1) === scriptArguments ? commandIn(rest.slice(-1), true) : undefined
  if (!inits.test(name)) return undefined
  return commandIn(rest[0]?.startsWith('-') ? rest.slice(rest.indexOf('--') + 1 || rest.length) : rest)
}

function commandIn(words: readonly string[], changesUser = false): Launch | undefined {
  return words[0] && words[0] !== unknownWord && !words[0].startsWith('-') ? { words, changesUser } : undefined
}

function afterEnv(words: string[]): Launch | undefined {
  let path: string | undefined
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '-u') {
      if (words.shift() === 'PATH') return undefined
    } else if (word.startsWith('-S')) words.unshift(...word.slice(2).split(/\s+/).filter(Boolean))
    else if (word === '--') continue
    else if (word.startsWith('-') || /[$"'\\]/.test(word) || word === unknownWord) return undefined
    else if (!word.includes('=')) return { words: [word, ...words], path }
    else if (word.startsWith('PATH=')) path = word.slice('PATH='.length)
  }
  return undefined
}
