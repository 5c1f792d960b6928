import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attested, image } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'

const images = ['linux/amd64', 'linux/arm/v6', 'linux/arm/v7'].map((platform) => image(platform))

async function setUp(t) {
  const registry = await registryFor(t)
  const inputs = {
    images: images.map((each) => registry.seed('build', attested(each))),
    repository: `${registry.host}/app`,
    tags: '1.4, latest',
    'platform-tags': '{tag}-{arch}{-variant}',
  }
  return { registry, run: (more) => runAction({ ...inputs, ...more }) }
}

test('each image gets a tag beside each tag, which holds the bare image', async (t) => {
  const { registry, run } = await setUp(t)
  const { outputs, summary } = succeeds(await run())
  for (const tag of ['1.4', 'latest']) {
    const held = ['amd64', 'arm-v6', 'arm-v7'].map((suffix) => registry.manifest('app', `${tag}-${suffix}`).digest)
    assert.deepEqual(
      held,
      images.map(({ digest }) => digest),
    )
  }
  assert.equal(outputs.tags, `${registry.host}/app:1.4\n${registry.host}/app:latest`)
  assert.equal(Object.keys(JSON.parse(outputs.previous)).length, 8)
  assert.match(summary, /app:latest-arm-v7` \| new/)
  registry.resetRequests()
  succeeds(await run())
  assert.deepEqual(registry.writes(), [])
})

test('a template needs no tag of the index', async (t) => {
  const { registry, run } = await setUp(t)
  fails(await run({ tags: '', 'push-by-digest': true }), /\{tag\} has no value/)
  succeeds(await run({ tags: '', 'push-by-digest': true, 'platform-tags': 'only-{arch}{variant}' }))
  assert.deepEqual(registry.tags('app').sort(), ['only-amd64', 'only-armv6', 'only-armv7'])
})

for (const [template, error] of [
  ['{tag}-{arch}', /app:1.4-arm would be the tag of both linux\/arm\/v6 and linux\/arm\/v7/],
  ['{tag}{-variant}', /app:1.4 would be the tag of both the index and linux\/amd64/],
  ['{tag}/{arch}', /"1.4\/amd64", which is not a tag/],
]) {
  test(`${template} is refused before any write`, async (t) => {
    const { registry, run } = await setUp(t)
    fails(await run({ 'platform-tags': template }), error)
    assert.deepEqual(registry.writes(), [])
  })
}

test('a platform tag is never one of the sources', async (t) => {
  const { registry, run } = await setUp(t)
  const source = registry.seed('app', attested(images[0]), '1.4-amd64')
  fails(await run({ images: source }), /app:1.4-amd64 would overwrite one of the sources/)
  fails(
    await run({ images: source, join: 'key', platforms: 'linux/amd64' }),
    /app:1.4-amd64 would overwrite one of the sources/,
  )
  assert.deepEqual(registry.writes(), [])
})

test('immutable-tags covers platform tags', async (t) => {
  const { registry, run } = await setUp(t)
  registry.seed('app', image('linux/amd64', { seed: 'old' }), '1.4-amd64')
  fails(await run({ 'immutable-tags': '*.*' }), /app:1.4-amd64 matches/)
  assert.deepEqual(registry.writes(), [])
})

test('no platform tag moves when the index is refused', async (t) => {
  const { registry, run } = await setUp(t)
  registry.intercept(({ method, headers }) =>
    method === 'PUT' && /index/.test(headers['content-type']) ? refusal(400, 'MANIFEST_INVALID') : undefined,
  )
  fails(await run(), /MANIFEST_INVALID/)
  assert.deepEqual(registry.tags('app'), [])
})
