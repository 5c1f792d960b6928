import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { attested, image, index, layer } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { fails, succeeds } from '../support/run.js'
import { amd64, arm64, armv7, assertHolds, digestsIn, digestsOf, scene } from './scene.js'

const base = layer({ size: 100_000, seed: 'base' })
const siblings = ['amd64', 'arm64', 's390x'].map((cpu) => image(`linux/${cpu}`, { layers: [base, layer({ cpu })] }))
const layerDigests = new Set(siblings.flatMap(({ layers }) => digestsOf(...layers)))
const blobDigests = [...layerDigests, ...siblings.map(({ config }) => config.digest)].sort()

const of = (registry, method, kind) => registry.requests.filter((each) => each.method === method && each.kind === kind)
const isTagWrite = ({ method, kind, reference }) => method === 'PUT' && kind === 'manifest' && !reference.includes(':')
const uploaded = (registry) =>
  of(registry, 'PUT', 'upload')
    .map(({ query }) => query.digest)
    .sort()

test('within a registry each blob is mounted once, with one token, and no layer byte moves', async (t) => {
  const { registry, at, create, pulled } = await scene(t, { auth: 'bearer' })
  const images = siblings.map((content, n) => registry.seed(`build-${n}`, content, '1'))
  const { log } = succeeds(await create({ images }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(...siblings))
  assert.deepEqual(
    of(registry, 'POST', 'mount')
      .map(({ query }) => query.mount)
      .sort(),
    blobDigests,
  )
  assert.deepEqual(
    registry.requests.filter(({ kind }) => kind === 'upload'),
    [],
  )
  assert.deepEqual(
    of(registry, 'GET', 'blob').filter(({ reference }) => layerDigests.has(reference)),
    [],
  )
  assert.equal(of(registry, 'GET', 'token').length, 1)
  assert.match(log, new RegExp(`linux/arm64 +mounted \\d blobs \\(.*\\) from ${at('build-1')}`))
})

test('between registries each blob is streamed once, and mounted from there into a second repository', async (t) => {
  const { registry, create, sources } = await scene(t)
  const target = await registryFor(t)
  const { log } = succeeds(
    await create({ images: sources(...siblings), tags: [`${target.host}/a:1`, `${target.host}/b:1`] }),
  )
  for (const repository of ['a', 'b']) assert.deepEqual(target.missingBelow(repository, '1'), [])
  assert.deepEqual(
    of(registry, 'GET', 'blob')
      .map(({ reference }) => reference)
      .sort(),
    blobDigests,
  )
  assert.deepEqual(uploaded(target), blobDigests)
  assert.match(log, /linux\/amd64 +copied \d blobs/)
})

test('where a mount is declined, only what the target lacks is uploaded', async (t) => {
  const { registry, create, sources, pulled } = await scene(t, { mounts: false })
  registry.seed('app', image('linux/386', { layers: [base] }))
  const { log } = succeeds(await create({ images: sources(...siblings) }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(...siblings))
  assert.deepEqual(
    uploaded(registry),
    blobDigests.filter((digest) => digest !== base.digest),
  )
  assert.equal(registry.openUploads(), 0)
  assert.match(log, /1 blob \(10\d\.\d kB\) already there/)
})

test('children go by digest and first, each tag is written once, and no manifest is fetched twice', async (t) => {
  const { registry, at, create, sources } = await scene(t, { immutableTags: true })
  const images = [...sources(attested(amd64), index([attested(amd64), arm64])), at(`build@${arm64.digest}`)]
  const { outputs } = succeeds(
    await create({ images, tags: [at('app:1.0'), 'latest', at('mirror:1.0')], 'inherit-labels': true }),
  )
  const writes = registry.writes()
  assert.deepEqual(
    writes.filter(({ status }) => status !== 201),
    [],
  )
  assert.deepEqual(writes.slice(-3), writes.filter(isTagWrite))
  for (const { body } of writes.slice(-3)) assert.equal(body.toString(), outputs.index)
  const fetched = of(registry, 'GET', 'manifest').map(({ reference }) => reference)
  for (const each of [fetched, writes.map(({ path, search }) => path + search)])
    assert.deepEqual(each, [...new Set(each)])
})

test('a rerun puts back a manifest that a clean-up has removed, and says so', async (t) => {
  const { registry, create } = await scene(t)
  const source = await registryFor(t)
  const images = [amd64, arm64].map((content, n) => source.seed('build', content, `${n}`))
  succeeds(await create({ images }))
  registry.deleteManifest('app', arm64.digest)
  const planned = succeeds(await create({ images, 'dry-run': true }))
  assert.match(planned.log, /linux\/arm64 +would write 1 manifest/)
  const { log } = succeeds(await create({ images }))
  assert.match(log, /linux\/amd64 +already there\n +linux\/arm64 +wrote 1 manifest/)
  assert.deepEqual(registry.missingBelow('app', '1.0'), [])
})

test('a rerun writes nothing, and a further tag costs one write', async (t) => {
  const { registry, at, create } = await scene(t)
  const first = succeeds(await create()).outputs
  const again = succeeds(await create())
  assert.deepEqual(registry.writes(), [])
  const previous = JSON.stringify({ [at('app:1.0')]: first.digest })
  assert.deepEqual(again.outputs, { ...first, changed: 'false', previous })
  assertHolds(again.log, 'linux/amd64  already there', `${at('app:1.0')}  unchanged`)
  succeeds(await create({ tags: [at('app:1.0'), 'latest'] }))
  assert.deepEqual(
    registry.writes().map(({ path }) => path),
    ['/v2/app/manifests/latest'],
  )
})

test('a rerun brings back a child that a clean-up has removed', async (t) => {
  const { registry, create, pulled } = await scene(t)
  succeeds(await create())
  registry.deleteManifest('app', arm64.digest)
  succeeds(await create())
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
})

test('a source tag that moves during the run changes nothing', async (t) => {
  const { registry, create, pulled } = await scene(t)
  registry.intercept(({ kind, reference }) => {
    if (kind === 'blob' && reference === amd64.config.digest) registry.seed('build', armv7, 'amd64')
  })
  succeeds(await create())
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
})

const refusals = {
  'a layer': ({ kind, query }) => kind === 'upload' && query.digest === arm64.layers[0].digest,
  'the index': ({ body }) => body?.includes('"manifests"'),
}
for (const [what, isRefused] of Object.entries(refusals)) {
  test(`no tag moves anywhere when the last target refuses ${what}`, async (t) => {
    const { registry, at, create } = await scene(t)
    const mirror = await registryFor(t)
    mirror.intercept(async (request) => isRefused(request) && delay(200, refusal(400, 'UNSUPPORTED', 'not here')))
    const { outputs } = fails(
      await create({ tags: [at('app:1.0'), `${mirror.host}/app:1.0`] }),
      /not here[\s\S]*No tag was moved/,
    )
    assert.deepEqual([...registry.requests, ...mirror.requests].filter(isTagWrite), [])
    assert.equal(outputs.published, 'false')
  })
}

test('a corrupt layer never completes its upload, and no tag moves', async (t) => {
  const { registry, create, sources } = await scene(t)
  const target = await registryFor(t)
  const images = sources(...siblings)
  registry.corruptBlob('build', base.digest)
  fails(await create({ images, tags: `${target.host}/app:1` }), new RegExp(`${base.digest} is corrupt`))
  assert.equal(target.hasBlob('app', base.digest), false)
  assert.deepEqual(target.tags('app'), [])
})

test('a tag that is refused is listed beside those that were written', async (t) => {
  const { registry, at, create } = await scene(t)
  registry.intercept((request) => isTagWrite(request) && request.reference === 'latest' && refusal(400, 'TAG_INVALID'))
  const { errors } = fails(await create({ tags: [at('app:1.0'), 'latest'] }))
  assertHolds(errors[0], `Now at the new digest:\n  ${at('app:1.0')}\nNot written:\n  ${at('app:latest')}`)
  assert.doesNotMatch(errors.join(), /No tag was moved|Nothing was pushed/)
})

for (const concurrency of [1, 3]) {
  test(`requests reach a concurrency of ${concurrency} and never pass it, even when a registry copies to itself`, async (t) => {
    const { registry, create, sources, pulled } = await scene(t, { mounts: false })
    const images = sources(...siblings, armv7)
    let [waiting, most] = [0, 0]
    registry.intercept(async ({ method, kind }) => {
      // With a single slot, a download has one of its own, because it feeds an upload.
      if (concurrency === 1 && method === 'GET' && kind === 'blob') return
      most = Math.max(most, ++waiting)
      await delay(most < concurrency ? 300 : 3)
      waiting--
    })
    succeeds(await create({ images, concurrency }))
    assert.equal(most, concurrency)
    assert.equal(pulled().manifests.length, 4)
  })
}

test('a failure among the tags says what they held, which a rerun no longer can', async (t) => {
  const { registry, at, create } = await scene(t)
  const old = image('linux/amd64', { seed: 'old' })
  registry.seed('app', old, '1.0')
  registry.intercept((request) => isTagWrite(request) && request.reference === 'latest' && refusal(400, 'TAG_INVALID'))
  assertHolds(fails(await create({ tags: [at('app:1.0'), 'latest'] })).log, `${at('app:1.0')} held ${old.digest}`)
})

for (const tags of [['app:1'], ['app:1', 'mirror:1']])
  test(`an image that is hidden while we put it again costs no retry, with the tags ${tags}`, async (t) => {
    const { registry, at, create } = await scene(t)
    const built = ['amd64', 'arm64'].map((arch) => image(`linux/${arch}`, { seed: 'in place' }))
    const images = built.map((each, position) => registry.seed('app', each, `build-${position}`))
    let [rewriting, refused] = [0, 0]
    registry.intercept(async ({ method, kind, repository, reference }) => {
      if (method !== 'PUT' || kind !== 'manifest' || repository !== 'app') return undefined
      const isImage = built.some(({ digest }) => digest === reference)
      rewriting += Number(isImage)
      await delay(isImage ? 600 : 200)
      rewriting -= Number(isImage)
      return !isImage && rewriting > 0 && ++refused && refusal(400, 'MANIFEST_BLOB_UNKNOWN')
    })
    const { log } = succeeds(await create({ images, tags: tags.map(at), retries: 0 }))
    assert.deepEqual([refused, /Trying again/.test(log), registry.missingBelow('app', '1')], [1, false, []])
  })
