import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { streamOf } from '../../src/base/bytes.ts'
import { FileSystem } from '../../src/rootfs/file-system.ts'
import { scanLayer } from '../../src/rootfs/scan.ts'
import { decodeScan, encodeScan } from '../../src/rootfs/scan-entry.ts'
import { digestOf, elf, linkedElf, tar } from '../support/images.js'

const paths = fc.array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3 })
const change = fc.record({ path: paths, kind: fc.constantFrom('file', 'file', 'whiteout', 'opaque') })
const isWithin = (path, folder) => `${path}/`.startsWith(`${folder}/`)

function entryOf({ path, kind }, id) {
  if (kind === 'file') return [path.join('/'), `#!${id}`]
  return [(kind === 'opaque' ? [...path, '.wh..wh..opq'] : path.with(-1, `.wh.${path.at(-1)}`)).join('/'), '']
}

/** The plain way, bottom up: each change removes what it covers, and files that stand where it needs a folder. */
function unpack(changes) {
  const files = new Map()
  for (const [id, { path: parts, kind }] of changes.entries()) {
    const path = parts.join('/')
    for (const old of files.keys()) if (isWithin(old, path) || isWithin(path, old)) files.delete(old)
    if (kind === 'file') files.set(path, String(id))
  }
  return files
}

test('looking from the top down finds what unpacking from the bottom up leaves', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(change, { minLength: 1, maxLength: 6 }),
      fc.array(paths, { minLength: 4 }),
      async (changes, asked) => {
        const scans = await Promise.all(
          changes.map((each, id) => scanLayer(streamOf(tar([entryOf(each, id)])), 'layer')),
        )
        const files = new FileSystem(scans.map((scan) => ({ label: '', files: scan.files })).reverse())
        const expected = unpack(changes)
        for (const path of [...asked, ...changes.map((each) => each.path)].map((parts) => parts.join('/')))
          assert.equal(files.find(`/${path}`)?.file.script, expected.get(path), path)
      },
    ),
    { seed: 5, numRuns: 200 },
  )
})

test('a scan comes back from the cache as it went in, and only for its own layer', async () => {
  const bytes = tar({
    a: elf('s390x', { interpreter: '/ld' }),
    'b/c': { symlink: '../a' },
    d: { link: 'x' },
    e: '#!/bin/sh\ncd /x && exec gosu a b "$@"',
    f: linkedElf('arm', {
      needed: ['a'],
      soname: 'b',
      rpath: 'c',
      runpath: 'd',
      versionNeeds: { a: ['A'] },
      versions: ['B'],
      armArch: 10,
      align: 4096,
    }),
    'etc/': { directory: true, mode: 0o750, owner: [1, 2] },
    'etc/passwd': 'a:x:1:2',
    'etc/group': 'a:x:1:b,c',
    'etc/ld.so.conf': '/opt',
    g: '',
    h: Buffer.from('PK'),
  })
  const [digest, scan] = [digestOf(bytes), await scanLayer(streamOf(bytes), 'layer')]
  assert.equal(scan.diffId, digest)
  const plain = ({ files, diffId }) => [
    JSON.parse(JSON.stringify(Object.fromEntries(files), (key, value) => (key === 'hasText' ? undefined : value))),
    diffId,
  ]
  assert.deepEqual(plain(decodeScan(digest, encodeScan(digest, scan))), plain(scan))
  assert.equal(decodeScan(digestOf('another'), encodeScan(digest, scan)), undefined)
})
