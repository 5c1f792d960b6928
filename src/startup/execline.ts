// execline scripts are one command line, in which each program executes the rest: https://skarnet.org/software/execline/
import { splitWords } from '../base/words.ts'
import { baseNameOf } from '../rootfs/layer-files.ts'
import { optionValue, readOptions } from './command-options.ts'
import { type Standing, unknownProgram, weakerOf } from './facts.ts'
import { childCall, type Invocation, type Start, withVariables } from './invocation.ts'
import { locate, openScript } from './look-up.ts'
import { absolute, type TracedImage, textOf } from './traced-image.ts'
import { unknown } from './unknown.ts'

/** After its options, each takes this many words and then this many blocks. */
interface Syntax {
  readonly withValue?: string
  readonly words?: number
  readonly blocks?: readonly Standing[]
}

const named = (names: string, syntax: Syntax): [string, Syntax][] => names.split(' ').map((name) => [name, syntax])

const syntaxes = new Map<string, Syntax>([
  ...named('emptyenv elgetpositionals shift', { withValue: 'n b P' }),
  ...named('exec', { withValue: 'a' }),
  ...named('cd execline-cd posix-cd umask execline-umask fdclose unexport elgetopt getpid getcwd envfile', {
    words: 1,
  }),
  ...named('fdmove fdswap export heredoc piperw redirfd', { words: 2 }),
  ...named('importas define elglob', { withValue: 'D d', words: 2 }),
  ...named('foreground background', { blocks: ['step'] }),
  ...named('pipeline', { blocks: ['branch step'] }),
  ...named('if', { withValue: 'x', blocks: ['optional'] }),
  ...named('ifelse', { blocks: ['optional', 'alternative'] }),
  ...named('ifthenelse', { blocks: ['optional', 'optional', 'optional'] }),
  ...named('backtick', { withValue: 'D', words: 1, blocks: ['optional'] }),
  ...named('multisubstitute trap wait', { withValue: 't', blocks: [] }),
])

/** Their command lines are not followed. */
const unreadWords = /^(case|forx|forbacktickx|forstdin|ifte|loopwhilex|multidefine|runblock|tryexec|withstdinas)$/

/** For `execlineb FILE` and `execlineb -c TEXT`. */
export function followExecline(image: TracedImage, start: Start): void {
  const given = readOptions(start.call.words.slice(1), 'c S s')
  const [operand, ...args] = given.operands
  const line = optionValue(given, 'c')
  if (line !== undefined) followExeclineText(image, start, childCall(start, given.operands), line)
  const script = operand === undefined || line !== undefined ? undefined : openScript(image, start, operand)
  const text = textOf(script?.found)
  if (script && text !== undefined)
    followExeclineText(image, script.start, { ...childCall(start, args), script: script.found }, text)
}

/** Whether the program is a word of execline, which a shell or a launcher may execute too, as in `exec cd /app app`. */
export function followExeclineWord(image: TracedImage, start: Start): boolean {
  const { call } = start
  const [name = ''] = call.words
  if (!syntaxes.has(baseNameOf(name)) || image.pathsNamed('execlineb').length === 0) return false
  const found = locate(image, name, call)
  if (found.kind === 'file' ? !found.path.includes('execline') : call.startedBy === 'shell') return false
  followChain(image, start, childCall(start, call.words), 'main')
  return true
}

/** `call.words` are the script's arguments. */
export function followExeclineText(
  image: TracedImage,
  parent: Start,
  call: Invocation,
  text: string,
  standing: Standing = 'main',
): void {
  const words = splitWords(text.replace(/(^|\s)#.*/g, '$1').replaceAll('\\\n', ' ')).flatMap((word) => {
    if (/^\$(@|\{@\})$/.test(word)) return call.words
    return word.replace(/\$\{?([1-9])\}?/g, (_all, place: string) => call.words[Number(place) - 1] ?? '')
  })
  followChain(image, parent, { ...call, words }, standing)
}

function followChain(image: TracedImage, parent: Start, first: Invocation, standing: Standing): void {
  let call = first
  while (call.words[0] && image.commandsLeft-- > 0) {
    const [program, ...args] = call.words
    const name = baseNameOf(program)
    const syntax = syntaxes.get(name)
    if (name === 'exit' || name === 'eltest') return
    if (unreadWords.test(name)) {
      const text = `${call.script?.path ?? 'an execline script'} uses ${name}, which is not followed`
      image.add(parent, call, standing).flaws.push(unknownProgram(text))
      return
    }
    if (!syntax) {
      image.follow(parent, call, standing)
      return
    }
    const { operands, options } = readOptions(args, syntax.withValue)
    // `importas -S NAME` is short for `importas NAME NAME`.
    const count = name === 'importas' && options.has('S') ? 1 : (syntax.words ?? 0)
    const given = operands.slice(0, count)
    const rest = operands.slice(count)
    const blocks = syntax.blocks?.length === 0 ? [takeBlock(rest)] : []
    for (const each of syntax.blocks ?? []) {
      const block = takeBlock(rest)
      // A last block, as in `foreground { app }`, is what the script ends with.
      followChain(image, parent, { ...call, words: block }, weakerOf(standing, rest.length === 0 ? 'main' : each))
    }
    call = afterWord(name, given, options.get('D'), {
      ...call,
      words: blocks.length > 0 ? withUnknownValues(rest) : rest,
    })
  }
}

/** Takes `{ … }` from the start of `words`. */
function takeBlock(words: string[]): string[] {
  if (words[0] !== '{') return []
  let depth = 0
  const end = words.findIndex((word) => {
    depth += word === '{' ? 1 : word === '}' ? -1 : 0
    return depth === 0
  })
  return words.splice(0, end < 0 ? words.length : end + 1).slice(1, -1)
}

/** What a word changes for the rest of the command line. */
function afterWord(
  name: string,
  [first = '', second]: readonly string[],
  fallback: string | undefined,
  call: Invocation,
): Invocation {
  const substitute = (value: string): Invocation => ({
    ...call,
    words: call.words.map((word) => word.replaceAll(`\${${first}}`, () => value).replaceAll(`$${first}`, () => value)),
  })
  if (name.endsWith('cd')) return { ...call, folder: absolute(call.folder, first) }
  if (name === 'export') return withVariables(call, [[first, second ?? '']])
  if (name === 'define') return substitute(second ?? '')
  if (name === 'importas') return substitute(call.environment.get(second ?? first) ?? fallback ?? unknown)
  if (name === 'envfile') return { ...call, followsUnreadCode: true }
  if (/^(backtick|elglob|getpid|getcwd)$/.test(name)) return withVariables(substitute(unknown), [[first, unknown]])
  return call
}

function withUnknownValues(words: readonly string[]): string[] {
  return words.map((word) => word.replace(/\$(\w+|\{\w+\})/g, unknown))
}
