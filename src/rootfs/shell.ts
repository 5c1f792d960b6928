import { posix } from 'node:path'
import { type Command, forEachChild, parse, type Statement, type SyntaxNode, type Word, type WordPart } from 'unbash'
import { launchOf, scriptArguments, unknownWord } from './launchers.ts'

/** What a shell script plainly starts. It holds no arguments, which may be secrets. */
export interface ShellScript {
  readonly commands: readonly ScriptCommand[]
  /** Whether it asks which CPU it runs on. */
  readonly picksCpu: boolean
}

export interface ScriptCommand {
  /** A program, then each that the one before it launches. None for a bare "$@". */
  readonly programs: readonly string[]
  /** What the script's own arguments become: the command after `programs`, or the arguments of the last of them. */
  readonly passes?: 'command' | 'arguments' | undefined
  /** Whether the script is sure to get here, and fails if this command does. */
  readonly isDecisive: boolean
  /** What the commands before it may have done to the image's files. */
  readonly effects: Effects
  /** Whether PATH is still the image's. */
  readonly knowsPath: boolean
  /** Where the script has moved to, relative to where it began; `null` if that is not known. */
  readonly folder: string | null
  readonly changesUser: boolean
}

export type Effects = 'none' | 'unknown' | 'installs'

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/))

const builtIns = words(`: . [ alias bg break builtin caller cd command compgen complete continue declare dirs disown
  echo enable eval exec exit export false fg getopts hash help history jobs kill let local logout mapfile popd printf
  pushd pwd read readarray readonly return set shift shopt source suspend test time times trap true type typeset ulimit
  umask unalias unset wait`)
/** Programs that cannot add, replace or mend another. */
const harmless = words(`basename cat chown chgrp date dirname expr getent grep hostname id ls mkdir nproc readlink
  realpath sleep stat touch tr cut head tail uname wc which whoami`)
const installers = words(`apk apt apt-get curl cp dnf dpkg git install ldconfig ln microdnf mount mv npm pip pip3 rpm
  rsync tar unzip update-alternatives wget yarn yum zypper`)
const tests = words('[ test command type which')
const mostCommands = 32

/** `exitsOnError` is the shell's option -e. `undefined` for text that does not parse. */
export function readShellScript(text: string, exitsOnError: boolean): ShellScript | undefined {
  try {
    const script = parse(text)
    if (script.errors?.length) return undefined
    const reader = new ScriptReader(exitsOnError)
    reader.readList(script.commands)
    return {
      commands: reader.commands,
      picksCpu: /\b(uname|arch|(HOST|MACH)TYPE|\w*ARCH|print-arch(itecture)?|cpuinfo)\b/.test(text),
    }
  } catch (error) {
    // Nesting can be deeper than the stack.
    if (!(error instanceof RangeError)) throw error
    return undefined
  }
}

/** Goes through a script in order, and notes what is still certain at each command. */
class ScriptReader {
  readonly commands: ScriptCommand[] = []
  readonly #functions = new Set<string>()
  #exitsOnError: boolean
  #effects: Effects = 'none'
  #knowsPath = true
  #folder: string | null = '.'
  #keepsArguments = true
  /** Whether a branch may have ended the script well, so that what follows may not run. */
  #mayHaveEnded = false
  #hasEnded = false
  #functionDepth = 0

  constructor(exitsOnError: boolean) {
    this.#exitsOnError = exitsOnError
  }

  /** The statements at the top level, which are the only ones that are sure to be reached. */
  readList(statements: readonly Statement[]): void {
    for (const [at, { command, background }] of statements.entries()) {
      const isLast = at === statements.length - 1
      if (this.#hasEnded) return
      if (background) this.#readNested(command)
      else if (command.type === 'Command') this.#readCommand(command, { isTop: true, isLast })
      else if (command.type === 'AndOr' && isLast && !command.operators.includes('||'))
        this.#readFinalChain(command.commands)
      else this.#readNested(command)
    }
  }

  /** `a && b` at a script's end fails if either does. After a test, the rest is a mere branch. */
  #readFinalChain(parts: readonly SyntaxNode[]): void {
    let isTop = true
    for (const part of parts) {
      isTop &&= part.type === 'Command' && !tests.has(part.name?.value ?? '')
      if (isTop && part.type === 'Command') this.#readCommand(part, { isTop, isLast: true })
      else this.#readNested(part)
    }
  }

  #readNested(node: SyntaxNode): void {
    if (node.type === 'Command') {
      this.#readCommand(node, { isTop: false, isLast: false })
      return
    }
    if (node.type === 'Assignment' && node.name === 'PATH') this.#knowsPath = false
    if (node.type === 'Redirect' && node.operator.includes('>') && !/^(\d|-|\/dev\/.*)$/.test(node.target?.value ?? ''))
      this.#note('unknown')
    if (node.type === 'Function') this.#functions.add(node.name.value)
    const depth = this.#functionDepth
    if (node.type === 'Function') this.#functionDepth++
    forEachChild(node, (child) => this.#readNested(child))
    this.#functionDepth = depth
  }

  #readCommand(command: Command, { isTop, isLast }: { isTop: boolean; isLast: boolean }): void {
    forEachChild(command, (child) => this.#readNested(child))
    if (!command.name) return
    const all = [command.name, ...command.args].map((word) => (word.type === 'Word' ? wordOf(word) : word.text))
    const isExec = all[0] === 'exec'
    const line = isExec ? all.slice(all[1] === '--' ? 2 : 1) : all
    const [name] = line
    if (name === undefined) return
    const isProgram = isExec || !(builtIns.has(name) || this.#functions.has(name))
    const isDecisive = isTop && !this.#mayHaveEnded && (isExec || isLast || this.#exitsOnError)
    if (isProgram && (isTop || isExec || line.includes(scriptArguments))) this.#add(line, isDecisive)
    if (isExec) this.#end(isTop)
    else if (isProgram) this.#note(effectsOf(posix.basename(name)))
    else this.#readBuiltIn(line, isTop)
  }

  #readBuiltIn([name, ...rest]: readonly string[], isTop: boolean): void {
    const [first = ''] = rest
    if (name === 'exit' && (isTop || !/^[1-9]\d*$/.test(first))) this.#end(isTop)
    if (name === 'cd' || name === 'pushd' || name === 'popd') {
      const isPlain =
        isTop && name === 'cd' && /^[\w./]/.test(first) && (this.#folder !== null || first.startsWith('/'))
      this.#folder = isPlain ? posix.join(first.startsWith('/') ? '/' : (this.#folder ?? ''), first) : null
    }
    if (name === 'set' && (/^\+\w*e/.test(first) || (first === '+o' && rest[1] === 'errexit')))
      this.#exitsOnError = false
    if (name === 'set' && isTop && (/^-\w*e/.test(first) || (first === '-o' && rest[1] === 'errexit')))
      this.#exitsOnError = true
    if (name === 'shift' || (name === 'set' && !/^[-+]\w/.test(first)) || (name === 'set' && rest.includes('--')))
      this.#keepsArguments &&= this.#functionDepth > 0
    if (rest.some((word) => /^PATH\b/.test(word))) this.#knowsPath = false
    if (
      name === '.' ||
      name === 'source' ||
      name === 'eval' ||
      name === 'alias' ||
      (name === 'command' && !/^-[vV]$/.test(first))
    ) {
      this.#note('unknown')
      this.#knowsPath = false
      this.#mayHaveEnded = true
    }
  }

  #add(start: readonly string[], isDecisive: boolean): void {
    const programs: string[] = []
    let [line, knowsPath, changesUser] = [start, this.#knowsPath, false]
    let passes: ScriptCommand['passes']
    for (
      let name = line[0];
      name && name !== unknownWord && !name.startsWith('-') && programs.length < 8;
      name = line[0]
    ) {
      if (name === scriptArguments) {
        passes = 'command'
        break
      }
      programs.push(name)
      const launch = launchOf(line)
      if (!launch) {
        passes = line.length === 2 && line[1] === scriptArguments ? 'arguments' : undefined
        break
      }
      line = launch.words
      knowsPath &&= launch.path === undefined
      changesUser ||= launch.changesUser === true
    }
    if ((programs.length === 0 && !passes) || this.commands.length >= mostCommands) return
    this.commands.push({
      programs,
      passes,
      isDecisive: isDecisive && (!passes || this.#keepsArguments),
      effects: this.#effects,
      knowsPath,
      folder: this.#folder,
      changesUser,
    })
  }

  #end(isTop: boolean): void {
    this.#mayHaveEnded = true
    this.#hasEnded = isTop
  }

  #note(effects: Effects): void {
    if (effects !== 'none' && this.#effects !== 'installs') this.#effects = effects
  }
}

function effectsOf(program: string): Effects {
  if (installers.has(program)) return 'installs'
  return harmless.has(program) ? 'none' : 'unknown'
}

function wordOf({ text, value, parts = [] }: Word): string {
  if (/^("?)\$(@|\{@\})\1$/.test(text)) return scriptArguments
  return parts.every(isLiteral) && !text.startsWith('~') ? value : unknownWord
}

function isLiteral(part: WordPart): boolean {
  return part.type === 'DoubleQuoted'
    ? part.parts.every(isLiteral)
    : part.type === 'Literal' || part.type === 'SingleQuoted'
}
