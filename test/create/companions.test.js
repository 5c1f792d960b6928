import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { attestation, blob, image, index, manifestOf, mediaTypes, referrer } from '../support/images.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'
import { amd64, arm64, digestsIn, digestsOf, findingsOf, scene } from './scene.js'

const withLayers = (content, layers) => ({
  ...manifestOf(
    { ...content.json, layers: layers.map((each) => each.descriptor) },
    { blobs: [content.config, ...layers] },
  ),
  platform: content.platform,
})

/** The same config over other layer bytes, as a push in a second compression makes. */
const recompressed = (content, salt = '') =>
  withLayers(content, [blob(`zstd ${content.digest}${salt}`, `${mediaTypes.ociTar}+zstd`)])
const podmanMark = { 'io.github.containers.compression.zstd': 'true' }
const sociType = 'application/vnd.amazon.soci.index.v2+json'
const nydus = ['nydus.remoteimage.v1']

const kinds = {
  "Podman's zstd twin": (of, salt) => ({ content: recompressed(of, salt), annotations: podmanMark }),
  'an unmarked zstd twin': (of, salt) => ({ content: recompressed(of, salt) }),
  'a nydus twin': (of, salt) => ({
    content: withLayers(image(of.platform, { seed: 'nydus' }), [
      blob(`nydus ${salt}`, 'application/vnd.oci.image.layer.nydus.blob.v1'),
    ]),
    platform: { ...of.platform, 'os.features': nydus },
  }),
  'a SOCI index': (of, salt) => ({
    content: referrer(undefined, { artifactType: sociType, content: `${of.digest}${salt}` }),
    platform: of.platform,
    artifactType: sociType,
    annotations: { 'com.amazon.soci.image-manifest-digest': of.digest },
  }),
  'an artifact that only its manifest shows': (of, salt) => ({
    content: referrer(undefined, { content: `${of.digest}${salt}` }),
    platform: of.platform,
  }),
}

/** One whose digest sorts before its image's, so that the order cannot be right by chance. */
function companionOf(of, make) {
  for (let salt = 0; ; salt++) if (make(of, salt).content.digest < of.digest) return make(of, salt)
}

for (const [kind, make] of Object.entries(kinds)) {
  const [first, second] = [companionOf(amd64, make), companionOf(arm64, make)]
  const pairs = [index([first, { content: amd64, annotations: { own: 'kept' } }]), index([second, arm64])]
  const all = digestsOf(amd64, first.content, arm64, second.content)

  test(`${kind} is listed after its image, and is no platform and no duplicate`, async (t) => {
    const { create, sources, pulled, at, registry } = await scene(t)
    const run = succeeds(await create({ images: sources(...pairs), verify: true, 'platform-tags': '{tag}-{arch}' }))
    assert.deepEqual(digestsIn(pulled()), all)
    const { content, ...fields } = first
    assert.deepEqual(pulled().manifests[1], { ...content.descriptor, platform: amd64.platform, ...fields })
    assert.deepEqual(pulled().manifests[0].annotations, { own: 'kept' })
    assert.deepEqual([run.outputs.platforms, findingsOf(run)], ['linux/amd64,linux/arm64', []])
    assert.equal(registry.manifest('app', '1.0-amd64').digest, amd64.digest)
    const shown = JSON.parse(succeeds(await runCli(['inspect', at('app:1.0'), '--json'])).stdout)
    assert.deepEqual(shown.platforms, ['linux/amd64', 'linux/arm64'])
    assert.equal(shown.report.images[0].manifests[1].companion.of, amd64.digest)
    // The tag loses no platform when the next release has none.
    succeeds(await create({}))
  })

  test(`${kind} goes where its image goes`, async (t) => {
    const { create, sources, pulled, at } = await scene(t)
    const [both] = sources(index([first, amd64, second, arm64]))
    const listed = async (inputs) => succeeds(await create({ images: both, ...inputs })) && digestsIn(pulled())
    assert.deepEqual(await listed({ platforms: 'linux/arm64' }), all.slice(2))
    assert.deepEqual(await listed({ 'exclude-platforms': 'linux/amd64' }), all.slice(2))
    assert.deepEqual(await listed({ images: `${both} platform=linux/arm64` }), all.slice(2))
    assert.deepEqual(await listed({}), all)
    const newer = image('linux/amd64', { seed: 'newer' })
    assert.deepEqual(await listed({ images: sources(newer), append: true }), [newer.digest, ...all.slice(2)])
    const joining = { join: 'run', 'join-wait': '0s', platforms: 'linux/amd64, linux/arm64' }
    succeeds(await create({ ...joining, images: sources(pairs[0]) }))
    assert.deepEqual(await listed({ ...joining, images: sources(pairs[1]) }), all)
    succeeds(await runCli(['copy', `${both} platform=linux/arm64`, '-t', at('one:1')]))
    assert.equal(pulled('1', 'one').config.digest, arm64.config.digest)
    await listed({ images: `${sources(pairs[0])} set-platform=linux/amd64/v2`, platforms: 'linux/amd64/v2' })
    assert.deepEqual(
      pulled().manifests.map(({ platform }) => platform.variant),
      ['v2', 'v2'],
    )
  })
}

test('a twin from a source of its own must share the config, or it is a duplicate', async (t) => {
  const { create, refuses, sources, pulled } = await scene(t)
  const stranger = index([{ content: recompressed(image('linux/amd64', { seed: 'other' })), annotations: podmanMark }])
  await refuses({ images: sources(amd64, stranger) }, /claimed by two images/)
  await refuses({ images: sources(index([amd64, stranger.children[0]])) }, /claimed by two images/)
  succeeds(await create({ images: sources(recompressed(amd64), amd64) }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, recompressed(amd64)))
  // With no plain image beside it, it is the platform's image.
  assert.equal(succeeds(await create({ images: sources(stranger) })).outputs.platforms, 'linux/amd64')
})

test('a twin with other files is checked like an image, since Podman would run it', async (t) => {
  const { refuses, sources } = await scene(t)
  const wrong = image('linux/amd64', { layers: arm64.layers, entrypoint: ['/app'] })
  const images = sources(index([amd64, { content: wrong, annotations: podmanMark }]))
  await refuses({ images, verify: true }, /linux\/amd64 \(zstd\) of .* holds code that this platform cannot run/)
})

test('a twin can be asked for, or left out, by its own feature', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const twin = kinds['a nydus twin'](amd64, 0)
  const images = sources(index([twin, attestation(twin.content), amd64]))
  const named = 'linux(+nydus.remoteimage.v1)/amd64'
  const listed = async (inputs) => succeeds(await create({ images, ...inputs })) && digestsIn(pulled())
  assert.deepEqual(await listed({ 'exclude-platforms': named }), [amd64.digest])
  assert.deepEqual(await listed({ platforms: named }), digestsOf(twin.content, attestation(twin.content)))
  assert.deepEqual(
    await listed({ platforms: `linux/amd64, ${named}` }),
    digestsOf(amd64, twin.content, attestation(twin.content)),
  )
})

test('an artifact with no platform goes with the image that is its subject', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const images = sources(index([amd64, arm64, referrer(amd64), referrer(arm64)]))
  succeeds(await create({ images, platforms: 'linux/arm64' }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(arm64, referrer(arm64)))
})

test('Docker is given the plain image of an archive', async (t) => {
  const { sources } = await scene(t)
  const path = join(tempDir(), 'app.tar')
  succeeds(
    await runCli([
      'copy',
      ...sources(index([kinds["Podman's zstd twin"](amd64), amd64])),
      '-t',
      `docker-archive:${path}:app:1`,
    ]),
  )
  assert.ok(readFileSync(path, 'latin1').includes(`"Layers":["blobs/${amd64.layers[0].digest.replace(':', '/')}"]`))
})

const cacheConfig = blob({ layers: [], records: [] }, 'application/vnd.buildkit.cacheconfig.v0')
const cacheBlobs = [amd64.layers[0], cacheConfig]
const caches = {
  index: manifestOf(
    { schemaVersion: 2, mediaType: mediaTypes.ociIndex, manifests: cacheBlobs.map((each) => each.descriptor) },
    { blobs: cacheBlobs },
  ),
  manifest: manifestOf({ ...amd64.json, config: cacheConfig.descriptor }, { blobs: cacheBlobs }),
}

for (const [form, cache] of Object.entries(caches)) {
  test(`a BuildKit cache ${form} is passed over by a pattern, and refused by name`, async (t) => {
    const { create, refuses, registry, images, at, pulled } = await scene(t)
    const named = registry.seed('build', cache, 'ci-cache')
    await refuses({ images: [...images, named] }, /ci-cache is not an image: it is a BuildKit cache/)
    await refuses({ images: `${named} set-platform=linux/amd64` }, /BuildKit cache/)
    await refuses({ images: at('build:ci-*') }, /no image to put into the index/)
    fails(await runCli(['check', named]), /BuildKit cache/)
    registry.seed('build', referrer(undefined), 'chart')
    const { notices } = succeeds(await create({ images: at('build:*'), verify: true }))
    assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
    assert.match(notices.join('\n'), /chart matches .* an artifact of the type.*ci-cache matches .* a BuildKit cache/s)
  })
}

test("a source index's type and subject are kept, also through a join, and their loss is said", async (t) => {
  const { create, sources, pulled, images } = await scene(t)
  const [artifactType, subject] = ['application/vnd.example.bundle', image('linux/s390x')]
  const typed = sources(index([amd64], { artifactType, subject }), index([arm64], { artifactType, subject }))
  const fields = () => [pulled().artifactType, pulled().subject]
  succeeds(await create({ images: typed[0], annotations: 'a=b' }))
  assert.deepEqual(fields(), [artifactType, subject.descriptor])
  succeeds(await create({ images: images[1], append: true }))
  assert.deepEqual(fields(), [artifactType, subject.descriptor])
  const { warnings } = succeeds(await create({ images: [typed[0], images[1]] }))
  assert.deepEqual(fields(), [undefined, undefined])
  assert.match(warnings.join('\n'), /The artifactType of a source's index is dropped/)
  for (const each of typed)
    succeeds(await create({ images: each, join: 'run', 'join-wait': '0s', platforms: 'linux/amd64, linux/arm64' }))
  assert.deepEqual(fields(), [artifactType, subject.descriptor])
})

test('a Windows image that says its build succeeds one that did not, and not the other way', async (t) => {
  const { create, refuses, registry, sources } = await scene(t)
  const [unsaid, said] = [image('windows/amd64'), image('windows(10.0.20348.2113)/amd64')]
  registry.seed('app', index([unsaid]), '1.0')
  const baseline = sources(index([unsaid]))[0]
  assert.deepEqual(findingsOf(succeeds(await create({ images: sources(said), baseline }))), [])
  await refuses({ images: sources(unsaid) }, /would be lost/)
})
