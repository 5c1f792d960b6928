import assert from 'node:assert/strict'
import { test } from 'node:test'
import { digestOf, image, index, mediaTypes } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { succeeds } from '../support/run.js'
import { amd64, arm64, assertHolds, digestsIn, digestsOf, scene } from './scene.js'

const older = index([image('linux/amd64', { seed: 'old' })])

test('every output describes what the registries now hold', async (t) => {
  const { registry, at, create } = await scene(t)
  const mirror = await registryFor(t)
  registry.seed('app', older, 'latest')
  const { outputs } = succeeds(await create({ repository: at('app'), tags: `${mirror.host}/copy:1, 1.0, latest\n1.0` }))
  const { bytes } = registry.manifest('app', 'latest')
  const digest = digestOf(bytes)
  const described = (platform, content) => ({
    platform,
    digest: content.digest,
    size: content.config.bytes.length + content.layers[0].bytes.length,
    reference: at(`app@${content.digest}`),
  })
  assert.deepEqual(outputs, {
    digest,
    descriptor: JSON.stringify({ mediaType: mediaTypes.ociIndex, digest, size: bytes.length }),
    repository: at('app'),
    reference: at(`app@${digest}`),
    tags: [at('app:1.0'), at('app:latest'), `${mirror.host}/copy:1`].join('\n'),
    platforms: 'linux/amd64,linux/arm64',
    manifests: JSON.stringify([described('linux/amd64', amd64), described('linux/arm64', arm64)]),
    index: bytes.toString(),
    published: 'true',
    changed: 'true',
    previous: JSON.stringify({
      [at('app:1.0')]: null,
      [at('app:latest')]: older.digest,
      [`${mirror.host}/copy:1`]: null,
    }),
    passed: 'true',
    findings: '[]',
  })
  assert.deepEqual(mirror.manifest('copy', '1').bytes, bytes)
  assert.deepEqual(mirror.missingBelow('copy', '1'), [])
})

test('`previous` rolls a tag back to its exact digest', async (t) => {
  const { registry, at, create } = await scene(t)
  registry.seed('app', older, '1.0')
  const previous = JSON.parse(succeeds(await create()).outputs.previous)[at('app:1.0')]
  succeeds(await create({ command: 'copy', images: at(`app@${previous}`) }))
  assert.equal(registry.manifest('app', '1.0').digest, older.digest)
})

test('push-by-digest publishes with no tag, once', async (t) => {
  const { registry, at, create, pulled } = await scene(t)
  const inputs = { repository: at('app'), tags: '', 'push-by-digest': true }
  const { outputs } = succeeds(await create(inputs))
  assert.deepEqual(digestsIn(pulled(outputs.digest)), digestsOf(amd64, arm64))
  assert.deepEqual(registry.tags('app'), [])
  assert.deepEqual([outputs.tags, outputs.previous, outputs.published, outputs.changed], ['', '{}', 'true', 'false'])
  succeeds(await create(inputs))
  assert.deepEqual(registry.writes(), [])
})

test('a dry run needs no right to push, writes nothing, and foretells the outputs', async (t) => {
  const { registry, create } = await scene(t, { auth: 'bearer', access: (_user, _name, action) => action === 'pull' })
  registry.seed('app', older, '1.0')
  const dry = succeeds(await create({ 'dry-run': true }))
  assert.deepEqual(registry.writes(), [])
  assertHolds(dry.log, 'would mount 2 blobs', `would move from ${older.digest}`)
  registry.options.access = () => true
  assert.deepEqual(dry.outputs, { ...succeeds(await create()).outputs, published: 'false' })
})

test('a dry run needs no tags, and fails as the real run would', async (t) => {
  const { registry, create, refuses } = await scene(t)
  const { outputs } = succeeds(await create({ 'dry-run': true, tags: '' }))
  assert.equal(outputs.digest, digestOf(outputs.index))
  assert.equal(outputs.reference, undefined)
  registry.seed('app', older, '1.0')
  await refuses({ 'dry-run': true, 'immutable-tags': '*' }, /may not move/)
})

test('an immutable tag may be made and be written again, but stops every write rather than move', async (t) => {
  const { registry, at, create, refuses } = await scene(t)
  registry.seed('app', older, 'latest')
  const inputs = { tags: [at('app:latest'), '1.4.0'], 'immutable-tags': 'v*, *.*.*' }
  const { outputs } = succeeds(await create(inputs))
  assert.equal(succeeds(await create(inputs)).outputs.changed, 'false')
  const { errors } = await refuses({ ...inputs, annotations: 'k=v' }, /app:1\.4\.0 matches \*\.\*\.\*/)
  assertHolds(errors[0], outputs.digest, 'Nothing was pushed.')
})

test('an immutable tag that someone writes during the transfer is not overwritten', async (t) => {
  const { registry, create } = await scene(t)
  registry.intercept(({ kind }) => void (kind === 'mount' && registry.seed('app', older, '1.0')))
  const { code, errors } = await create({ 'immutable-tags': '1.*' })
  assert.equal(code, 1)
  assert.match(errors.join(), /may not move[\s\S]*No tag was moved/)
  assert.equal(registry.manifest('app', '1.0').digest, older.digest)
})

test('a call that cannot be meant fails before any request', async (t) => {
  const { registry, at, refuses } = await scene(t)
  const calls = [
    [{ images: '' }, /`images` is empty/],
    [{ tags: '' }, /`tags` is empty/],
    [{ tags: 'latest' }, /"latest" has no repository/],
    [{ tags: at(`app@${amd64.digest}`) }, /not a tag that can be written/],
    [{ repository: at('app'), tags: '1.0+build' }, /"1\.0\+build" is not a tag/],
    [{ repository: at('app:1.0') }, /has a tag/],
    [{ repository: at('app'), 'push-by-digest': true }, /publishes with no tag, and `tags` is set/],
    [{ tags: '', 'push-by-digest': true }, /needs a repository/],
    [{ tags: '', 'dry-run': true, images: amd64.digest }, /nothing says which repository/],
    [{ 'immutable-tags': '^v[0-9]+' }, /can match no tag/],
  ]
  for (const [inputs, pattern] of calls) {
    await refuses(inputs, pattern)
    assert.deepEqual(registry.requests, [])
  }
})
