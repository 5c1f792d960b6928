// The data holds these indexes without their children, so they are planned rather than published.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { flatten } from '../../src/graph/flatten.ts'
import { platformsIn } from '../../src/graph/source.ts'
import { planIndex } from '../../src/index/plan.ts'
import { selectEntries } from '../../src/index/select.ts'
import { parseAnnotation } from '../../src/oci/annotations.ts'
import { parseManifest, storedBlobs } from '../../src/oci/manifest.ts'
import { formatPlatform, parsePlatform } from '../../src/oci/platform.ts'
import { MemoryStore } from '../../src/stores/memory-store.ts'
import { digestOf, manifestOf, mediaTypes } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction } from '../support/run.js'
import { testData } from '../support/tools.js'
import { assertValidIndex } from './index-schema.js'

const read = (name) => readFileSync(testData('manifests', `${name}.json`))
const listing = (name) => Buffer.from(`{"schemaVersion":2,"manifests":${read(name)}}`)
const byDigest = (entries) => entries.toSorted((a, b) => a.digest.localeCompare(b.digest))

async function plan(bytes, given) {
  const request = { platforms: [], excludePlatforms: [], attestations: true, annotations: [], format: 'auto', ...given }
  const root = parseManifest(bytes, { subject: 'The index' })
  const sources = [
    await flatten({ store: new MemoryStore('empty'), root, label: 'source', origin: { kind: 'digest' } }),
  ]
  const { index, entries } = planIndex({ taken: selectEntries(sources, undefined, request).taken, sources }, request)
  return {
    digest: index.descriptor.digest,
    json: JSON.parse(index.bytes),
    platforms: platformsIn(entries).map(formatPlatform),
  }
}

const imageCounts = {
  'alpine.annotated': 7,
  'debian.annotated': 8,
  'hello-world.list': 11,
  'hello-world-2022.list': 11,
  'moby-buildkit.index': 6,
  'servercore.annotated': 1,
  'volume-ownership-2.1.list': 6,
}
for (const [name, count] of Object.entries(imageCounts)) {
  test(`${name}, annotated, is a valid index with the same entries`, async () => {
    const source = JSON.parse(read(name))
    const { json, platforms } = await plan(read(name), { annotations: parseAnnotation('k=v') })
    assertValidIndex(json)
    assert.equal(platforms.length, count)
    assert.deepEqual(byDigest(json.manifests), byDigest(source.manifests))
    assert.deepEqual(json.annotations, { ...source.annotations, k: 'v' })
  })
}

test('published indexes that need no change keep their digests', async () => {
  for (const name of [
    'hello-world.list',
    'hello-world-2022.list',
    'moby-buildkit.index',
    'volume-ownership-2.1.list',
  ]) {
    assert.equal((await plan(read(name))).digest, digestOf(read(name)), name)
  }
})

test("an official image's entries sort the same from either order, with attestations last", async () => {
  const request = { annotations: parseAnnotation('k=v') }
  const cpus = ['386', 'amd64', 'arm/v5', 'arm/v6', 'arm/v7', 'arm64', 'mips64le', 'ppc64le', 'riscv64', 's390x']
  for (const name of ['official-image.descriptors', 'official-image.descriptors-unsorted']) {
    const { json, platforms } = await plan(listing(name), request)
    assertValidIndex(json)
    assert.deepEqual(
      platforms.map((text) => text.replace('arm64/v8', 'arm64')),
      [...cpus.map((cpu) => `linux/${cpu}`), 'windows(10.0.17763.5576)/amd64', 'windows(10.0.20348.2340)/amd64'],
    )
    assert.deepEqual(
      json.manifests.slice(12).map(({ annotations }) => annotations['vnd.docker.reference.digest']),
      json.manifests.slice(0, 10).map(({ digest }) => digest),
    )
  }
})

test('platforms pick from a real index, with their attestations', async () => {
  const wanted = ['linux/arm64', 'windows/amd64:10.0.20348'].map(parsePlatform)
  const { json, platforms } = await plan(listing('official-image.descriptors'), { platforms: wanted })
  assert.deepEqual(platforms, ['linux/arm64/v8', 'windows(10.0.20348.2340)/amd64'])
  assert.equal(json.manifests.length, 3)
})

test('entries without a platform, whose images cannot be read, get none', async () => {
  const { json, platforms } = await plan(read('tianon-test-347290dd.index'))
  assert.deepEqual([json.manifests.length, platforms], [3, []])
})

test("nanoserver's foreign layer is not among the blobs to store", () => {
  const manifest = parseManifest(read('hello-world-nanoserver.manifest'), { subject: 'nanoserver' })
  assert.equal(manifest.layers[0].mediaType, mediaTypes.dockerForeignLayer)
  assert.deepEqual(storedBlobs(manifest), [manifest.config, ...manifest.layers.slice(1)])
})

test('a signed schema 1 manifest is refused as such, though its digest is not that of its bytes', async (t) => {
  const registry = await registryFor(t)
  const bytes = read('schema1-signed.manifest')
  const mediaType = 'application/vnd.docker.distribution.manifest.v1+prettyjws'
  const signed = { ...manifestOf(JSON.parse(bytes), { bytes, mediaType }), digest: digestOf('the payload alone') }
  const images = [registry.seed('old', signed, '1'), registry.seed('old', signed)]
  const { errors } = fails(await runAction({ images, 'dry-run': true }))
  assert.deepEqual(
    errors.map((text) => /schema 1/.test(text)),
    [true, true],
  )
})
