import { standardPath, variableOf } from '../oci/environment.ts'
import { root } from '../rootfs/accounts.ts'
import type { FoundFile } from '../rootfs/file-system.ts'
import { isShell, launchOf } from '../rootfs/launchers.ts'
import { readShellScript, type ShellScript } from '../rootfs/shell.ts'
import { type Invocation, lessSure, programTitle, reportFailure } from './invocation.ts'
import { checkShell, loadBinary, reportIfForeign } from './loading.ts'
import { locate, noteFile, openProgram, userOf } from './look-up.ts'
import { absolute, commandOf, type TracedImage } from './trace.ts'

/** Linux follows five `#!` lines in a row. The rest leaves room for scripts that start others. */
const mostScripts = 12
const mostSteps = 500

/** Follows what the runtime, the kernel and the dynamic loader do to start an image, and each of `required`. */
export function traceStartUp(image: TracedImage, required: readonly string[]): void {
  const { config, files, trace } = image
  const { role, words } = commandOf(config)
  const folder = absolute('/', config.config?.WorkingDir ?? '')
  const path = variableOf(config, 'PATH') ?? standardPath
  const user = userOf(image)
  const start = {
    path,
    folder,
    user,
    certainty: 'sure',
    isMain: true,
    isDirect: true,
    isRequired: false,
    scripts: [],
  } as const
  if (files.find(folder))
    reportFailure(image, start, `the working directory ${folder} is a file`, 'Set `WORKDIR` to a folder.')
  if (words[0]) follow(image, { ...start, role, words })
  for (const name of required) follow(image, { ...start, role: 'required program', words: [name], isRequired: true })
  for (const name of ['/etc/passwd', ...words.slice(1)]) noteFile(image, name, files.find(absolute(folder, name)))
  // Scripts, health checks and `docker exec` need the shell, and it shows what the base image is for.
  const shell = files.find('/bin/sh')
  if (shell) checkShell(image, shell)
  else if (!words[0]) trace.unknowns.push('it has no entrypoint, command or shell')
}

function follow(image: TracedImage, call: Invocation): void {
  const [name = ''] = call.words
  if (++image.steps > mostSteps) return
  const found = openProgram(image, name, call)
  if (!found) return
  const { binary, script } = found.file
  const title = programTitle(call.role, name, found)
  if (binary && reportIfForeign(image, title, found, binary, call)) return
  image.trace.chain.push({ role: call.role, path: found.path })
  if (script !== undefined) followScript(image, title, found, script, call)
  else if (binary) {
    loadBinary(image, title, { found, binary, name }, call)
    followArguments(image, call)
  } else if (!call.isDirect) followShell(image, found.file.shell?.(), found, call.words.slice(1), call)
  else {
    const remedy =
      'A script needs `#!` as its first two bytes, with no byte-order mark. A download may have saved an error page or an archive.'
    const certainty = found.file.mayHaveHandler ? 'doubtful' : call.certainty
    reportFailure(
      image,
      { ...call, certainty },
      `${title} is neither a binary nor a script with #!`,
      remedy,
      found.path,
    )
  }
}

/** Linux takes all that follows the interpreter as one argument. */
function followScript(image: TracedImage, title: string, found: FoundFile, line: string, call: Invocation): void {
  const [, interpreter = '', argument = ''] = /^[ \t]*([^ \t]*)[ \t]*(.*?)[ \t]*$/s.exec(line) ?? []
  // Perl reads its own options from the line, and `env -S` splits it at any white space.
  const toleratesCr = /^-S/.test(argument) || (argument !== '' && /perl[\d.]*$/.test(interpreter))
  const fail = (text: string, remedy: string): undefined =>
    reportFailure(image, call, `${title} ${text}`, remedy, found.path)
  if (line.endsWith('\r') && !toleratesCr) {
    fail(
      'has Windows line ends, so its #! line ends in a carriage return',
      'Save it with LF line ends. In .gitattributes, `*.sh text eol=lf` keeps them.',
    )
    return
  }
  const isCircular = call.scripts.length >= mostScripts || call.scripts.some(({ path }) => path === found.path)
  // A script may start itself again, as another user say. Only a circle of #! lines has no end.
  if (isCircular && call.role === 'interpreter') fail('leads through too many scripts', 'Name a binary in its #! line.')
  if (!interpreter && call.isDirect) fail('names no interpreter after #!', 'Write one, such as #!/bin/sh.')
  if (isCircular || !interpreter) return
  const scripts = [...call.scripts, found]
  const words = [absolute(call.folder ?? '/', interpreter), ...(argument ? [argument] : [])]
  const before = image.trace.problems.length
  follow(image, { ...call, role: 'interpreter', words, isDirect: true, scripts })
  if (image.trace.problems.slice(before).some(({ level }) => level === 'error')) return
  const isPlainShell = isShell(launchOf(words)?.words[0] ?? interpreter)
  followShell(
    image,
    found.file.shell?.(),
    found,
    call.words.slice(1),
    isPlainShell ? call : { ...lessSure(call, 'likely'), path: undefined },
  )
}

/** What a launcher or a shell is told to run. */
function followArguments(image: TracedImage, call: Invocation): void {
  const [name = '', ...rest] = call.words
  const role = call.role === 'interpreter' ? call.role : 'command'
  const launch = launchOf(call.words)
  if (launch) {
    const user = launch.changesUser ? root : call.user
    follow(image, { ...call, role, words: launch.words, path: launch.path ?? call.path, user, isDirect: false })
  }
  if (!isShell(name) || role === 'interpreter') return
  const start = rest.findIndex((word, at) => !word.startsWith('-') && !/^-\w*o$/.test(rest[at - 1] ?? ''))
  const options = rest
    .slice(0, start)
    .filter((word) => /^-\w+$/.test(word))
    .join('')
  const [operand, ...args] = start < 0 ? [] : rest.slice(start)
  if (operand === undefined || options.includes('s')) return
  // A login or interactive shell reads its profile first.
  const readsProfile = /[li]/.test(options) || rest.includes('--login')
  const shell: Invocation = readsProfile ? { ...lessSure(call, 'likely'), path: undefined } : call
  if (options.includes('c')) {
    followShell(image, readShellScript(operand, options.includes('e')), undefined, args.slice(1), shell)
    return
  }
  const isHere = operand.includes('/') || image.files.find(absolute(call.folder ?? '/', operand))
  const file = openProgram(
    image,
    isHere && !operand.includes('/') ? `./${operand}` : operand,
    { ...shell, role: 'script' },
    'read',
  )
  if (!file || file.file.binary || call.scripts.length >= mostScripts) return
  image.trace.chain.push({ role: 'script', path: file.path })
  followShell(image, file.file.shell?.(), file, args, shell)
}

/** What a script plainly starts, with `args` as its arguments. `shell` is absent for a script in another language. */
function followShell(
  image: TracedImage,
  shell: ShellScript | undefined,
  file: FoundFile | undefined,
  args: readonly string[],
  outer: Invocation,
): void {
  const scripts = file ? [...outer.scripts, file] : outer.scripts
  const hasStartFile = variableOf(image.config, 'BASH_ENV') !== undefined
  const base = { ...(hasStartFile ? lessSure(outer, 'likely') : outer), role: 'command', isDirect: false, scripts }
  const commands = shell?.commands ?? []
  for (const { programs, passes, isDecisive, effects, knowsPath, folder, changesUser } of commands) {
    const isPlaceKnown = knowsPath && folder !== null && !hasStartFile
    const certainty = effects === 'installs' ? 'doubtful' : isDecisive && effects === 'none' ? 'sure' : 'likely'
    const call = {
      ...lessSure(base, certainty),
      path: knowsPath && !hasStartFile ? base.path : undefined,
      folder: folder === null || base.folder === undefined ? undefined : absolute(base.folder, folder),
      user: changesUser ? root : base.user,
      isMain: base.isMain && (isDecisive || passes === 'command'),
    }
    const lines = programs.map((program, at) =>
      passes === 'arguments' && at === programs.length - 1 ? [program, ...args] : [program],
    )
    for (const words of passes === 'command' && args[0] ? [...lines, args] : lines)
      follow(image, { ...lessSure(call, isPlaceKnown || words[0]?.startsWith('/') ? 'sure' : 'likely'), words })
  }
  // A wrapper that does not show what becomes of its arguments probably runs them.
  const given = file && args[0] && !commands.some(({ passes }) => passes) && locate(image, args[0], base)
  if (given && given.kind === 'file' && given.file.binary?.format === 'ELF') {
    const installs = commands.some(({ effects }) => effects === 'installs')
    follow(image, { ...lessSure(base, installs ? 'doubtful' : 'likely'), words: args, isMain: false })
  }
}
