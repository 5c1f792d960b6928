import { quote } from '../../base/text.ts'
import type { ImageConfig } from '../../oci/config.ts'
import { type CommandLine, nextCommand, wordsIn } from './command-line.ts'
import { standardPath, variableOf } from './environment.ts'
import type { FileSystem, FoundFile } from './file-system.ts'
import type { Binary } from './header.ts'

/** A binary that starting the image depends on. */
export interface Program {
  readonly role: string
  /** Such as "the entrypoint /app". */
  readonly title: string
  readonly binary: Binary
  readonly found: FoundFile
}

/** What was learnt so far. It stays true when a later layer cannot be read. */
export interface Trace {
  readonly programs: Program[]
  /** Each a clause that says what could not be followed. */
  readonly unknowns: string[]
}

const mostSteps = 10

export function commandOf({ config }: ImageConfig): { role: string; words: string[] } {
  // An entrypoint of one empty word is how a base image's is cleared.
  const entrypoint = config?.Entrypoint?.some(Boolean) ? config.Entrypoint : []
  return { role: entrypoint.length > 0 ? 'entrypoint' : 'command', words: [...entrypoint, ...(config?.Cmd ?? [])] }
}

/** Follows what a Unix kernel would load to start the image, and then the shell. */
export async function traceStartUp(config: ImageConfig, files: FileSystem, trace: Trace): Promise<void> {
  const { role, words } = commandOf(config)
  const path = variableOf(config, 'PATH') ?? standardPath
  const folder = absolute('/', config.config?.WorkingDir ?? '')
  const tracer = new Tracer(files, trace)
  if (words[0]) await tracer.follow(role, { words, path, folder })
  // Scripts, health checks and `docker exec` need the shell, and it shows what the base image is for.
  if (await files.find('/bin/sh')) await tracer.follow('shell', { words: ['/bin/sh'], path, folder })
  else if (!words[0]) trace.unknowns.push('it has no entrypoint, command or shell')
}

/** Not `posix.resolve`, which would drop `link/..` without following the link. */
function absolute(folder: string, path: string): string {
  return path.startsWith('/') ? path : `${folder}/${path}`
}

class Tracer {
  readonly #files: FileSystem
  readonly #trace: Trace

  constructor(files: FileSystem, trace: Trace) {
    this.#files = files
    this.#trace = trace
  }

  async follow(role: string, command: CommandLine, steps = 0): Promise<void> {
    const [name = ''] = command.words
    const found = await this.#locate(name, command)
    const title = `the ${role} ${quote(name)}`
    if (!found) return this.#unknown(`${title} is not ${name.includes('/') ? 'in the image' : 'on its PATH'}`)
    if (steps > mostSteps) return this.#unknown(`${title} leads through too many scripts`)
    const { binary, script } = found.file
    const [interpreter, ...options] = wordsIn(script ?? '')
    if (interpreter) {
      const words = [absolute(command.folder, interpreter), ...options]
      return this.follow('interpreter', { ...command, words }, steps + 1)
    }
    if (!binary) return this.#unknown(`${title} is neither a binary nor a script with #!`)
    this.#trace.programs.push({ role, title: titleOf(role, name, found), binary, found })
    if (binary.interpreter) await this.#load(absolute(command.folder, binary.interpreter), found)
    const next = nextCommand(command)
    if (next) await this.follow(role === 'interpreter' ? role : 'command', next, steps + 1)
  }

  async #load(loader: string, program: FoundFile): Promise<void> {
    const found = await this.#files.find(loader)
    const [role, binary] = ['dynamic loader', found?.file.binary]
    if (found && binary) this.#trace.programs.push({ role, title: titleOf(role, loader, found), binary, found })
    else this.#unknown(`${program.path} needs the dynamic loader ${quote(loader)}, which is not in the image`)
  }

  async #locate(name: string, { path, folder }: CommandLine): Promise<FoundFile | undefined> {
    if (name.includes('/')) return this.#files.find(absolute(folder, name))
    for (const directory of path.split(':')) {
      const found = await this.#files.find(`${absolute(folder, directory)}/${name}`)
      if (found?.file.executable) return found
    }
    return undefined
  }

  #unknown(clause: string): void {
    this.#trace.unknowns.push(clause)
  }
}

function titleOf(role: string, name: string, { path }: FoundFile): string {
  return `the ${role} ${name}${name === path ? '' : ` (${path})`}`
}
