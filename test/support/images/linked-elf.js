import { elfMachine } from './binaries.js'

const BASE = 0x10000
const TAGS = { needed: 1, soname: 14, rpath: 15, runpath: 29 }

/**
 * An ELF file with what a loader reads. Options: `interpreter`, `needed`, `soname`, `rpath`, `runpath`, `versionNeeds`
 * (`{library: [version]}`, where "?" after a version makes it weak), `versions`, `align`, `x86Level`, `armArch` (the
 * value of Tag_CPU_arch), `goSettings` (such as "GOARM=7"), and `gap`, the bytes between strings and dynamic section.
 */
export function linkedElf(arch, options = {}) {
  const {
    interpreter,
    versionNeeds = {},
    versions = [],
    align = 0x10000,
    x86Level,
    armArch,
    goSettings,
    gap = 0,
  } = options
  const cpu = elfMachine(arch)
  const number = (width) => (value) => {
    const bytes = Buffer.from(value.toString(16).padStart(width * 2, '0'), 'hex')
    return cpu.bigEndian ? bytes : bytes.reverse()
  }
  const [half, word, address] = [number(2), number(4), number(cpu.narrow ? 4 : 8)]
  const [headerSize, segmentSize, sectionSize] = cpu.narrow ? [52, 32, 40] : [64, 56, 64]

  const parts = []
  let end = headerSize + 4 * segmentSize
  const add = (...pieces) => {
    const bytes = Buffer.concat(pieces.flat(Infinity).map((piece) => Buffer.from(piece)))
    parts.push(bytes)
    end += bytes.length
    return { offset: end - bytes.length, size: bytes.length }
  }
  let strings = '\0'
  const text = (value) => {
    strings += `${value}\0`
    return Buffer.byteLength(strings) - Buffer.byteLength(value) - 1
  }
  const next = (at, all, size) => word(at === all.length - 1 ? 0 : size)

  const loader = add(interpreter ? `${interpreter}\0` : '')
  const note = add(
    x86Level ? [word(4), word(16), word(5), 'GNU\0', word(0xc0008002), word(4), word(2 ** x86Level - 1), word(0)] : [],
  )
  const needs = add(
    Object.entries(versionNeeds).map(([library, names], at, all) => [
      [half(1), half(names.length), word(text(library)), word(16), next(at, all, 16 + 16 * names.length)],
      names.map((name, place) => [
        word(0),
        half(name.endsWith('?') ? 2 : 0),
        half(2),
        word(text(name.replace('?', ''))),
        next(place, names, 16),
      ]),
    ]),
  )
  const definitions = add(
    versions.map((name, at) => [
      half(1),
      half(0),
      half(at + 1),
      half(1),
      word(0),
      word(20),
      next(at, versions, 28),
      word(text(name)),
      word(0),
    ]),
  )
  const entries = Object.entries(TAGS).flatMap(([key, tag]) =>
    [options[key] ?? []].flat().map((value) => [tag, text(value)]),
  )
  const table = add(strings)
  add(Buffer.alloc(gap))
  entries.push([5, BASE + table.offset], [10, table.size])
  if (needs.size) entries.push([0x6ffffffe, BASE + needs.offset])
  if (definitions.size) entries.push([0x6ffffffc, BASE + definitions.offset])
  const dynamic = add([...entries, [0, 0]].flat().map(address))
  const loaded = { offset: 0, size: end }

  const contents = {
    '.shstrtab': '\0.shstrtab\0.ARM.attributes\0.go.buildinfo\0',
    '.ARM.attributes': armArch && ['A', word(21), 'aeabi\0\x01', word(11), '\x05cpu\0\x06', Buffer.of(armArch)],
    '.go.buildinfo': goSettings && `\xff Go buildinf:\nbuild\tCGO_ENABLED=0\nbuild\t${goSettings}\n`,
  }
  const sections = Object.entries(contents)
    .filter(([, content]) => content)
    .map(([name, content]) => ({ name: contents['.shstrtab'].indexOf(name), ...add(content) }))
  const sectionTable = add(
    sections.map(({ name, offset, size }) => [
      word(name),
      word(1),
      [0, 0, offset, size].map(address),
      word(0),
      word(0),
      address(1),
      address(0),
    ]),
  )
  const segment = (type, { offset, size }, alignment = 8) => {
    const place = [offset, BASE + offset, BASE + offset, size, size].map(address)
    return [word(size ? type : 0), cpu.narrow ? [place, word(5)] : [word(5), place], address(alignment)]
  }
  const head = [
    [Buffer.from([0x7f, 0x45, 0x4c, 0x46, cpu.narrow ? 1 : 2, cpu.bigEndian ? 2 : 1, 1]), Buffer.alloc(9)],
    [half(3), half(cpu.machine), word(1), address(0), address(headerSize), address(sectionTable.offset), word(0)],
    [headerSize, segmentSize, 4, sectionSize, sections.length, 0].map(half),
    [segment(3, loader), segment(1, loaded, align), segment(2, dynamic), segment(0x6474e553, note)],
  ]
  return Buffer.concat([...head.flat(Infinity), ...parts])
}
