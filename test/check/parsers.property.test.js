// The readers of foreign bytes: ELF files and account lists.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { findUser, parseAccounts } from '../../src/rootfs/accounts.ts'
import { inMemory, readElf } from '../../src/rootfs/elf.ts'
import { forAll, jumbleOf, maybe } from '../oci/properties.js'
import { linkedElf } from '../support/images.js'

const names = fc.stringMatching(/^[a-zA-Z][\w.+-]{0,12}$/)
const elves = fc.record({
  arch: fc.constantFrom('amd64', 'arm', 'arm64', 'mips', 's390x', '386'),
  interpreter: maybe(names),
  needed: fc.array(names, { maxLength: 5 }),
  soname: maybe(names),
  rpath: maybe(names),
  runpath: maybe(names),
  versionNeeds: fc.dictionary(names, fc.array(names, { minLength: 1, maxLength: 3 }), { maxKeys: 3 }),
  versions: fc.array(names, { maxLength: 4 }),
  armArch: fc.constant(10),
  x86Level: fc.constant(3),
})

/** Reads a file, and asserts that the reader stays inside it and comes to an end. */
function readBounded(bytes) {
  let reads = 0
  return readElf({
    size: bytes.length,
    read(offset, length) {
      assert.ok(Number.isSafeInteger(offset) && offset >= 0 && length >= 0 && length <= 1 << 20, `${offset} ${length}`)
      assert.ok(++reads < 70_000)
      return inMemory(bytes).read(offset, length)
    },
  })
}

test('what a linker writes is read back, in every word size and byte order', () =>
  forAll(elves, ({ arch, ...given }) => {
    const { interpreter, linking, cpuLevel } = readBounded(linkedElf(arch, given))
    const { needed, soname, rpath, runpath, versions } = given
    assert.equal(interpreter, given.interpreter)
    assert.deepEqual(linking, {
      needed,
      soname,
      rpath,
      runpath,
      versions,
      versionNeeds: Object.entries(given.versionNeeds),
    })
    assert.equal(cpuLevel, { amd64: 3, arm: 7 }[arch])
  }))

test('no mutation makes the ELF reader throw, loop, or read outside the file', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 16, 0x7f, 0x80, 0xff), fc.constantFrom(1, 2, 4, 8)), {
    minLength: 1,
    maxLength: 6,
  })
  const verdicts = new Set()
  const property = fc.property(elves, edits, ({ arch, ...given }, changes) => {
    const bytes = linkedElf(arch, given)
    for (const [at, value, width] of changes)
      bytes
        .subarray(4 + (at % bytes.length))
        .subarray(0, width)
        .fill(value)
    verdicts.add(readBounded(bytes).isMalformed === true)
  })
  fc.assert(property, { seed: 1, numRuns: 3000 })
  assert.equal(verdicts.size, 2)
})

test('a file that is cut off is malformed, or has lost only its sections', () =>
  forAll(elves, fc.nat(), ({ arch, ...given }, length) => {
    const bytes = linkedElf(arch, given)
    const facts = readBounded(bytes.subarray(0, length % bytes.length))
    if (!facts.isMalformed) assert.deepEqual(facts.linking, readBounded(bytes).linking)
  }))

test('lists without end are refused', () => {
  const many = (count, length) => Array.from({ length: count }, (_, at) => String(at).padEnd(length, 'x'))
  for (const options of [
    { needed: many(5000, 1) },
    { needed: many(40, 4000) },
    { soname: many(1, 5000) },
    { versions: many(4000, 1) },
  ])
    assert.deepEqual(readBounded(linkedElf('amd64', options)), { isMalformed: true })
})

test('an account is found by name and by number among any other lines, and its password is not kept', () =>
  forAll(jumbleOf(':', '\n', '#', ',', '0', 'x', ' '), fc.integer({ min: 1000, max: 70_000 }), (noise, id) => {
    const users = parseAccounts(`${noise}\nweb:hunter2:${id}:7::/:/bin/sh\n`, 'passwd')
    assert.doesNotMatch(JSON.stringify(users), /hunter2/)
    for (const name of ['web', String(id)]) assert.deepEqual(findUser(name, users, []), { name, uid: id, groups: [7] })
  }))
