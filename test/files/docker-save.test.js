import assert from 'node:assert/strict'
import { test } from 'node:test'
import { gunzipSync } from 'node:zlib'
import { archiveOf, blobPath, filesIn, layoutFiles, outputsOf, savedFiles, without } from '../support/files.js'
import { foreignLayer, image, layer, mediaTypes } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, tempDir } from '../support/run.js'

const layers = [layer({ a: 'one' }), layer({ b: 'two' })]
const app = image('linux/arm64', { layers })
const saved = savedFiles({ 'app:1': app })
const [item] = JSON.parse(saved['manifest.json'])

/** The manifest that a copy of the archive has, and the files beside it. */
async function converted(files) {
  const folder = tempDir()
  const { index } = await outputsOf(['copy', archiveOf(files), '-t', `oci:${folder}`])
  return { manifest: JSON.parse(index), files: filesIn(folder) }
}

test('layers are gzipped, the config keeps its bytes, and the tag is kept', async (t) => {
  const registry = await registryFor(t)
  await outputsOf(['copy', archiveOf(saved), '--repository', `${registry.host}/app`])
  const { json } = registry.manifest('app', '1')
  assert.deepEqual(json.config, app.config.descriptor)
  assert.deepEqual(
    json.layers.map(({ mediaType }) => mediaType),
    [mediaTypes.ociLayer, mediaTypes.ociLayer],
  )
  assert.deepEqual(
    json.layers.map(({ digest }) => gunzipSync(registry.blob('app', digest))),
    layers.map((each) => each.tar),
  )
})

test('compressed layers stay as they are, under keys in any case, and give a manifest that never changes', async () => {
  const { manifest } = await converted({
    'config.json': app.config.bytes,
    'a.tar.gz': layers[0].bytes,
    'b.tar.gz': layers[1].bytes,
    'manifest.json': JSON.stringify([{ config: 'config.json', repoTags: null, layers: ['a.tar.gz', 'b.tar.gz'] }]),
  })
  assert.equal(JSON.stringify(manifest), app.bytes.toString())
})

test('a repeated layer may be a symlink', async () => {
  const twice = savedFiles({ 'app:1': image('linux/amd64', { layers: [layers[0], layers[0]] }) })
  const [{ Layers, ...rest }] = JSON.parse(twice['manifest.json'])
  const { manifest } = await converted({
    ...twice,
    'again/layer.tar': { symlink: `../${Layers[0]}` },
    'manifest.json': JSON.stringify([{ ...rest, Layers: ['again/layer.tar', Layers[0]] }]),
  })
  assert.equal(manifest.layers.length, 2)
  assert.deepEqual(manifest.layers[0], manifest.layers[1])
})

test("Docker 25's layout, whose layers are uncompressed and may be out of order, is passed over", async () => {
  const plain = layers.map((_, at) => layer([{ a: 'one' }, { b: 'two' }][at], { compression: 'none' }))
  const misordered = image('linux/arm64', { layers: plain.toReversed() })
  const LayerSources = Object.fromEntries(plain.map(({ digest, descriptor }) => [digest, descriptor]))
  const { manifest, files } = await converted({
    ...layoutFiles([misordered]),
    [blobPath(app.config)]: app.config.bytes,
    'manifest.json': JSON.stringify([{ Config: blobPath(app.config), Layers: plain.map(blobPath), LayerSources }]),
  })
  assert.deepEqual(
    manifest.layers.map((each) => gunzipSync(files[blobPath(each)])),
    layers.map((each) => each.tar),
  )
})

test('a foreign layer stays foreign', async () => {
  const foreign = foreignLayer()
  const files = savedFiles({ 'win:1': image('windows(10.0.20348.1)/amd64', { layers: [foreign, layers[0]] }) })
  const [windows] = JSON.parse(files['manifest.json'])
  const { manifest } = await converted({
    ...without(files, windows.Layers[0]),
    'manifest.json': JSON.stringify([{ ...windows, LayerSources: { [foreign.diffId]: foreign.descriptor } }]),
  })
  const mediaType = 'application/vnd.oci.image.layer.nondistributable.v1.tar+gzip'
  assert.deepEqual(manifest.layers[0], { ...foreign.descriptor, mediaType })
})

test("a leading / is the archive's root: in a layout, in manifest.json and in a hard link", async () => {
  const rooted = (files) => Object.fromEntries(Object.entries(files).map(([name, file]) => [`/${name}`, file]))
  const digestOf = async (files) => (await outputsOf(['copy', archiveOf(files), '-t', `oci:${tempDir()}`])).digest
  const linked = { moved: app.layers[0].bytes, ...layoutFiles([app]), [blobPath(app.layers[0])]: { link: '/moved' } }
  assert.equal(await digestOf({ '/': { directory: true }, ...rooted(linked) }), app.digest)
  const list = JSON.stringify([{ Config: `/${item.Config}`, Layers: item.Layers.map((path) => `/${path}`) }])
  assert.equal(await digestOf({ ...rooted(saved), 'manifest.json': list }), await digestOf(saved))
})

const listing = (fields) => ({ ...saved, 'manifest.json': JSON.stringify([{ ...item, ...fields }]) })
for (const [what, files, message] of [
  ['a changed layer', { ...saved, [item.Layers[0]]: layer({ a: 'eno' }).tar }, /layer .* is corrupt: .* diff ID/],
  ['a changed compressed layer', { ...saved, [item.Layers[0]]: layer({ a: 'eno' }).bytes }, /is corrupt: .* diff ID/],
  [
    'a changed config',
    { ...saved, [item.Config]: image('linux/amd64', { layers }).config.bytes },
    /config .* is corrupt/,
  ],
  ['a layer too few', listing({ Layers: item.Layers.slice(1) }), /diff IDs do not fit the 1 layer/],
  ['a layer that is absent', without(saved, item.Layers[1]), /names ".*layer.tar", which is not there/],
  ['an absolute path that leaves the archive', listing({ Config: '/../config.json' }), /leads outside/],
  ['a path that leaves the archive', listing({ Config: '../config.json' }), /leads outside/],
]) {
  test(`${what} is refused before any write`, async (t) => {
    const registry = await registryFor(t)
    fails(await runCli(['create', archiveOf(files), '-t', `${registry.host}/app:1`]), message)
    assert.deepEqual(registry.writes(), [])
  })
}
