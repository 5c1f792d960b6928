import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { streamOf } from '../../src/base/bytes.ts'
import { FileSystem } from '../../src/checks/binary/file-system.ts'
import { scanLayer } from '../../src/checks/binary/scan.ts'
import { decodeScan, encodeScan } from '../../src/checks/binary/scan-entry.ts'
import { digestOf, elf, tar } from '../support/images.js'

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
        const files = new FileSystem(scans.map((scan) => ({ label: '', files: async () => scan.files })).reverse())
        const expected = unpack(changes)
        for (const path of [...asked, ...changes.map((each) => each.path)].map((parts) => parts.join('/')))
          assert.equal((await files.find(`/${path}`))?.file.script, expected.get(path), path)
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
    e: '#!/a',
  })
  const [digest, scan] = [digestOf(bytes), await scanLayer(streamOf(bytes), 'layer')]
  assert.equal(scan.diffId, digest)
  assert.deepEqual(decodeScan(digest, encodeScan(digest, scan)), scan)
  assert.equal(decodeScan(digestOf('another'), encodeScan(digest, scan)), undefined)
})
