import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { fitOf } from '../../src/rootfs/fit.ts'
import { readBinary } from '../../src/rootfs/header.ts'
import { elf, pe } from '../support/images.js'

const architectures = '386 amd64 arm arm64 loong64 mips mipsle mips64 mips64le ppc64 ppc64le riscv64 s390x'.split(' ')
const settings = { seed: 5, numRuns: 1000 }

test('the loader is read in every word size and byte order', () => {
  for (const architecture of architectures) {
    const binary = readBinary(elf(architecture, { interpreter: '/lib/ld.so.1' }))
    assert.deepEqual(binary, { format: 'ELF', architecture, interpreter: '/lib/ld.so.1' })
  }
})

test('a .NET program for any CPU fits every Windows platform, and no other', () => {
  const managed = pe('386')
  managed.writeUInt32LE(0x2008, 0x98 + 96 + 14 * 8)
  const fits = (bytes, os) => fitOf(readBinary(bytes), { os, architecture: 'arm64' })
  assert.deepEqual(
    [fits(managed, 'windows'), fits(managed, 'linux'), fits(pe('386'), 'windows')],
    ['native', 'foreign', 'foreign'],
  )
})

test('a Java class is no macOS binary', () => {
  assert.equal(readBinary(Buffer.from('cafebabe00000041'.padEnd(80, '0'), 'hex')), undefined)
})

test('no damage to a header makes the reader throw, or name a loader that is cut off', () => {
  const sound = [...architectures.map((cpu) => elf(cpu, { interpreter: '/lib/ld.so' })), pe('386'), pe('amd64')]
  const edits = fc.array(fc.tuple(fc.nat(255), fc.nat(255)), { maxLength: 8 })
  fc.assert(
    fc.property(fc.constantFrom(...sound), edits, fc.nat(520), (original, changes, length) => {
      const bytes = Buffer.from(original)
      for (const [at, value] of changes) bytes[at] = value
      const binary = readBinary(bytes.subarray(0, length))
      assert.ok(!binary || binary.architecture)
      assert.ok([undefined, '/lib/ld.so'].includes(readBinary(original.subarray(0, length))?.interpreter))
    }),
    settings,
  )
})
