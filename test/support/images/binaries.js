const ELF_MACHINES = {
  386: { machine: 3, narrow: true },
  amd64: { machine: 62 },
  arm: { machine: 40, narrow: true, flags: 0x05000000 },
  arm64: { machine: 183 },
  loong64: { machine: 258 },
  mips: { machine: 8, narrow: true, bigEndian: true },
  mipsle: { machine: 8, narrow: true },
  mips64: { machine: 8, bigEndian: true },
  mips64le: { machine: 8 },
  ppc64: { machine: 21, bigEndian: true },
  ppc64le: { machine: 21 },
  riscv64: { machine: 243 },
  s390x: { machine: 22, bigEndian: true },
}
const PE_MACHINES = { 386: 0x14c, amd64: 0x8664, arm: 0x1c4, arm64: 0xaa64 }
const ALIASES = { x86_64: 'amd64', 'x86-64': 'amd64', aarch64: 'arm64', i386: '386', armhf: 'arm', armel: 'arm' }

const lookUp = (machines, arch) => machines[ALIASES[arch] ?? arch]

export const elfMachine = (arch) => lookUp(ELF_MACHINES, arch)

/** The headers of an ELF executable for a Go-style architecture; `interpreter` names its dynamic loader. */
export function elf(arch, { interpreter } = {}) {
  const cpu = lookUp(ELF_MACHINES, arch)
  if (!cpu) throw new Error(`No ELF machine is known for ${arch}`)
  const number = (width) => (value) => {
    const bytes = Buffer.from(value.toString(16).padStart(width * 2, '0'), 'hex')
    return cpu.bigEndian ? bytes : bytes.reverse()
  }
  const [half, word, address] = [number(2), number(4), number(cpu.narrow ? 4 : 8)]
  const [headerSize, segmentSize] = cpu.narrow ? [52, 32] : [64, 56]
  const path = Buffer.from(interpreter ? `${interpreter}\0` : '')
  const count = interpreter ? 2 : 1
  const pathOffset = headerSize + count * segmentSize
  const segment = (type, offset, size) => {
    const place = [offset, offset, offset, size, size].map(address)
    return [word(type), ...(cpu.narrow ? [...place, word(5)] : [word(5), ...place]), address(1)]
  }
  return Buffer.concat([
    Buffer.from([0x7f, 0x45, 0x4c, 0x46, cpu.narrow ? 1 : 2, cpu.bigEndian ? 2 : 1, 1]),
    Buffer.alloc(9),
    ...[half(2), half(cpu.machine), word(1), address(0), address(headerSize), address(0), word(cpu.flags ?? 0)],
    ...[headerSize, segmentSize, count, 0, 0, 0].map(half),
    ...(interpreter ? segment(3, pathOffset, path.length) : []),
    ...segment(1, 0, pathOffset + path.length),
    path,
  ])
}

/** The headers of a Windows executable. */
export function pe(arch) {
  const machine = lookUp(PE_MACHINES, arch)
  if (!machine) throw new Error(`No PE machine is known for ${arch}`)
  const narrow = machine === PE_MACHINES[386] || machine === PE_MACHINES.arm
  const bytes = Buffer.alloc(512)
  bytes.write('MZ')
  bytes.writeUInt32LE(0x80, 0x3c)
  bytes.write('PE', 0x80)
  bytes.writeUInt16LE(machine, 0x84)
  bytes.writeUInt16LE(narrow ? 224 : 240, 0x94)
  bytes.writeUInt16LE(2, 0x96)
  bytes.writeUInt16LE(narrow ? 0x10b : 0x20b, 0x98)
  bytes.writeUInt32LE(16, 0x98 + (narrow ? 92 : 108))
  return bytes
}

/** An executable for the platform, or a script where the architecture is not a known one. */
export function programFor({ os, architecture }) {
  const [machines, make] = os === 'windows' ? [PE_MACHINES, pe] : [ELF_MACHINES, elf]
  return lookUp(machines, architecture) ? make(architecture) : '#!/bin/sh\n'
}
