// Programs that set something up, and then execute the command in their arguments.
import { countLeading } from '../base/collections.ts'
import { splitWords } from '../base/words.ts'
import { parseVariable } from '../oci/environment.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { type CommandOptions, optionValue, readOptions } from './command-options.ts'
import { childCall, type Invocation, type Start, withVariables } from './invocation.ts'
import { absolute, type TracedImage } from './traced-image.ts'
import { unknown } from './unknown.ts'
import { userNamed } from './users.ts'

interface Syntax {
  /** The options that take a value. */
  readonly withValue?: string
  /** How many operands come before the command. */
  readonly skips?: number
  /** Where the user is named: in the first operand, or in one of these options. */
  readonly user?: 'operand' | readonly string[]
  /** Set if it reads variables from files. */
  readonly setsVariables?: boolean
}

const init: Syntax = { withValue: 'p e r t rewrite' }
const userSwitch: Syntax = { skips: 1, user: 'operand' }

const launchers = new Map<string, Syntax>([
  ...['tini', 'dumb-init', 'catatonit', 'docker-init'].map((name) => [name, init] as const),
  ...['gosu', 'su-exec', 'setuidgid', 's6-setuidgid', 'setuser'].map((name) => [name, userSwitch] as const),
  ...['nohup', 'setsid', 's6-setsid', 'with-contenv', 'fixuid', 'authbind'].map((name) => [name, {}] as const),
  [
    'setpriv',
    { withValue: 'reuid regid ruid rgid euid egid groups inh-caps ambient-caps bounding-set', user: ['reuid', 'euid'] },
  ],
  ['chpst', { withValue: 'u U b e / n l L m d o p f c', user: ['u'] }],
  ['sudo', { withValue: 'u user g group', user: ['u', 'user'] }],
  ['runuser', { withValue: 'u user g group', user: ['u', 'user'] }],
  ['chroot', { withValue: 'userspec groups', skips: 1, user: ['userspec'] }],
  ['nice', { withValue: 'n adjustment' }],
  ['ionice', { withValue: 'c n class classdata' }],
  ['stdbuf', { withValue: 'i o e' }],
  ['numactl', { withValue: 'i m N C p' }],
  ['taskset', { skips: 1 }],
  ['timeout', { withValue: 's k signal kill-after', skips: 1 }],
  ['s6-applyuidgid', { withValue: 'u g G', user: ['u', 'U'] }],
  ['s6-envuidgid', { withValue: 'D', skips: 1 }],
  ['s6-envdir', { withValue: 'c', skips: 1, setsVariables: true }],
  ['s6-softlimit', { withValue: 'a c d f l m o p r s t' }],
  ['s6-notifyoncheck', { withValue: '3 s T t w n c' }],
])

/** What a launcher executes. `undefined` for any other program, and for a launcher that is given no command. */
export function launchedBy(image: TracedImage, start: Start): Invocation | undefined {
  const [program = '', ...args] = start.call.words
  // Releases of inits are often installed under their download's name, such as tini-static-amd64.
  const name = baseNameOf(program).replace(/^(?:\w+-)?(tini|dumb-init|gosu)(?:[-_].*)?$/, '$1')
  // The interpreter of a script may stand behind a launcher in its #! line.
  const call = { ...childCall(start, []), role: start.call.role === 'interpreter' ? 'interpreter' : 'command' } as const
  const launched = launchOf(image, name, args, call)
  return launched?.words[0] ? launched : undefined
}

function launchOf(image: TracedImage, name: string, args: readonly string[], call: Invocation): Invocation | undefined {
  if (name === 'env') return afterEnv(args, call)
  if (name === 'su' || (name === 'runuser' && !args.some((word) => /^(-u|--user)/.test(word))))
    return afterSu(image, args, call)
  if (name === 'capsh') return afterCapsh(image, args, call)
  // Erlang's launcher finds the virtual machine through the variable that `erl` has set.
  if (name === 'erlexec') return { ...call, words: [`${call.environment.get('BINDIR') ?? unknown}/beam.smp`] }
  const syntax = launchers.get(name)
  if (!syntax) return undefined
  const given = readOptions(args, syntax.withValue)
  // Another root has other files.
  if (name === 'chroot' && given.operands[0] !== '/') return { ...call, words: [unknown] }
  const userName = userIn(given, syntax)
  const launched = {
    ...call,
    words: given.operands.slice(syntax.skips ?? 0),
    user: userName === undefined ? call.user : userNamed(image, userName || unknown),
    followsUnreadCode: call.followsUnreadCode || syntax.setsVariables === true,
  }
  return name === 'sudo' ? afterAssignments(launched.words, launched) : launched
}

function userIn(given: CommandOptions, { user }: Syntax): string | undefined {
  return user === 'operand' ? given.operands[0] : optionValue(given, ...(user ?? []))
}

function afterEnv(args: readonly string[], call: Invocation): Invocation {
  // The kernel passes all that follows `env` in a #! line as one argument, which -S splits.
  const [first = '', ...rest] = args
  const expanded = first.replace(/\$\{\w+\}/g, unknown)
  const given = readOptions(
    first.startsWith('-S') ? [...splitWords(expanded.slice(2)), ...rest] : args,
    'u unset C chdir',
  )
  const isCleared = optionValue(given, 'i', 'ignore-environment') !== undefined || given.operands[0] === '-'
  const environment = new Map(isCleared ? [] : call.environment)
  environment.delete(optionValue(given, 'u', 'unset') ?? '')
  const folder = optionValue(given, 'C', 'chdir')
  const operands = given.operands.slice(given.operands[0] === '-' ? 1 : 0)
  return afterAssignments(operands, {
    ...call,
    environment,
    folder: folder ? absolute(call.folder, folder) : call.folder,
  })
}

function afterAssignments(words: readonly string[], call: Invocation): Invocation {
  const commandAt = countLeading(words, (word) => word.includes('='))
  const variables = words.slice(0, commandAt).map(parseVariable)
  return withVariables({ ...call, words: words.slice(commandAt) }, variables)
}

/** What follows `--` goes to bash. */
function afterCapsh(image: TracedImage, args: readonly string[], call: Invocation): Invocation | undefined {
  const end = args.indexOf('--')
  const userName = optionValue(readOptions(args), 'user')
  const user = userName === undefined ? call.user : userNamed(image, userName)
  return end < 0 ? undefined : { ...call, words: ['/bin/bash', ...args.slice(end + 1)], user }
}

function afterSu(image: TracedImage, args: readonly string[], call: Invocation): Invocation | undefined {
  const given = readOptions(args, 'c command s shell g group', { isPermuted: true })
  const command = optionValue(given, 'c', 'command')
  if (command === undefined) return undefined
  const [userName = 'root', ...operands] = given.operands.filter((word) => word !== '-')
  const isLogin = given.operands.includes('-') || optionValue(given, 'l', 'login') !== undefined
  return {
    ...call,
    words: [optionValue(given, 's', 'shell') ?? '/bin/sh', '-c', command, ...operands],
    user: userNamed(image, userName),
    folder: isLogin ? unknown : call.folder,
    followsUnreadCode: call.followsUnreadCode || isLogin,
  }
}
