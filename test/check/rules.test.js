import assert from 'node:assert/strict'
import { test } from 'node:test'
import { allRules } from '../../src/checks/rules.ts'
import { attestation, blob, image, index, layer, manifestOf, mediaTypes, referrer } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { amd64, arm64, assertHolds, findingsOf, messagesOf, scene } from './scene.js'

const revision = (text) => ({ labels: { 'org.opencontainers.image.revision': text } })
const edited = (content, fields) => ({
  ...content,
  ...manifestOf({ ...content.json, ...fields }, { blobs: content.blobs }),
})

test('every rule stays quiet on a sound image', async (t) => {
  const { check, registry } = await scene(t)
  const images = ['linux/amd64', 'linux/arm/v7', 'windows(10.0.20348.1)/amd64'].map((name) =>
    image(name, revision('abc')),
  )
  const annotations = { 'org.example.team': 'web', 'org.example.tier': '1' }
  const result = await check(index([...images, ...images.map((each) => attestation(each))], { annotations }), {
    platforms: 'linux/amd64, linux/arm/v7, windows(10.0.20348)/amd64',
    baseline: registry.seed('app', index([amd64, image('windows(10.0.20348.0)/amd64')]), 'old'),
    'require-annotations': 'org.example.team, org.example.tier=1',
    'require-attestations': 'provenance, https://slsa.dev/provenance/v0.2',
    'max-size': '1MB',
    'max-growth': '10%',
  })
  assert.deepEqual(findingsOf(succeeds(result)), [])
  for (const { name } of allRules.filter(
    ({ name, needs, level }) => name !== 'untrusted' && needs !== 'engine' && level !== 'off',
  ))
    assertHolds(result.summary, `| \`${name}\` | ✅ |`)
})

test('the rules on platforms fire together', async (t) => {
  const { check } = await scene(t)
  const listed = [
    amd64,
    image('linux/amd64', { seed: 2 }),
    image('linux/arm64/v7'),
    image('linux/arm'),
    image('windows/amd64'),
  ]
  const mislabelled = { content: image('linux/s390x', { config: { architecture: 'amd64' } }) }
  const platforms = 'linux/amd64, linux/riscv64, linux/arm64/v7, linux/arm, linux/s390x'
  const result = fails(await check(index([...listed, mislabelled]), { platforms }))
  assert.deepEqual(findingsOf(result), [
    'error missing-platform linux/riscv64',
    'error duplicate-platform linux/amd64',
    'error invalid-platform linux/arm64/v7',
    'error platform-mismatch linux/s390x',
    'warning extra-platform windows/amd64',
    'warning incomplete-platform linux/arm',
    'warning incomplete-platform windows/amd64',
  ])
  assertHolds(messagesOf(result), 'is listed as linux/s390x, and its config says linux/amd64')
  assert.ok(JSON.parse(result.outputs.findings).every(({ remedy }) => remedy))
})

test('platform-mismatch only warns where set-platform= asked for it', async (t) => {
  const { check, registry } = await scene(t)
  const source = registry.seed('app', image('linux/arm64', { config: { architecture: 'amd64' } }))
  const result = succeeds(await check(undefined, { images: `${source} set-platform=linux/arm64` }))
  assert.deepEqual(findingsOf(result), ['warning platform-mismatch linux/arm64'])
})

test('the rules on consistency warn, and `rules` changes their levels', async (t) => {
  const { check } = await scene(t)
  const docker = image('linux/arm64', { ...revision('new'), docker: true })
  const hybrid = edited(image('linux/386'), { mediaType: mediaTypes.dockerManifest })
  const mixed = index([image('linux/amd64', revision('old')), docker, hybrid, attestation(arm64)])
  const result = succeeds(await check(mixed))
  assert.deepEqual(findingsOf(result), [
    'warning mixed-revisions',
    'warning mixed-media-types linux/386',
    'warning mixed-media-types',
    'warning orphan-attestation',
  ])
  assertHolds(messagesOf(result), '"old": linux/amd64', '"new": linux/arm64')
  const rules = 'mixed-revisions=error, mixed-media-types=off'
  assert.deepEqual(findingsOf(fails(await check(mixed, { rules }))), [
    'error mixed-revisions',
    'warning orphan-attestation',
  ])
})

test('missing-content finds a manifest, a config and a layer that is never downloaded', async (t) => {
  const { check, registry } = await scene(t)
  const bottom = layer({ size: 100 })
  const layered = image('linux/386', { layers: [bottom, layer({ 'bin/sh': '#!/x' })] })
  const statement = attestation(amd64)
  const images = registry.seed('app', index([amd64, arm64, layered, statement]), '1')
  registry.deleteManifest('app', amd64.digest)
  for (const { digest } of [arm64.config, bottom, statement.layers[0]]) registry.deleteBlob('app', digest)
  const result = fails(await check(undefined, { images, rules: 'wrong-binary=off' }))
  const platforms = [' linux/amd64', ' linux/arm64', ' linux/386', '']
  assert.deepEqual(
    findingsOf(result),
    platforms.map((platform) => `error missing-content${platform}`),
  )
  assertHolds(messagesOf(result), amd64.digest, `config ${arm64.config.digest}`, `layer ${bottom.digest}`)
})

test('invalid-manifest finds what disagrees with its descriptor, and what the spec forbids', async (t) => {
  const { check, registry } = await scene(t)
  const of = (cpu, options) => image(`linux/${cpu}`, options)
  const withLayer = (content, fields) => edited(content, { layers: [{ ...content.json.layers[0], ...fields }] })
  const [corrupt, cut] = [of('mips'), layer({ size: 3000 })]
  const notJson = blob('{', mediaTypes.ociConfig)
  const cases = {
    amd64: [{ content: amd64, size: 7 }, /not the declared 7/],
    arm64: [{ content: arm64, mediaType: mediaTypes.dockerManifest }, /is listed as application\/vnd.docker/],
    386: [withLayer(of('386'), { size: 5 }), /the layer \S+ is \d+ bytes, not the declared 5/],
    s390x: [
      of('s390x', { config: { rootfs: { type: 'layers', diff_ids: [] } } }),
      /1 layer, and its config 0 diff IDs/,
    ],
    ppc64: [of('ppc64', { config: { rootfs: { type: 'layers', diff_ids: [amd64.digest] } } }), /unpacks to/],
    ppc64le: [
      of('ppc64le', { config: { rootfs: { type: 'layers', diff_ids: ['x'] } } }),
      /"x" in its config is no digest/,
    ],
    riscv64: [withLayer(of('riscv64'), { data: 'e30=' }), /the data in the descriptor/],
    loong64: [
      edited({ ...of('loong64'), blobs: [notJson] }, { config: notJson.descriptor, layers: [] }),
      /it is not JSON/,
    ],
    mips: [corrupt, /is corrupt: its content has the digest/],
    mipsle: [of('mipsle', { layers: [blob(cut.bytes.subarray(0, 2000), mediaTypes.ociLayer)] }), /is cut off/],
  }
  const images = registry.seed('app', index(Object.values(cases).map(([content]) => content)), '1')
  registry.corruptBlob('app', corrupt.layers[0].digest)
  const errors = JSON.parse(fails(await check(undefined, { images })).outputs.findings).filter(
    ({ level }) => level === 'error',
  )
  assert.deepEqual(
    errors.map(({ rule }) => rule),
    Object.keys(cases).map(() => 'invalid-manifest'),
  )
  for (const [cpu, [, pattern]] of Object.entries(cases))
    assert.match(errors.find(({ platform }) => platform === `linux/${cpu}`).message, pattern)
})

test('missing-annotation tells absent, empty and different apart', async (t) => {
  const { check } = await scene(t)
  const annotated = index([amd64], { annotations: { empty: '', tier: '1' } })
  const result = fails(await check(annotated, { 'require-annotations': 'constructor, empty, tier=2, tier' }))
  assert.deepEqual(findingsOf(result), Array(3).fill('error missing-annotation'))
  assertHolds(
    messagesOf(result),
    'constructor of the index is missing',
    'empty of the index is empty',
    'is "1", and must be "2"',
  )
})

test("missing-attestation counts BuildKit's attestations and attached ones, image by image", async (t) => {
  const { check, registry } = await scene(t)
  const release = index([amd64, arm64, attestation(amd64)])
  const inputs = { 'require-attestations': 'provenance, sbom' }
  registry.seed('app', referrer(arm64))
  const result = fails(await check(release, inputs))
  assert.deepEqual(findingsOf(result), [
    'error missing-attestation linux/amd64',
    'error missing-attestation linux/arm64',
  ])
  assertHolds(
    messagesOf(result),
    'linux/amd64 has no attestation of the kind sbom',
    'linux/arm64 has no attestation of the kind provenance',
  )

  const annotations = { 'dev.sigstore.bundle.predicateType': 'https://slsa.dev/provenance/v1' }
  registry.seed(
    'app',
    referrer(release, { artifactType: 'application/vnd.dev.sigstore.bundle.v0.3+json', annotations }),
  )
  const envelope = blob('{}', 'application/vnd.dsse.envelope.v1+json', {
    annotations: { predicateType: 'https://cyclonedx.org/bom' },
  })
  registry.seed('app', image('linux/amd64', { layers: [envelope] }), `${amd64.digest.replace(':', '-')}.att`)
  succeeds(await check(release, inputs))
  // What is attached to the old index says nothing of a new one.
  assert.deepEqual(findingsOf(fails(await check(release, { ...inputs, annotations: 'a=b' }))), [
    'error missing-attestation linux/arm64',
  ])
})
