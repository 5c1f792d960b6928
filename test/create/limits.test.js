import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image, index, manifestOf } from '../support/images.js'
import { fails, runCli, succeeds } from '../support/run.js'
import { amd64, arm64, digestsIn, scene } from './scene.js'

const MIB = 1024 * 1024
const nested = (depth) => (depth === 0 ? amd64 : index([nested(depth - 1)]))
const numbered = (amount, name) => Array.from({ length: amount }, (_, n) => name(n))
const padded = (size) => manifestOf(amd64.json, { ...amd64, bytes: amd64.bytes.toString().padEnd(size) })

test('indexes may be 8 deep and a manifest 4 MiB, and no more', async (t) => {
  const { create, sources, pulled, refuses } = await scene(t)
  await refuses({ images: sources(nested(9)) }, /limit of indexes 8 deep/)
  await refuses({ images: sources(padded(4 * MIB + 1)) }, /limit of 4 MiB for a manifest/)
  const largest = padded(4 * MIB)
  succeeds(await create({ images: [`${sources(nested(8))} set-platform=linux/amd64/v2`, ...sources(largest)] }))
  assert.deepEqual(digestsIn(pulled()), [largest.digest, amd64.digest])
})

test('the new index is held to 4 MiB too', async (t) => {
  const { sources, refuses } = await scene(t)
  const images = sources(
    ...[amd64, arm64].map((each) => index([each], { annotations: { [each.digest]: 'x'.repeat(2 * MIB) } })),
  )
  await refuses({ images }, /The new index is past the limit of 4 MiB/)
})

test('a config past 16 MiB is not asked for', async (t) => {
  const { registry, sources, refuses } = await scene(t)
  const huge = manifestOf(
    { ...amd64.json, config: { ...amd64.json.config, size: 16 * MIB + 1 } },
    { blobs: amd64.blobs },
  )
  await refuses({ images: sources(huge) }, /limit of 16 MiB for a config/)
  assert.deepEqual(
    registry.requests.filter(({ kind }) => kind === 'blob'),
    [],
  )
})

test('a few small indexes that multiply to millions of entries are refused', async (t) => {
  const { registry, sources, refuses } = await scene(t)
  let bomb = amd64
  for (let level = 0; level < 6; level++) bomb = { ...index(Array(30).fill(bomb)), children: [bomb] }
  await refuses({ images: sources(bomb) }, /limit of 10,000 manifests/)
  assert.ok(registry.requests.length < 20)
})

test('more than 1,000 sources or tags are refused before any is read', async (t) => {
  const { registry, at, refuses } = await scene(t)
  registry.seed('many', image('linux/386'), ...numbered(1001, (n) => `t${n}`))
  const calls = [
    [{ images: numbered(1001, (n) => at(`many:t${n}`)) }, /limit of 1,000 sources/],
    [{ images: at('many:t*') }, /limit of 1,000 sources/],
    [{ repository: at('app'), tags: numbered(1001, (n) => `t${n}`) }, /limit of 1,000 tags/],
  ]
  for (const [inputs, pattern] of calls) {
    await refuses(inputs, pattern)
    assert.deepEqual(
      registry.requests.filter(({ kind, method }) => kind === 'manifest' && method === 'GET'),
      [],
    )
  }
})

test('a limit is a failure on the command line, not a wrong call', async (t) => {
  const { sources } = await scene(t)
  assert.equal(fails(await runCli(['create', ...sources(nested(9)), '--dry-run']), /8 deep/).code, 1)
})
