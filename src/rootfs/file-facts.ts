import type { Bytes } from '../base/bytes.ts'
import { enforce, limits } from '../base/limits.ts'
import type { TarEntry } from '../base/tar.ts'
import { remember } from '../base/tasks.ts'
import { parseAccounts } from './accounts.ts'
import { readElf } from './elf.ts'
import type { FileBuffer } from './file-buffer.ts'
import { headerSize, readBinary } from './header.ts'
import { isTextWanted, isWorthKeeping } from './kept-texts.ts'
import { type LayerFile, parentOf, type RegularFile } from './layer-files.ts'
import { longestText, type TextSpool } from './text-spool.ts'

/** As much of a `#!` line as Linux reads. */
const longestScriptLine = 256
const longestList = 4 * 1024 * 1024
const nothing = Buffer.alloc(0)

const loaderSettings = /(^|\/)etc\/(ld\.so\.(cache|conf|conf\.d\/[^/]+)|ld-musl-[^/]+\.path)$/

type Facts = Omit<RegularFile, 'kind' | 'access'>

/** Reads of each file in a layer what matters to starting a program. */
export class FactReader {
  readonly #buffer: FileBuffer
  readonly #spool: TextSpool
  readonly #description: string
  /** A layer may have very many files, of which most are alike. */
  readonly #shared = new Map<string, LayerFile>()
  #factSize = 0

  constructor(buffer: FileBuffer, spool: TextSpool, description: string) {
    this.#spool = spool
    this.#buffer = buffer
    this.#description = description
  }

  async describe(entry: TarEntry): Promise<LayerFile> {
    const { type, linkTarget, uid, gid } = entry
    if (type === 'symlink' || type === 'link') return { kind: type === 'link' ? 'hardlink' : type, target: linkTarget }
    // A device or pipe cannot be run.
    const mode = entry.mode & (type === 'other' ? 0o666 : 0o7777)
    const facts = type === 'file' ? await this.#factsOf(entry) : undefined
    const file: LayerFile = { kind: type === 'directory' ? type : 'file', access: { mode, uid, gid }, ...facts }
    if (!facts || facts.isEmpty) return remember(this.#shared, `${type} ${mode} ${uid} ${gid} ${!facts}`, () => file)
    this.#factSize += JSON.stringify(facts).length
    enforce(limits.layerFacts, this.#factSize, this.#description)
    return file
  }

  async #factsOf({ name, size, mode, content }: TarEntry): Promise<Facts | undefined> {
    if (size === 0) return { isEmpty: true }
    const chunks = content[Symbol.asyncIterator]()
    const start = await startOf(chunks, Math.min(size, headerSize))
    const rest: Bytes = { [Symbol.asyncIterator]: () => chunks }
    const binary = readBinary(start)
    if (binary?.format === 'ELF')
      return { binary: { ...binary, ...readElf(await this.#buffer.hold(start, rest, size)) } }
    if (binary) return { binary }
    const whole = async (): Promise<Buffer> => (await this.#buffer.hold(start, rest, size)).read(0, size)
    const script =
      start[0] === 0x23 && start[1] === 0x21
        ? start.toString('utf8', 2, longestScriptLine).split(/[\n\0]/)[0]
        : undefined
    const list = name.endsWith('passwd') ? 'passwd' : name.endsWith('group') ? 'group' : undefined
    if (script === undefined && size <= longestList) {
      if (list) return { accounts: parseAccounts(String(await whole()), list) }
      if (loaderSettings.test(name))
        return { libraryFolders: foldersIn(String(await whole()), name.endsWith('.cache')) }
    }
    if (mode & 0o111 && /^(\0asm|PK)/.test(start.toString('latin1', 0, 4))) return { mayHaveHandler: true }
    const isWanted = size <= longestText && isTextWanted(name, script) && !start.subarray(0, headerSize).includes(0)
    const bytes = isWanted ? await whole() : undefined
    const text = bytes && isWorthKeeping(name, bytes) ? await this.#spool.add(bytes) : undefined
    return text || script !== undefined ? { script, text } : undefined
  }
}

/** At least `length` bytes. Nearly always one chunk holds them, and a copy for every file would keep the collector busy. */
async function startOf(chunks: AsyncIterator<Uint8Array>, length: number): Promise<Buffer> {
  let start: Buffer = nothing
  while (start.length < length) {
    const { done, value } = await chunks.next()
    if (done) break
    start =
      start === nothing ? Buffer.from(value.buffer, value.byteOffset, value.length) : Buffer.concat([start, value])
  }
  return start
}

/** The settings of both loaders list folders. glibc's cache lists the libraries in them. */
function foldersIn(text: string, isCache: boolean): string[] {
  const paths = text.split(/[\0\s:,]+/).filter((word) => word.startsWith('/'))
  return [...new Set(isCache ? paths.map(parentOf) : paths)].slice(0, 256)
}
