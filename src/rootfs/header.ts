import { type ElfFacts, interpreterIn } from './elf.ts'

/** What the start of a program, or of a shared library, says that it is built for. */
export interface Binary extends ElfFacts {
  readonly format: 'ELF' | 'PE' | 'Mach-O'
  /** Go's name for the CPU; a description where Go has none; `any` for .NET code and universal binaries. */
  readonly architecture: string
}

/** As much of a file's start as `readBinary` needs. */
export const headerSize = 4096

/** By e_machine: the names for 32 bits little-endian, 32 big, 64 little and 64 big. */
const elfMachines = new Map<number, readonly string[]>([
  [2, ['', 'sparc']],
  [3, ['386']],
  [8, ['mipsle', 'mips', 'mips64le', 'mips64']],
  [18, ['', 'sparc']],
  [20, ['', 'ppc']],
  [21, ['', '', 'ppc64le', 'ppc64']],
  [22, ['', 's390', '', 's390x']],
  [40, ['arm', 'armbe']],
  [43, ['', '', '', 'sparc64']],
  [62, ['x32', '', 'amd64']],
  [183, ['', '', 'arm64', 'arm64be']],
  [243, ['riscv', '', 'riscv64']],
  [258, ['', '', 'loong64']],
])

const peMachines = new Map([
  [0x14c, '386'],
  [0x1c0, 'arm'],
  [0x1c2, 'arm'],
  [0x1c4, 'arm'],
  [0x8664, 'amd64'],
  [0xaa64, 'arm64'],
])

const machOMachines = new Map([
  [0x01000007, 'amd64'],
  [0x0100000c, 'arm64'],
])

/** The architectures that a header can be told to be for. */
export const knownArchitectures: ReadonlySet<string> = new Set([...elfMachines.values()].flat().filter(Boolean))

/** `undefined` for whatever is not a binary, such as a script or a file that ends within its header. */
export function readBinary(start: Uint8Array): Binary | undefined {
  const bytes = Buffer.from(start.buffer, start.byteOffset, start.length)
  return bytes.length < 20 ? undefined : (readElfHeader(bytes) ?? readPe(bytes) ?? readMachO(bytes))
}

function readElfHeader(bytes: Buffer): Binary | undefined {
  const [wordSize = 0, order = 0] = [bytes[4], bytes[5]]
  if (bytes.readUInt32BE(0) !== 0x7f454c46 || ![1, 2].includes(wordSize) || ![1, 2].includes(order)) return undefined
  const [isWide, isBig] = [wordSize === 2, order === 2]
  const machine = isBig ? bytes.readUInt16BE(18) : bytes.readUInt16LE(18)
  const architecture =
    elfMachines.get(machine)?.[(isWide ? 2 : 0) + (isBig ? 1 : 0)] ||
    `machine ${machine} (${isWide ? 64 : 32}-bit, ${isBig ? 'big' : 'little'}-endian)`
  return { format: 'ELF', architecture, interpreter: interpreterIn(bytes) }
}

function readPe(bytes: Buffer): Binary | undefined {
  if (bytes.toString('latin1', 0, 2) !== 'MZ' || bytes.length < 64) return undefined
  const at = bytes.readUInt32LE(0x3c)
  if (at + 6 > bytes.length || bytes.readUInt32BE(at) !== 0x50450000) return undefined
  const machine = bytes.readUInt16LE(at + 4)
  // "Any CPU" .NET programs are marked as 386, and have a CLR header, the fifteenth data directory.
  const clrHeader = at + 24 + 96 + 14 * 8
  const isManaged =
    machine === 0x14c &&
    clrHeader + 4 <= bytes.length &&
    bytes.readUInt32LE(at + 24 + 92) > 14 &&
    bytes.readUInt32LE(clrHeader) !== 0
  return { format: 'PE', architecture: isManaged ? 'any' : (peMachines.get(machine) ?? `machine ${machine}`) }
}

function readMachO(bytes: Buffer): Binary | undefined {
  // A Java class has the magic number of a universal binary, and its version, 45 or more, in place of the count.
  if (bytes.readUInt32BE(0) === 0xcafebabe && bytes.readUInt32BE(4) < 20)
    return { format: 'Mach-O', architecture: 'any' }
  if (bytes.readUInt32LE(0) !== 0xfeedfacf) return undefined
  const machine = bytes.readUInt32LE(4)
  return { format: 'Mach-O', architecture: machOMachines.get(machine) ?? `machine ${machine}` }
}
