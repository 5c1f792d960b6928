// Reads what the kernel and the dynamic loader read of an ELF file: https://gabi.xinuos.com/elf/
// The bytes are anyone's, so every offset is checked, and every count and chain has a limit.

/** A file that can be read at any offset. `read` gives fewer bytes where the file ends, or a part of it was not kept. */
export interface RandomAccess {
  readonly size: number
  read(offset: number, length: number): Buffer
}

/** What the loader needs to link a program or library. */
export interface Linking {
  readonly needed: readonly string[]
  readonly soname?: string | undefined
  readonly rpath?: string | undefined
  readonly runpath?: string | undefined
  /** The symbol versions that it needs of each library. Weak ones do not count. */
  readonly versionNeeds: readonly (readonly [library: string, versions: readonly string[]])[]
  /** The symbol versions that it defines. */
  readonly versions: readonly string[]
}

export interface ElfFacts {
  /** The dynamic loader of a program. */
  readonly interpreter?: string | undefined
  readonly linking?: Linking | undefined
  /** The level of 32-bit ARM or x86-64 that it says it needs: 7 for ARMv7, 3 for x86-64-v3. */
  readonly cpuLevel?: number | undefined
  /** Set if Go's build settings name that level. A linker's mark also counts code that asks the CPU before it runs. */
  readonly isLevelFromGo?: boolean | undefined
  readonly isAlignedFor4k?: boolean | undefined
  /** Set if its headers cannot be followed. Nothing else is known then. */
  readonly isMalformed?: boolean | undefined
}

interface Segment {
  readonly type: number
  readonly offset: number
  readonly address: number
  readonly size: number
  readonly align: number
}

const PT = { load: 1, dynamic: 2, interp: 3, note: 4, gnuProperty: 0x6474e553 }
const DT = {
  needed: 1,
  strtab: 5,
  strsz: 10,
  soname: 14,
  rpath: 15,
  runpath: 29,
  verdef: 0x6ffffffc,
  verneed: 0x6ffffffe,
}
const EM = { arm: 40, amd64: 62 }
const x86IsaNeeded = 0xc0008002
const weakVersion = 2
const most = { segments: 256, sections: 1024, dynamic: 4096, text: 64 * 1024, string: 4096 }

class Malformed extends Error {}

/** `file` starts with an ELF identification. */
export function readElf(file: RandomAccess): ElfFacts {
  return attempt(() => new ElfReader(file).facts()) ?? { isMalformed: true }
}

/** For the start of a file alone, where linkers put the loader's name. */
export function interpreterIn(start: Buffer): string | undefined {
  return attempt(() => new ElfReader(inMemory(start)).interpreter())
}

export function dynamicOffsetIn(start: Buffer): number | undefined {
  return attempt(() => new ElfReader(inMemory(start)).segment(PT.dynamic)?.offset)
}

export function inMemory(bytes: Buffer): RandomAccess {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) }
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof Malformed)) throw error
    return undefined
  }
}

class ElfReader {
  readonly #file: RandomAccess
  readonly #header: Buffer
  readonly #isBigEndian: boolean
  /** The size of an address, in bytes. */
  readonly #word: number
  readonly #segments: Segment[]
  #textLeft = most.text

  constructor(file: RandomAccess) {
    this.#file = file
    const [wordClass, order] = file.read(4, 2)
    const word = wordClass === 2 ? 8 : 4
    this.#word = word
    this.#isBigEndian = order === 2
    this.#header = this.#bytes(0, 40 + 3 * word)
    this.#segments = this.#table(24 + word, 30 + 3 * word, most.segments).map((entry) => ({
      type: this.#number(entry, 0, 4),
      offset: this.#number(entry, word, word),
      address: this.#number(entry, 2 * word, word),
      size: this.#number(entry, 4 * word, word),
      align: this.#number(entry, word === 8 ? 48 : 28, word),
    }))
  }

  facts(): ElfFacts {
    const loads = this.#segments.filter(({ type }) => type === PT.load)
    const isCutOff = loads.some(({ offset, size }) => size > 0 && offset + size > this.#file.size)
    if (loads.length === 0 || isCutOff) throw new Malformed()
    return {
      interpreter: this.interpreter(),
      linking: this.#linking(),
      ...this.#cpuLevel(),
      isAlignedFor4k: loads.some(({ align }) => align === 4096) || undefined,
    }
  }

  segment(wanted: number): Segment | undefined {
    return this.#segments.find(({ type, size }) => type === wanted && size > 0)
  }

  interpreter(): string | undefined {
    const segment = this.segment(PT.interp)
    return segment && this.#string(segment.offset, segment.size)
  }

  #linking(): Linking | undefined {
    const [segment, word] = [this.segment(PT.dynamic), this.#word]
    if (!segment) return undefined
    const table = this.#bytes(segment.offset, Math.min(segment.size, most.dynamic * 2 * word))
    const entries: [tag: number, value: number][] = []
    for (let at = 0; this.#number(table, at, word) !== 0; at += 2 * word)
      entries.push([this.#number(table, at, word), this.#number(table, at + word, word)])
    const tagged = new Map(entries)
    const text = (at: number): string =>
      this.#string(this.#offsetOf(tagged.get(DT.strtab)) + at, (tagged.get(DT.strsz) ?? Number.POSITIVE_INFINITY) - at)
    const texts = (wanted: number): string[] => entries.flatMap(([tag, at]) => (tag === wanted ? [text(at)] : []))
    const chain = (tag: number, size: number): Link[] =>
      tagged.has(tag) ? this.#chain(this.#offsetOf(tagged.get(tag)), size) : []
    return {
      needed: texts(DT.needed),
      soname: texts(DT.soname).at(-1),
      rpath: texts(DT.rpath).at(-1),
      runpath: texts(DT.runpath).at(-1),
      versionNeeds: chain(DT.verneed, 16).map(({ offset, field }) => [
        text(field(4, 4)),
        this.#chain(offset + field(8, 4), 16).flatMap((aux) =>
          aux.field(4, 2) & weakVersion ? [] : text(aux.field(8, 4)),
        ),
      ]),
      versions: chain(DT.verdef, 20).map(({ offset, field }) =>
        text(this.#number(this.#bytes(offset + field(12, 4), 4), 0, 4)),
      ),
    }
  }

  /** Records of version needs or definitions. Each ends with the distance to the next, or with 0. */
  #chain(start: number, size: number): Link[] {
    const links: Link[] = []
    for (let offset = start, step = 1; step > 0; offset += step) {
      const record = this.#bytes(offset, size)
      this.#spend(size)
      links.push({ offset, field: (at, width) => this.#number(record, at, width) })
      step = this.#number(record, size - 4, 4)
    }
    return links
  }

  /** Sections and notes do not matter to the loader, so damage in them only means that nothing is said. */
  #cpuLevel(): Pick<ElfFacts, 'cpuLevel' | 'isLevelFromGo'> {
    const machine = this.#number(this.#header, 18, 2)
    if (machine !== EM.arm && machine !== EM.amd64) return {}
    const sections = attempt(() => this.#sections(['.go.buildinfo', '.ARM.attributes']))
    const setting = machine === EM.arm ? /\nbuild\tGOARM=(\d)/ : /\nbuild\tGOAMD64=v(\d)/
    const byGo = setting.exec(sections?.get('.go.buildinfo')?.toString('latin1') ?? '')?.[1]
    const byLinker = attempt(() =>
      machine === EM.arm ? this.#armLevel(sections?.get('.ARM.attributes')) : this.#x86Level(),
    )
    const level = Math.max(Number(byGo ?? 0), byLinker ?? 0)
    return { cpuLevel: level || undefined, isLevelFromGo: Number(byGo) === level || undefined }
  }

  #sections(wanted: readonly string[]): Map<string, Buffer> {
    const word = this.#word
    const sections = this.#table(24 + 2 * word, 34 + 3 * word, most.sections)
    const contentOf = (section: Buffer): Buffer =>
      this.#bytes(
        this.#number(section, 8 + 2 * word, word),
        Math.min(this.#number(section, 8 + 3 * word, word), 1 << 20),
      )
    const nameSection = sections[this.#number(this.#header, 38 + 3 * word, 2)]
    if (!nameSection) throw new Malformed()
    const names = contentOf(nameSection)
    return new Map(
      wanted.flatMap((name) => {
        const isNamed = (at: number): boolean => names.toString('latin1', at, at + name.length + 1) === `${name}\0`
        const section = sections.find((each) => isNamed(this.#number(each, 0, 4)))
        return section ? [[name, contentOf(section)]] : []
      }),
    )
  }

  /** Tag_CPU_arch: https://github.com/ARM-software/abi-aa/blob/main/addenda32/addenda32.rst */
  #armLevel(attributes: Buffer | undefined): number {
    if (attributes?.toString('latin1', 5, 12) !== 'aeabi\0\x01') return 0
    // Tags come in order, but for Tag_conformance (67) and Tag_nodefaults (64). 4, 5 and 67 have a text.
    for (let at = 16; at > 0 && at < attributes.length; ) {
      const [tag = 0, value = 0] = attributes.subarray(at)
      // ARMv6T2 (8) has Thumb-2, which the ARMv6 boards in use lack.
      if (tag === 6) return value < 6 ? 5 : [6, 7, 9, 11, 12].includes(value) ? 6 : 7
      if (![4, 5, 64, 67].includes(tag)) break
      at = attributes.indexOf(0, at + 1) + 1
    }
    return 0
  }

  /** GNU_PROPERTY_X86_ISA_1_NEEDED has one bit for each level. */
  #x86Level(): number {
    const segment =
      this.segment(PT.gnuProperty) ?? this.#segments.find(({ type, align }) => type === PT.note && align === 8)
    const note = segment && this.#bytes(segment.offset, Math.min(segment.size, 4096))
    if (!note || this.#number(note, 8, 4) !== 5 || note.toString('latin1', 12, 16) !== 'GNU\0') return 0
    const end = Math.min(note.length, 16 + this.#number(note, 4, 4))
    for (let at = 16; at < end; at += 8 + Math.ceil(this.#number(note, at + 4, 4) / 8) * 8)
      if (this.#number(note, at, 4) === x86IsaNeeded) return 32 - Math.clz32(this.#number(note, at + 8, 4) & 0xf)
    return 0
  }

  /** The program or section headers. The header has their offset at `offsetAt`, and their size and count at `sizeAt`. */
  #table(offsetAt: number, sizeAt: number, limit: number): Buffer[] {
    const [size, count] = [this.#number(this.#header, sizeAt, 2), this.#number(this.#header, sizeAt + 2, 2)]
    if (count > limit || size > 64) throw new Malformed()
    const table = this.#bytes(this.#number(this.#header, offsetAt, this.#word), size * count)
    return Array.from({ length: count }, (_, at) => table.subarray(at * size, (at + 1) * size))
  }

  #offsetOf(address: number | undefined = -1): number {
    const load = this.#segments.find(
      (each) => each.type === PT.load && address >= each.address && address < each.address + each.size,
    )
    if (!load) throw new Malformed()
    return load.offset + address - load.address
  }

  #string(offset: number, room: number): string {
    if (room <= 0 || !Number.isSafeInteger(offset)) throw new Malformed()
    const bytes = this.#file.read(offset, Math.min(room, most.string))
    const length = bytes.indexOf(0)
    if (length < 0) throw new Malformed()
    this.#spend(length + 1)
    return bytes.toString('utf8', 0, length)
  }

  /** All strings and chains of one file share one limit. */
  #spend(bytes: number): void {
    this.#textLeft -= bytes
    if (this.#textLeft < 0) throw new Malformed()
  }

  #bytes(offset: number, length: number): Buffer {
    const bytes = offset + length <= this.#file.size ? this.#file.read(offset, length) : undefined
    if (bytes?.length !== length) throw new Malformed()
    return bytes
  }

  #number(bytes: Buffer, at: number, width: number): number {
    if (at + width > bytes.length) throw new Malformed()
    if (width === 8) return Number(this.#isBigEndian ? bytes.readBigUInt64BE(at) : bytes.readBigUInt64LE(at))
    return this.#isBigEndian ? bytes.readUIntBE(at, width) : bytes.readUIntLE(at, width)
  }
}

interface Link {
  readonly offset: number
  field(at: number, width: number): number
}
