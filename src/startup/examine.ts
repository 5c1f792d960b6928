import type { FoundFile } from '../rootfs/file-system.ts'
import { fitOf } from '../rootfs/fit.ts'
import type { Binary } from '../rootfs/header.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { changesMadeBy } from './changing-commands.ts'
import { fitFlaw } from './cpu-fit.ts'
import { followExecline, followExeclineWord } from './execline.ts'
import { type Flaw, unknownProgram } from './facts.ts'
import { followInterpreter } from './interpreters.ts'
import { childCall, lineageOf, programTitle, type Start, standingOf } from './invocation.ts'
import { launchedBy } from './launchers.ts'
import { loadBinary } from './loading.ts'
import { excuseFor, locate, openProgram } from './look-up.ts'
import { followNpmScript } from './node.ts'
import { followProcfile } from './procfile.ts'
import { followS6, isOverlayWrapper } from './s6.ts'
import { followShell, isShell, noteOtherShell, runScriptFile } from './shell/command-line.ts'
import { followSupervisord } from './supervisord.ts'
import { absolute, type TracedImage } from './traced-image.ts'
import { isKnown, withEllipses } from './unknown.ts'

/** Linux follows this many `#!` lines in a row. */
const mostInterpreters = 5
const deepestStart = 40
const mostStarts = 5000

/** Each tells whether the program is one that it knows, and then follows what that runs. */
const followers = [followS6, followSupervisord, followProcfile, followNpmScript, followInterpreter, noteOtherShell]

/** Does what execve(2) would do with a command line, and follows what the program then starts. */
export function examine(image: TracedImage, start: Start): void {
  const { words, role, script } = start.call
  const [name = ''] = words
  const where = script ? ` of ${script.path}` : ''
  if (!isKnown(baseNameOf(name))) {
    start.flaws.push(
      unknownProgram(`the ${role} ${withEllipses(name)}${where} is named by a value that is known only when it runs`),
    )
    return
  }
  if (script && role === 'command' && /^(-|$)/.test(name)) {
    start.flaws.push(unknownProgram(`a command${where} is named by a variable that is empty`))
    return
  }
  if (image.starts.length > mostStarts || lineageOf(start).length > deepestStart) {
    start.flaws.push(unknownProgram(`the ${role} ${name}${where} comes after too many others to be followed`))
    return
  }
  if (followExeclineWord(image, start) || (isOverlayWrapper(image, start) && followArguments(image, start))) return
  const found = openProgram(image, start)
  if (found) examineFile(image, start, found)
  const isCertain = standingOf(start) !== 'optional'
  for (const change of changesMadeBy(image, start.call)) image.changes.add(change, baseNameOf(name), isCertain)
}

function examineFile(image: TracedImage, start: Start, found: FoundFile & { place: string }): void {
  const { words, role } = start.call
  const [name = ''] = words
  const title = programTitle(role, name, found)
  const { binary, script: shebang } = found.file
  if (binary) examineBinary(image, start, title, found, binary)
  else if (shebang !== undefined) examineScript(image, start, title, found, shebang)
  // Shells and execvp(3) take a file without #! for a shell script.
  else if (start.call.startedBy !== 'runtime' && role !== 'interpreter' && (found.file.text || found.file.isEmpty))
    runScriptFile(image, start, found, { name: found.place, args: words.slice(1) })
  else {
    const remedy =
      'A script needs `#!` as its first two bytes, with no byte-order mark. A download may have saved an error page or an archive.'
    const ofHandler = { text: 'the runtime or the host may have a handler for it', isExact: true }
    const excuse = found.file.mayHaveHandler ? ofHandler : excuseFor(image, start, 'content', [found.path])
    start.flaws.push({
      kind: 'unusable',
      text: `${title} is neither a binary nor a script with #!`,
      remedy,
      path: found.path,
      excuse,
    })
  }
}

function examineBinary(image: TracedImage, start: Start, title: string, found: FoundFile, binary: Binary): void {
  const { call } = start
  const misfit = fitFlaw(title, found, binary, image.platform)
  const isEmulated = call.mayHaveEmulator && (binary.format !== 'ELF' || image.emulates(binary.architecture))
  const excuse = misfit && image.changes.excuseFor('content', [found.path], start.changeCount)
  if (misfit && !isEmulated) start.flaws.push({ ...misfit, excuse })
  if (fitOf(binary, image.platform) === 'foreign') return
  start.load = () => loadBinary(image, start, title, { found, binary, name: found.path })
  followArguments(image, start)
}

/** What a program is told to run, if it is one that is known to run others. */
function followArguments(image: TracedImage, start: Start): boolean {
  const [name = '', ...args] = start.call.words
  if (baseNameOf(name) === 'busybox' && args[0]) {
    start.call = { ...start.call, words: args }
    return followArguments(image, start)
  }
  const launched = launchedBy(image, start)
  if (launched) image.follow(start, launched)
  else if (isShell(name)) followShell(image, start)
  else if (baseNameOf(name) === 'execlineb') followExecline(image, start)
  else return followers.some((follow) => follow(image, start))
  return true
}

/** Linux takes all that follows the interpreter on a `#!` line as one argument. */
function examineScript(
  image: TracedImage,
  start: Start,
  title: string,
  found: FoundFile & { place: string },
  line: string,
): void {
  const { call } = start
  const [, interpreter = '', argument = ''] = /^[ \t]*([^ \t]*)[ \t]*(.*?)[ \t]*$/s.exec(line) ?? []
  const defect = shebangDefect(start, interpreter, argument)
  if (defect) {
    const excuse = excuseFor(image, start, 'content', [found.path])
    start.flaws.push({
      kind: 'unusable',
      text: `${title} ${defect.text}`,
      remedy: defect.remedy,
      path: found.path,
      excuse,
    })
    return
  }
  // A script may start itself again, as another user say. A third time shows nothing new.
  if (call.role !== 'interpreter' && lineageOf(start).filter((each) => each.found?.path === found.path).length > 2)
    return
  const [, ...args] = call.words
  const script = call.words[0]?.includes('/') ? call.words[0] : found.place
  // A launcher or supervisor may be a script. What it starts is known without reading it.
  const isKnownProgram = !isShell(found.path) && followArguments(image, start)
  const operands = isKnownProgram ? [] : [script, ...args]
  const words = [absolute(call.folder, interpreter || '/bin/sh'), ...(argument ? [argument] : []), ...operands]
  const ofInterpreter = image.follow(start, {
    ...call,
    words,
    role: 'interpreter',
    script: found,
    mayHaveEmulator: undefined,
  })
  if (!isKnownProgram && !words.some(isShell) && ofInterpreter.found?.file.binary)
    followGivenProgram(image, start, found, args)
}

/** Why the kernel cannot follow a `#!` line. The text completes "the script …". */
function shebangDefect(start: Start, interpreter: string, argument: string): Pick<Flaw, 'text' | 'remedy'> | undefined {
  // Perl reads its own options from the line, and `env -S` splits it at any white space.
  const toleratesCr = argument.startsWith('-S') || (argument !== '' && /perl[\d.]*$/.test(interpreter))
  if ((argument || interpreter).endsWith('\r') && !toleratesCr) {
    const remedy = 'Save it with LF line ends. In .gitattributes, `*.sh text eol=lf` keeps them.'
    return { text: 'has Windows line ends, so its #! line ends in a carriage return', remedy }
  }
  const isScriptAsInterpreter = ({ call, found }: Start): boolean => call.role === 'interpreter' && !found?.file.binary
  if (lineageOf(start).slice(0, mostInterpreters).every(isScriptAsInterpreter))
    return { text: 'leads through too many scripts', remedy: 'Name a binary in its #! line.' }
  if (!interpreter && start.call.startedBy === 'runtime')
    return { text: 'names no interpreter after #!', remedy: 'Write one, such as #!/bin/sh.' }
  return undefined
}

/** A wrapper in another language than the shell's probably runs the program that it is given. */
function followGivenProgram(image: TracedImage, start: Start, script: FoundFile, args: readonly string[]): void {
  const [name] = args
  const given = name && isKnown(name) ? locate(image, name, start.call) : undefined
  if (given?.kind === 'file' && given.file.binary?.format === 'ELF' && !image.emulates(given.file.binary.architecture))
    image.follow(start, { ...childCall(start, args), script }, 'alternative')
}
