// FUZZ_RUNS and FUZZ_SEED make a longer or another run of these.
import assert from 'node:assert/strict'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { compress, decompress } from '../../src/base/compression.ts'
import { causesOf } from '../../src/base/errors.ts'
import { tarEntries } from '../../src/base/tar.ts'
import { openFileSources } from '../../src/stores/files/open.ts'
import { layoutFiles, savedFiles } from '../support/files.js'
import { digestOf, image, tar } from '../support/images.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'

const settings = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) }
const app = image('linux/amd64')

async function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size)
}

async function joined(stream) {
  const chunks = []
  for await (const chunk of stream) chunks.push(chunk)
  return Buffer.concat(chunks)
}

/** Reads all of an archive. Whatever comes out must be sound, and any failure must be one that we explain. */
const folder = tempDir()
async function readsOrRefuses(bytes) {
  const cleanUps = []
  const { signal } = new AbortController()
  const workspace = {
    cwd: folder,
    env: { RUNNER_TEMP: folder },
    signal,
    stores: { beforeClose: () => {} },
    defer: (task) => cleanUps.push(task),
  }
  writeFileSync(join(folder, 'image'), bytes)
  try {
    for (const { store, root } of await openFileSources({ kind: 'file', format: 'oci', path: 'image' }, workspace))
      for (const blob of root.kind === 'image' ? [root.config, ...root.layers] : [])
        assert.equal(digestOf(await joined(store.blob(blob))), blob.digest)
  } catch (error) {
    for (const cause of causesOf(error)) assert.match(cause.code, /^(invalid|not-found|limit)$/, error.stack)
  }
  for (const cleanUp of cleanUps) await cleanUp()
  assert.deepEqual(readdirSync(folder), ['image'])
}

const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0125Lxg7/.\0 ')))), {
  minLength: 1,
  maxLength: 4,
})

test('an archive with changed bytes, or cut short, is read soundly or refused', async () => {
  const plain = [tar(layoutFiles({ app })), tar(savedFiles({ 'app:1': app }))]
  const zstd = readFileSync(new URL('fixtures/0.1.0/archive.tar.zst', import.meta.url))
  const samples = fc.constantFrom(...plain, gzipSync(plain[1]), zstd)
  await fc.assert(
    fc.asyncProperty(samples, edits, fc.option(fc.nat(), { freq: 2 }), async (sample, changes, cut) => {
      const bytes = Buffer.from(sample)
      for (const [at, value] of changes) bytes[at % bytes.length] = value
      await readsOrRefuses(cut === null ? bytes : bytes.subarray(0, cut % bytes.length))
    }),
    settings,
  )
})

test('so is one whose headers are changed, and given a fitting checksum', async () => {
  const sample = tar({ link: { symlink: 'blobs' }, [`long/${'n'.repeat(120)}`]: 'x', ...layoutFiles({ app }) })
  const headers = [...sample.toString('latin1').matchAll(/ustar/g)].map(({ index }) => index - 257)
  const fields = fc.oneof(fc.nat(20), fc.integer({ min: 124, max: 135 }), fc.integer({ min: 156, max: 160 }))
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...headers), fields, edits, async (start, field, changes) => {
      const bytes = Buffer.from(sample)
      const header = bytes.subarray(start, start + 512)
      for (const [step, [, value]] of changes.entries()) header[field + step] = value
      const checksum = header.fill(' ', 148, 156).reduce((sum, byte) => sum + byte)
      header.write(`${checksum.toString(8).padStart(6, '0')}\0`, 148)
      await readsOrRefuses(bytes)
    }),
    settings,
  )
})

test('so is one with any JSON in a field of its catalogue', async () => {
  const samples = [
    ['index.json', layoutFiles({ app })],
    ['manifest.json', savedFiles({ 'app:1': app })],
  ]
  const values = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom('', '.', '../x', '/', '__proto__', 2 ** 60, -1),
  )
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...samples), fc.nat(9), values, async ([path, files], position, value) => {
      let seen = 0
      const changed = JSON.stringify(JSON.parse(files[path], (_key, old) => (seen++ === position ? value : old)))
      await readsOrRefuses(tar({ ...files, [path]: changed }))
    }),
    settings,
  )
})

test('tar entries are the same however the stream is cut, and however much of each is read', async () => {
  const sizes = fc.array(
    fc.tuple(fc.oneof(fc.nat(1100), fc.constant(70_000)), fc.constantFrom('all', 'some', 'none')),
    { maxLength: 5 },
  )
  await fc.assert(
    fc.asyncProperty(sizes, fc.integer({ min: 100, max: 99_999 }), async (plan, chunkSize) => {
      const contents = plan.map(([size], at) => seededBytes(size, at))
      const archive = tar(contents.map((content, at) => [`${'d/'.repeat(at * 30)}${at}`, content]))
      let seen = 0
      for await (const { name, offset, size, content } of tarEntries(inChunks(archive, chunkSize), 'It')) {
        assert.ok(name.endsWith(String(seen)))
        assert.deepEqual(archive.subarray(offset, offset + size), contents[seen])
        if (plan[seen][1] === 'all') assert.deepEqual(await joined(content), contents[seen])
        if (plan[seen][1] === 'some') for await (const _first of content) break
        seen++
      }
      assert.equal(seen, plan.length)
    }),
    settings,
  )
})

test('what is compressed comes back, also from several members in a row', async () => {
  const parts = fc.array(fc.oneof(fc.nat(40), fc.constant(2 ** 17), fc.nat(300_000)), { minLength: 1, maxLength: 3 })
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('gzip', 'zstd'),
      parts,
      fc.integer({ min: 500, max: 99_999 }),
      async (codec, sizes, step) => {
        const plain = sizes.map((size) => seededBytes(size, size))
        const packed = await Promise.all(plain.map((bytes) => joined(compress(inChunks(bytes, step), codec))))
        assert.ok((await joined(decompress(inChunks(Buffer.concat(packed), step), 'It'))).equals(Buffer.concat(plain)))
      },
    ),
    { ...settings, numRuns: Math.ceil(settings.numRuns / 4) },
  )
})
