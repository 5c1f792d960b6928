import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, foreignLayer, image, index, layer, manifestOf, mediaTypes } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { succeeds } from '../support/run.js'
import { amd64, arm64, armv7, assertHolds, digestsIn, digestsOf, findingsOf, scene } from './scene.js'

const provenance = attestation(amd64)
const sbom = attestation(arm64, { style: 'artifact', predicateTypes: ['https://spdx.dev/Document'] })

test('an index of one image and its provenance is flattened, and attestations count as no platform', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const images = sources(index([sbom, arm64]), attested(amd64))
  const { outputs, warnings } = succeeds(await create({ images, platforms: 'linux/amd64,linux/arm64' }))
  assert.deepEqual(pulled().manifests, index([amd64, arm64, provenance, sbom]).json.manifests)
  assert.equal(outputs.platforms, 'linux/amd64,linux/arm64')
  assert.equal(JSON.parse(outputs.manifests).length, 2)
  assert.deepEqual(warnings, [])
})

for (const inputs of [{ attestations: false }, { 'exclude-platforms': 'unknown/unknown' }]) {
  test(`${JSON.stringify(inputs)} leaves attestations behind`, async (t) => {
    const { registry, create, sources, pulled } = await scene(t)
    succeeds(await create({ images: sources(attested(amd64), attested(arm64)), ...inputs }))
    assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
    assert.equal(registry.manifest('app', provenance.digest), undefined)
  })
}

test('an attestation whose image is in no source stays, with a warning', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const result = succeeds(await create({ images: sources(index([arm64, provenance])) }))
  assert.deepEqual(findingsOf(result), ['warning orphan-attestation'])
  assert.deepEqual(digestsIn(pulled()), digestsOf(arm64, provenance))
})

test('nested indexes of both families are flattened, and an image that comes twice is listed once', async (t) => {
  const { registry, images, create, sources, pulled } = await scene(t, { refuseNestedIndex: true })
  const inner = index([armv7, amd64], { docker: true })
  succeeds(await create({ images: [...sources(index([index([inner]), attested(amd64)])), ...images] }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, armv7, arm64, provenance))
  assert.equal(registry.manifest('app', inner.digest), undefined)
})

test("a platform is the entry's, or else the config's with all its fields", async (t) => {
  const { create, sources, pulled } = await scene(t)
  const windows = { architecture: 'amd64', os: 'windows', 'os.version': '10.0.17763.1', 'os.features': ['win32k'] }
  const source = index([
    { content: image('linux/arm'), platform: 'linux/arm/v6' },
    { content: armv7, platform: undefined },
  ])
  succeeds(await create({ images: sources(source, image(windows)) }))
  assert.deepEqual(
    pulled().manifests.map(({ platform }) => platform),
    [{ ...armv7.platform, variant: 'v6' }, armv7.platform, windows],
  )
})

test('entries keep every field that their source gave them', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const source = index([
    {
      content: amd64,
      artifactType: mediaTypes.ociConfig,
      data: amd64.bytes.toString('base64'),
      annotations: { empty: '', constructor: 'kept' },
      platform: { ...amd64.platform, features: ['sse4'] },
      future: { list: [1, null] },
    },
  ])
  succeeds(await create({ images: sources(source, arm64) }))
  assert.deepEqual(pulled().manifests[0], source.json.manifests[0])
})

test('an index that needs no change keeps its bytes, order and digest, and so do images', async (t) => {
  const { registry, create, sources } = await scene(t)
  const indented = (content) => ({
    ...content,
    ...manifestOf(content.json, { ...content, bytes: JSON.stringify(content.json, null, 3) }),
  })
  const spacious = indented(amd64)
  const source = indented(index([arm64, spacious], { annotations: { b: '1', a: '2' } }))
  const { outputs } = succeeds(
    await create({ images: sources(source), annotations: 'a=2', platforms: 'linux/amd64,linux/arm64' }),
  )
  assert.equal(outputs.digest, source.digest)
  assert.equal(outputs.index, source.bytes.toString())
  assert.deepEqual(registry.manifest('app', '1.0').bytes, source.bytes)
  assert.deepEqual(registry.manifest('app', spacious.digest).bytes, spacious.bytes)
})

test('a single image is wrapped in an index, with a notice that points to copy', async (t) => {
  const { images, create, pulled } = await scene(t)
  const { notices } = succeeds(await create({ images: images[0] }))
  assert.deepEqual(digestsIn(pulled()), [amd64.digest])
  assert.match(notices.join(), /another digest.*`copy`/)
})

test('foreign layers are neither fetched nor uploaded, but a plain layer with urls is', async (t) => {
  const { registry, create, sources } = await scene(t)
  const target = await registryFor(t)
  const foreign = [
    foreignLayer(),
    foreignLayer({ mediaType: 'application/vnd.oci.image.layer.nondistributable.v1.tar+gzip', seed: 1 }),
  ]
  const own = layer({ 'Files/app.txt': 'app' }, { urls: ['https://127.0.0.1:1/mirror'] })
  const windows = image('windows(10.0.20348.1)/amd64', { layers: [...foreign, own] })
  succeeds(await create({ images: sources(windows, amd64), tags: `${target.host}/app:1.0` }))
  assert.deepEqual(target.missingBelow('app', '1.0'), [])
  const asked = [...registry.requests, ...target.requests]
    .map(({ path, query }) => `${path} ${Object.values(query)}`)
    .join()
  assert.deepEqual(
    [...foreign, own].map(({ digest }) => asked.includes(digest)),
    [false, false, true],
  )
})

test('schema 1 is refused with a way out, as a source and within a list', async (t) => {
  const { registry, sources, refuses } = await scene(t)
  const old = manifestOf(
    { schemaVersion: 1, name: 'build', tag: 'old', architecture: 'amd64', fsLayers: [], history: [] },
    { mediaType: 'application/vnd.docker.distribution.manifest.v1+prettyjws' },
  )
  const pattern = /schema 1 manifest.*\n.*skopeo copy --format v2s2/
  await refuses({ images: registry.seed('build', old, 'old') }, pattern)
  await refuses({ images: sources(index([{ content: old, platform: 'linux/amd64' }], { docker: true })) }, pattern)
})

test('a child that is gone, or is not what its entry says, fails before any write', async (t) => {
  const { registry, sources, refuses } = await scene(t)
  const [wrongSize, wrongType] = [image('linux/386'), image('linux/s390x')]
  const source = index([
    amd64,
    armv7,
    { content: wrongSize, size: 7 },
    { content: wrongType, mediaType: mediaTypes.dockerManifest },
  ])
  const images = sources(source)
  registry.deleteManifest('build', armv7.digest)
  const result = await refuses({ images, rules: 'mixed-media-types=off' })
  assert.deepEqual(findingsOf(result), [
    'error missing-content linux/arm/v7',
    'error invalid-manifest linux/386',
    'error invalid-manifest linux/s390x',
  ])
  assertHolds(result.errors[0], armv7.digest, 'clean-up of untagged versions')
})

test('what is not a manifest, or is both an index and an image, is refused', async (t) => {
  const { registry, refuses } = await scene(t)
  const broken = [
    manifestOf({}, { bytes: '[]', mediaType: mediaTypes.ociManifest }),
    manifestOf({ ...amd64.json, manifests: index([arm64]).json.manifests }),
    manifestOf({ ...amd64.json, config: { ...amd64.json.config, digest: 'sha256:../../x' } }),
  ]
  const { errors } = await refuses({ images: broken.map((content, at) => registry.seed('build', content, `t${at}`)) })
  assertHolds(errors.join(), 'not a JSON object', 'both an index and an image', 'config.digest must be a sha256')
})
