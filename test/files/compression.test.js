import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { test } from 'node:test'
import { gunzipSync, inflateRawSync } from 'node:zlib'
import fc from 'fast-check'
import { decompress as unzstd } from 'fzstd'
import { BlockCompressor } from '../../src/base/block-compressor.ts'
import { joined } from '../../src/base/bytes.ts'
import { folderOf } from '../build/scene.js'
import { archiveOf, savedFiles } from '../support/files.js'
import { digestOf, elf, image, layer, mediaTypes } from '../support/images.js'
import { keystream } from '../support/random.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempFile } from '../support/run.js'

const node = process.env.OCI_STITCH_TEST_NODE || process.execPath
const hasZstd = execFileSync(node, ['-p', "'zstdCompressSync' in zlib"], { encoding: 'utf8' }).startsWith('true')
const ZSTD = 'application/vnd.oci.image.layer.v1.tar+zstd'

/** Text that shrinks to about half. */
const textOf = (size) =>
  Buffer.from(
    keystream('text')
      .update(Buffer.alloc(size / 2))
      .toString('hex'),
  )
const large = layer({ app: elf('amd64'), data: textOf(5_000_000) }, { compression: 'none' })
const small = layer({ note: 'small' }, { compression: 'none' })
const tarball = archiveOf(
  savedFiles({ 'app:1': image('linux/amd64', { layers: [large, small], entrypoint: ['/app'] }) }),
)
const preloading = (code) => ({ NODE_OPTIONS: `--require ${tempFile('preload.cjs', code)}` })

async function setUp(t, options) {
  const registry = await registryFor(t, options)
  const create = (inputs, env) => {
    registry.resetRequests()
    return runAction(
      { images: tarball, tags: `${registry.host}/app:1`, compression: 'gzip:2', ...inputs },
      { registries: [registry], env },
    )
  }
  const layersOf = ({ outputs }) =>
    registry
      .manifest('app', JSON.parse(outputs.manifests)[0].digest)
      .json.layers.map(({ mediaType, digest }) => ({ mediaType, bytes: registry.blob('app', digest) }))
  const sent = (method) => registry.requests.filter((each) => each.method === method && each.kind === 'upload')
  return { registry, create, layersOf, sent }
}

test('gzip gives one member with the same bytes on any number of cores, and check gives the same digest', async (t) => {
  const { create, layersOf } = await setUp(t)
  const onCores = (cores) =>
    create({ verify: true }, preloading(`require('node:os').availableParallelism = () => ${cores}`))
  const [one, many] = [succeeds(await onCores(1)), succeeds(await onCores(16))]
  assert.equal(many.outputs.digest, one.outputs.digest)
  for (const [at, { mediaType, bytes }] of layersOf(one).entries()) {
    const { tar } = [large, small][at]
    assert.deepEqual([mediaType, digestOf(gunzipSync(bytes))], [mediaTypes.ociLayer, digestOf(tar)])
    assert.equal(inflateRawSync(bytes.subarray(10)).length, tar.length)
  }
  const checked = await create({ command: 'check', annotations: 'a=b' })
  assert.equal(succeeds(checked).outputs.manifests, one.outputs.manifests)
  assert.notEqual(succeeds(await create({ compression: 'gzip:9' })).outputs.digest, one.outputs.digest)
})

test('however a stream is cut into chunks, and at the edges of a block too, it gives the same gzip', async () => {
  const [block, text] = [512 * 1024, textOf(1_100_000)]
  const compressor = new BlockCompressor({ codec: 'gzip', level: 1 })
  async function* chunks(bytes, step) {
    for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step)
  }
  const sizes = fc.constantFrom(0, 1, block - 1, block, block + 1, 2 * block)
  const isAlike = async (size, step) => {
    const bytes = text.subarray(0, size)
    const [cut, whole] = await Promise.all(
      [step, text.length].map((each) => joined(compressor.compress(chunks(bytes, each)))),
    )
    return cut.equals(whole) && gunzipSync(cut).equals(bytes)
  }
  await fc.assert(fc.asyncProperty(sizes, fc.integer({ min: 1000, max: block + 1 }), isAlike), { seed: 1, numRuns: 18 })
})

test(
  hasZstd ? 'zstd is written, in build too, but for a Docker manifest' : 'zstd is refused where Node has no encoder',
  async (t) => {
    const { registry, create, layersOf } = await setUp(t)
    const result = await create({ compression: 'zstd', verify: true })
    if (!hasZstd) {
      fails(result, /`compression`: zstd cannot be written by Node \d+.*\nUse Node 22\.15/)
      return assert.deepEqual(registry.requests, [])
    }
    const [{ mediaType, bytes }] = layersOf(succeeds(result))
    assert.deepEqual([mediaType, digestOf(Buffer.from(unzstd(bytes)))], [ZSTD, large.digest])
    const building = { command: 'build', images: '', files: `${tempFile('a.txt', 'a')}:/a.txt`, compression: 'zstd:19' }
    assert.equal(layersOf(succeeds(await create(building)))[0].mediaType, ZSTD)
    fails(await create({ ...building, format: 'docker' }), /which a Docker manifest cannot hold/)
  },
)

test('layers that are compressed already are never touched, and a wrong setting is named', async (t) => {
  const { registry, create } = await setUp(t)
  const packed = image('linux/amd64')
  const manifest = JSON.stringify([{ Config: 'config.json', Layers: ['a.tar.gz'] }])
  const saved = archiveOf({
    'config.json': packed.config.bytes,
    'a.tar.gz': packed.layers[0].bytes,
    'manifest.json': manifest,
  })
  for (const images of [saved, registry.seed('build', packed)])
    assert.equal(JSON.parse(succeeds(await create({ images })).outputs.manifests)[0].digest, packed.digest)
  const slips = {
    xz: /is not a choice/,
    'gzip:0': /levels are 1 to 9/,
    'zstd:20': /levels are 1 to 19/,
    'gzip:fast': /not a choice/,
  }
  for (const [compression, pattern] of Object.entries(slips)) fails(await create({ compression }), pattern)
})

test('a large layer is sent while it is compressed, and becomes a blob only once the checks have passed', async (t) => {
  const { registry, create, sent } = await setUp(t, { auth: 'bearer' })
  fails(await create({ platforms: 'linux/amd64, linux/arm64' }), /Nothing was pushed/)
  assert.deepEqual([sent('PUT'), registry.openUploads()], [[], 0])
  succeeds(await create({ 'dry-run': true }))
  assert.deepEqual(registry.writes(), [])

  succeeds(await create())
  const [{ headers, bytesIn }, ...others] = sent('PATCH')
  assert.deepEqual([headers['transfer-encoding'], bytesIn > 2_000_000, others], ['chunked', true, []])
  assert.ok(sent('PUT').every((each) => each.bytesIn < 1000))
  assert.equal(succeeds(await create()).outputs.changed, 'false')
  assert.deepEqual([sent('PUT'), registry.openUploads(), registry.missingBelow('app', '1')], [[], 0, []])

  const cwd = folderOf({ data: textOf(5_000_000) })
  registry.resetRequests()
  const args = ['build', '--file', 'data:/data', '--compression', 'gzip:1', '-t', `${registry.host}/built:1`]
  succeeds(await runCli(args, { cwd, registries: [registry] }))
  assert.deepEqual([sent('PATCH').length, registry.missingBelow('built', '1')], [1, []])
})

const obstacles = {
  'a cut connection': { fault: ({ method }) => method === 'PATCH' && 'reset' },
  'a session that has expired': {
    fault: ({ method, kind, bytesIn }) =>
      method === 'PUT' && kind === 'upload' && !bytesIn && refusal(404, 'BLOB_UPLOAD_UNKNOWN'),
  },
  'a cap on the body': { options: { maxBody: 2_000_000 } },
  'one request at a time': { inputs: { concurrency: 1 } },
  'chunks that are asked for': { inputs: { 'chunk-size': '1MiB' } },
  ...Object.fromEntries(
    ['ghcr', 'ecr', 'artifact-registry', 'gitea'].map((profile) => [
      profile,
      { options: { profile, repositories: ['app'] } },
    ]),
  ),
}

for (const [name, { fault, options, inputs }] of Object.entries(obstacles))
  test(`the layer arrives despite ${name}`, async (t) => {
    const { registry, create } = await setUp(t, options)
    if (fault) registry.intercept(fault)
    assert.deepEqual(succeeds(await create(inputs)).warnings, [])
    assert.deepEqual(registry.missingBelow('app', '1'), [])
  })
