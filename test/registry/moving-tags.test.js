import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { amd64, arm64, findingsOf, scene } from '../create/scene.js'
import { failing, request } from '../support/faults.js'
import { image, index, layer } from '../support/images.js'
import { movingTags } from '../support/moving-tags.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds } from '../support/run.js'

/** A tag that holds a source need not be downloaded once the run has read that source. */
const notASource = image('linux/amd64', { seed: 'old' })

describe('registries that drop a manifest when its tag moves', { concurrency: 3 }, () => {
  for (const profile of ['zot', 'gitea'])
    for (const [title, run] of Object.entries(movingTags))
      test(`${profile}: ${title}`, async (t) => run(await registryFor(t, { profile })))

  test('gitea: an index outlives the tags of its sources, and a rerun writes nothing', async (t) => {
    const { registry, create, at, pulled } = await scene(t, { profile: 'gitea' })
    succeeds(await create({ tags: at('build:1.0') }))
    succeeds(await create({ tags: at('build:1.0') }))
    assert.deepEqual(registry.writes(), [])
    // As a builder moves a tag: with no thought for what it held.
    const next = image('linux/amd64', { seed: 'next' })
    registry.seed('build', next)
    const headers = {
      authorization: `Bearer ${registry.issueToken('repository:build:pull,push')}`,
      'content-type': next.descriptor.mediaType,
    }
    assert.equal(
      (await fetch(`${registry.url}/v2/build/manifests/amd64`, { method: 'PUT', headers, body: next.bytes })).status,
      201,
    )
    pulled('1.0', 'build')
  })

  test('an image of the new index that cannot be put back fails the run, and another only warns', async (t) => {
    const { registry, create, images } = await scene(t, { profile: 'zot' })
    registry.intercept(failing(request('PUT', 'manifest', amd64.digest), refusal(400, 'UNSUPPORTED'), Infinity))
    registry.seed('app', amd64, '1.0')
    fails(await create({ images: images[1], append: true }), /may be gone.*The new index lists it/s)
    registry.seed('app', amd64, '1.0')
    assert.match(succeeds(await create({ images: images[1], platforms: 'linux/arm64' })).warnings[0], /may be gone/)
  })

  test('a tag does not move while what it holds cannot be kept', async (t) => {
    const { registry, create, images } = await scene(t, { profile: 'gitea' })
    registry.seed('app', amd64, '1.0')
    registry.intercept(failing(request('PUT', 'manifest', amd64.digest), refusal(503, 'UNAVAILABLE'), Infinity))
    fails(await create({ images: images[1], append: true, retries: 0 }), /No tag was moved/)
    assert.equal(registry.manifest('app', '1.0').digest, amd64.digest)
  })

  test('where nothing is dropped, a refusal to put by digest what is there costs nothing', async (t) => {
    const { registry, create, at } = await scene(t)
    registry.seed('build', index([amd64, arm64], { annotations: { old: '' } }), '1.0')
    registry.intercept(({ method, reference }) =>
      method === 'PUT' && reference.includes(':') ? refusal(403, 'DENIED') : undefined,
    )
    assert.deepEqual(succeeds(await create({ tags: at('build:1.0') })).warnings, [])
  })
})

describe('a read that is refused', { concurrency: 3 }, () => {
  const platforms = 'linux/amd64, linux/arm64'

  test('of the old tag fails a run only where a guard depends on it, and then names the guard', async (t) => {
    const blockedByPolicy = (repository, reference) => repository === 'app' && reference === '1.0'
    const { registry, create, refuses, pulled, images, at } = await scene(t, { profile: 'harbor', blockedByPolicy })
    const old = index([image('linux/s390x')])
    registry.seed('app', old, '1.0')
    await refuses({}, /412.*`dropped-platform` needs to know .* set `platforms`/s)
    await refuses({ command: 'check' }, /`dropped-platform` needs to know/)
    await refuses({ command: 'check', images: images[0] }, /`dropped-platform` needs to know/)
    await refuses({ platforms, append: true }, /`append` needs to know/)
    await refuses({ platforms, 'immutable-tags': '1.*' }, /`immutable-tags` needs to know/)
    succeeds(await create({ command: 'check', platforms }))
    for (const inputs of [
      { platforms },
      { rules: 'dropped-platform=off' },
      { command: 'copy', images: registry.seed('build', index([amd64, arm64])) },
    ]) {
      registry.seed('app', old, '1.0')
      const { warnings, outputs } = succeeds(await create(inputs))
      assert.match(warnings.join(), /app:1.0 could not be read, so the output `previous`/)
      assert.deepEqual([pulled().manifests.length, JSON.parse(outputs.previous)], [2, { [at('app:1.0')]: null }])
    }
  })

  test('of the old tag is not taken for its absence on the word of a list that is old or unknown', async (t) => {
    for (const [options, methods, list] of [
      [{ listingLag: 60_000 }, ['GET'], undefined],
      [{}, ['GET', 'HEAD'], { status: 404, body: '404 page not found' }],
    ]) {
      const { registry, create } = await scene(t, options)
      registry.seed('app', notASource, '1.0')
      registry.intercept(({ kind, method, reference }) =>
        reference === '1.0' && methods.includes(method) ? refusal(403, 'DENIED') : kind === 'tags' ? list : undefined,
      )
      fails(await create({ platforms, 'immutable-tags': '*' }), /`immutable-tags`/)
      assert.equal(registry.manifest('app', '1.0').digest, notASource.digest)
    }
  })

  test('for want of pull quota fails no release that has no guard', async (t) => {
    const { create } = await scene(t)
    const hub = await registryFor(t, { pullLimit: 0 })
    const tags = hub.seed('app', notASource, '1.0')
    fails(await create({ tags }), /pull quota.*`dropped-platform` needs to know/s)
    succeeds(await create({ tags, platforms }))
  })

  test("of a single old image's config warns, and goes on", async (t) => {
    const { registry, create, sources, refuses } = await scene(t, {
      profile: 'ecr',
      repositories: ['app'],
      blobDownloads: false,
    })
    const images = sources(index([amd64, arm64]))
    registry.seed('app', amd64, '1.0')
    registry.seed('app', arm64)
    assert.deepEqual(findingsOf(succeeds(await create({ images }))), ['warning dropped-platform'])
    registry.seed('app', index([{ content: amd64, platform: undefined }]), '1.0')
    await refuses({ images }, /`dropped-platform` needs to know/)
  })

  test('as HEAD of a blob is tried as GET, which still finds what is gone', async (t) => {
    const registry = await registryFor(t, { profile: 'ecr-public' })
    const content = image('linux/amd64', { layers: [...amd64.layers, layer({ size: 200_000 })], entrypoint: ['/app'] })
    const check = () => runCli(['check', `${registry.host}/app:1`, '--rule', 'wrong-binary=off'])
    registry.seed('app', content, '1')
    succeeds(await check())
    assert.ok(registry.requests.every(({ bytesOut }) => bytesOut < 10_000))
    registry.deleteBlob('app', content.layers[1].digest)
    fails(await check(), /missing-content/)
  })

  test('before the first push lets a dry run pass, or says that the repository may not exist', async (t) => {
    const { create, refuses } = await scene(t, { profile: 'quay' })
    succeeds(await create({ 'dry-run': true, platforms }))
    await refuses({ 'dry-run': true }, /same answer for a repository that does not exist yet/)
    succeeds(await create({}))
  })
})
