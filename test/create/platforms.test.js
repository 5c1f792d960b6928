import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, image, index, manifestOf, mediaTypes } from '../support/images.js'
import { succeeds } from '../support/run.js'
import { amd64, arm64, armv6, armv7, assertHolds, digestsIn, digestsOf, findingsOf, scene } from './scene.js'

const [windows2019, windows2022] = ['17763.5576', '20348.2340'].map((build) => image(`windows(10.0.${build})/amd64`))

test('the result holds exactly `platforms`, and the log names what is left out', async (t) => {
  const { registry, create, sources, pulled } = await scene(t)
  const images = sources(attested(amd64), attested(arm64), image('linux/amd64/v3'), armv7)
  const { log } = succeeds(await create({ images, platforms: '["linux/arm64/v8", " linux/amd64 "]' }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64, attestation(amd64), attestation(arm64)))
  assertHolds(log, `Left out linux/amd64/v3 of ${images[2]}: it is not in \`platforms\`.`, 'Left out linux/arm/v7')
  assert.equal(registry.manifest('app', armv7.digest), undefined)
})

test('an excluded platform takes its attestation with it, and need not be readable', async (t) => {
  const { registry, create, sources, pulled } = await scene(t)
  const images = sources(index([amd64, arm64, attestation(amd64), attestation(arm64)]))
  registry.deleteManifest('build', arm64.digest)
  const { warnings } = succeeds(await create({ images, 'exclude-platforms': 'linux/arm64, linux/riscv64' }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, attestation(amd64)))
  assert.deepEqual(warnings, [])
})

test('entries are sorted, and spelled as their source has them but for aliases', async (t) => {
  const { create, sources } = await scene(t)
  const linux = ['s390x', 'aarch64/v8', 'amd64/v2', 'x86_64', '386'].map((cpu) =>
    image(`linux/${cpu}`, { layers: amd64.layers }),
  )
  const { outputs } = succeeds(await create({ images: sources(windows2022, windows2019, armv7, armv6, ...linux) }))
  assert.deepEqual(outputs.platforms.split(','), [
    ...['386', 'amd64', 'amd64/v2', 'arm/v6', 'arm/v7', 'arm64/v8', 's390x'].map((cpu) => `linux/${cpu}`),
    'windows(10.0.17763.5576)/amd64',
    'windows(10.0.20348.2340)/amd64',
  ])
})

test('Windows builds are told apart, and picked by the start of their version in either spelling', async (t) => {
  const { create, sources, pulled, refuses } = await scene(t)
  const images = sources(windows2022, windows2019, image('windows(10.0.26100.1)/amd64'))
  await refuses({ images, platforms: 'windows(10.0.2034)/amd64' }, /no image for windows\(10\.0\.2034\)\/amd64/)
  succeeds(await create({ images, platforms: 'windows(10.0.17763)/amd64, windows/amd64:10.0.20348' }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(windows2019, windows2022))
})

test('one run reports every missing, duplicate, impossible and incomplete platform', async (t) => {
  const { sources, refuses } = await scene(t)
  const named = ['linux/arm64/v7', 'linux/arm', 'windows/amd64', 'linux/arm64/v8']
  const images = sources(arm64, ...named.map((name) => image(name)), image('linux/386', { config: { os: '' } }))
  const result = await refuses({ images, platforms: [...named, 'linux/s390x'] })
  assert.deepEqual(
    findingsOf(result)
      .map((text) => text.replace('arm64/v8', 'arm64'))
      .sort(),
    [
      'error duplicate-platform linux/arm64',
      'error invalid-platform',
      'error invalid-platform linux/arm64/v7',
      'error missing-platform linux/s390x',
      'warning incomplete-platform linux/arm',
      'warning incomplete-platform windows/amd64',
    ],
  )
  assert.equal(result.errors.length, 4)
  assert.equal(result.outputs.passed, 'false')
  assertHolds(
    result.errors.find((text) => text.includes('claimed by two')),
    images[0],
    images[4],
  )
})

test('`rules` raises a warning to an error, and lowers an error', async (t) => {
  const { create, sources, refuses } = await scene(t)
  const images = sources(image('linux/arm'), amd64)
  await refuses({ images, rules: 'incomplete-platform=error' }, /arm with no variant/)
  const rules = 'incomplete-platform=off, missing-platform=warning'
  const result = succeeds(await create({ images, rules, platforms: 'linux/arm,linux/amd64,linux/386' }))
  assert.deepEqual(findingsOf(result), ['warning missing-platform linux/386'])
})

test('no setting lets an index without images out', async (t) => {
  const { refuses } = await scene(t)
  await refuses({ platforms: 'linux/s390x', rules: 'missing-platform=warning' }, /no image to put into the index/)
  await refuses({ 'exclude-platforms': 'linux/amd64,linux/arm64' }, /no image to put into the index/)
})

test('no tag loses a platform unless `platforms` or `exclude-platforms` says so', async (t) => {
  const { registry, at, create, pulled, refuses } = await scene(t)
  const tags = [at('app:1.0'), at('mirror:latest')]
  const reset = () => registry.seed('mirror', index([amd64, arm64, armv7, attestation(armv7)]), 'latest')
  reset()
  const result = await refuses({ tags }, /linux\/arm\/v7 would be lost. It is now in:\n.*mirror:latest/)
  assert.deepEqual(findingsOf(result), ['error dropped-platform linux/arm/v7'])
  for (const inputs of [{ 'exclude-platforms': 'linux/arm/v7' }, { platforms: 'linux/amd64,linux/arm64' }]) {
    reset()
    succeeds(await create({ tags, ...inputs }))
    assert.deepEqual(digestsIn(pulled('latest', 'mirror')), digestsOf(amd64, arm64))
  }
})

test('a tag that holds a single image has that platform to lose', async (t) => {
  const { registry, refuses } = await scene(t)
  registry.seed('app', armv6, '1.0')
  await refuses({}, /linux\/arm\/v6 would be lost/)
})

test('a patched Windows base, another spelling or a broken old tag loses nothing', async (t) => {
  const { registry, at, create, sources, pulled } = await scene(t)
  registry.seed('app', index([image('windows(10.0.20348.1)/amd64'), image('linux/arm64/v8')]), '1.0')
  registry.seed('app', manifestOf({}, { bytes: 'junk', mediaType: mediaTypes.ociIndex }), 'broken')
  succeeds(await create({ images: sources(windows2022, arm64), tags: [at('app:1.0'), 'broken'] }))
  for (const tag of ['1.0', 'broken']) assert.deepEqual(digestsIn(pulled(tag)), digestsOf(arm64, windows2022))
})
