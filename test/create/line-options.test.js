import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, image, index, referrer } from '../support/images.js'
import { succeeds } from '../support/run.js'
import { amd64, arm64, armv6, armv7, assertHolds, digestsIn, digestsOf, scene } from './scene.js'

test('platform= takes one image of an index, with its attestation alone', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const [both, arms] = sources(index([amd64, arm64, attestation(amd64), attestation(arm64)]), index([armv6, armv7]))
  const { log } = succeeds(
    await create({ images: [`${both} platform=linux/aarch64`, `${arms}\tplatform=linux/arm/v6`] }),
  )
  assert.deepEqual(digestsIn(pulled()), digestsOf(armv6, arm64, attestation(arm64)))
  assertHolds(log, `Left out linux/amd64 of ${both}`)
})

test('platform= fails where the source lacks it, and never relabels', async (t) => {
  const { images, refuses } = await scene(t)
  await refuses({ images: `${images[0]} platform=linux/arm64` }, /no image for linux\/arm64. It has:\n {2}linux\/amd64/)
})

test('set-platform=, os.version= and os.feature= relabel the entry, and leave the image as it is', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const [arm, windows] = [image('linux/arm'), image('windows/amd64')]
  const [first, second, third] = sources(attested(arm), windows, index([amd64, armv7]))
  const { outputs } = succeeds(
    await create({
      images: [
        `${first} set-platform=linux/arm/v6`,
        `${second} os.feature=win32k os.version=10.0.20348.2113 os.feature=other`,
        `${third} platform=linux/amd64 set-platform=linux/amd64/v3`,
      ],
    }),
  )
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm, windows, attestation(arm)))
  assert.deepEqual(
    pulled().manifests.map(({ platform }) => platform),
    [
      { os: 'linux', architecture: 'amd64', variant: 'v3' },
      { os: 'linux', architecture: 'arm', variant: 'v6' },
      { os: 'windows', architecture: 'amd64', 'os.version': '10.0.20348.2113', 'os.features': ['win32k', 'other'] },
      { os: 'unknown', architecture: 'unknown' },
    ],
  )
  assert.equal(outputs.platforms, 'linux/amd64/v3,linux/arm/v6,windows(10.0.20348.2113+win32k+other)/amd64')
})

test('one image may stand for two platforms, and a new architecture drops the old variant', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const [source] = sources(armv7)
  const { outputs } = succeeds(await create({ images: [source, `${source} set-platform=linux/arm64`] }))
  assert.equal(outputs.platforms, 'linux/arm/v7,linux/arm64')
  assert.deepEqual(digestsIn(pulled()), digestsOf(armv7, armv7))
})

test('only a single image can be relabelled', async (t) => {
  const { sources, refuses } = await scene(t)
  await refuses({ images: `${sources(index([amd64, arm64]))} os.version=1` }, /Only a single image can be relabelled/)
})

test('an artifact goes into an index only with set-platform=', async (t) => {
  const { create, sources, pulled, refuses } = await scene(t)
  const module = referrer(undefined, { artifactType: 'application/wasm' })
  const [source] = sources(module)
  await refuses({ images: source }, /not an image with a platform. Its type is application\/wasm/)
  succeeds(await create({ images: `${source} set-platform=wasip1/wasm` }))
  assert.deepEqual(pulled().manifests, [{ ...module.descriptor, platform: { os: 'wasip1', architecture: 'wasm' } }])
})

test('a mistyped or misplaced option, or two images on one line, is explained', async (t) => {
  const { images, refuses } = await scene(t)
  await refuses({ images: `${images[0]} plaform=linux/amd64` }, /it holds a space.*\n.*only platform=/)
  await refuses({ images: `${images[0]} name=app` }, /name=app is for `copy`/)
  await refuses({ images: images.join(' ') }, /it holds a space.*\n.*a line of its own/)
})
