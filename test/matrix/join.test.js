import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, image, index, referrer } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]
const isSlot = (tag) => tag.startsWith('join-')

async function setUp(t, options) {
  const registry = await registryFor(t, options)
  const common = {
    join: 'run-7',
    'join-wait': '0s',
    tags: `${registry.host}/app:1`,
    platforms: 'linux/amd64, linux/arm64',
  }
  const job = (content, inputs) =>
    runAction({ ...common, images: content && registry.seed('build', content), ...inputs }, { registries: [registry] })
  return { registry, job, held: () => registry.manifest('app', '1')?.json.manifests.map(({ digest }) => digest) }
}

test('the first job says what it awaits, and the last publishes what one create would', async (t) => {
  const { registry, job, held } = await setUp(t, { auth: 'bearer' })
  const sources = [
    attested(amd64, { annotations: { agreed: 'x', disputed: 'a' } }),
    attested(arm64, { annotations: { agreed: 'x', disputed: 'b' } }),
  ]
  const annotations = [
    'a=b',
    'manifest-descriptor:all=1',
    'manifest-descriptor[linux/amd64]:one=2',
    'index-descriptor:outer=3',
  ]
  const first = succeeds(await job(sources[1], { annotations }))
  assert.deepEqual([first.outputs.published, first.outputs.digest, held()], ['false', undefined, undefined])
  assert.match(first.log, /Still awaited: linux\/amd64/)
  assert.match(first.summary, /Waiting for linux\/amd64/)
  const last = succeeds(await job(sources[0], { annotations }))
  assert.equal(last.outputs.published, 'true')
  assert.deepEqual(registry.missingBelow('app', '1'), [])
  const plain = succeeds(
    await job(undefined, { join: '', images: sources.map((each) => registry.seed('build', each)), annotations }),
  )
  assert.deepEqual([plain.outputs.descriptor, plain.outputs.changed], [last.outputs.descriptor, 'false'])
})

test("the first platform's annotations win, whichever job publishes", async (t) => {
  const { registry, job } = await setUp(t)
  const inputsOf = (name) => ({
    annotations: [`created=${name}`, `only-${name}=1`, `manifest-descriptor:runner=${name}`],
  })
  succeeds(await job(amd64, inputsOf('amd64')))
  const { digest } = succeeds(await job(arm64, inputsOf('arm64'))).outputs
  const { json } = registry.manifest('app', '1')
  assert.deepEqual(json.annotations, { created: 'amd64', 'only-amd64': '1', 'only-arm64': '1' })
  assert.deepEqual(
    json.manifests.map(({ annotations }) => annotations.runner),
    ['amd64', 'arm64'],
  )
  assert.equal(succeeds(await job(amd64, inputsOf('amd64'))).outputs.digest, digest)
  assert.equal(succeeds(await job(undefined, inputsOf('last'))).outputs.digest, digest)
})

test('format and inherit-labels come from the slots too', async (t) => {
  const { registry, job } = await setUp(t)
  const labels = { 'org.opencontainers.image.version': '1' }
  for (const platform of ['linux/amd64', 'linux/arm64'])
    succeeds(await job(image(platform, { labels }), { 'inherit-labels': true }))
  assert.equal(succeeds(await job()).outputs.changed, 'false')
  assert.deepEqual(registry.manifest('app', '1').json.annotations, labels)
})

test('Docker images join on a registry that takes no mix of types', async (t) => {
  const { registry, job } = await setUp(t, { profile: 'quay' })
  for (const platform of ['linux/amd64', 'linux/arm64']) succeeds(await job(image(platform, { docker: true })))
  assert.match(registry.manifest('app', '1').mediaType, /docker.*list/)
})

test('a rerun writes nothing, and one with a new image replaces its platform', async (t) => {
  const { registry, job, held } = await setUp(t)
  for (const content of [attested(amd64), attested(arm64)]) succeeds(await job(content))
  registry.resetRequests()
  assert.equal(succeeds(await job(attested(amd64))).outputs.published, 'true')
  assert.deepEqual(registry.writes(), [])
  const rebuilt = image('linux/amd64', { seed: 2 })
  succeeds(await job(rebuilt))
  assert.deepEqual(held(), [rebuilt.digest, arm64.digest, attestation(arm64).digest])
})

test('a slot that is replaced while the tag is written is published after all', async (t) => {
  const { registry, job, held } = await setUp(t)
  const rebuilt = image('linux/amd64', { seed: 2 })
  succeeds(await job(amd64))
  const remove = registry.intercept(async ({ method, reference }) => {
    if (method !== 'PUT' || reference !== '1') return
    remove()
    succeeds(await job(rebuilt))
  })
  const { outputs } = succeeds(await job(arm64))
  assert.deepEqual(held(), [rebuilt.digest, arm64.digest])
  assert.equal(outputs.digest, registry.manifest('app', '1').digest)
  assert.deepEqual(Object.values(JSON.parse(outputs.previous)), [null])
})

test('another key, other tags or other platforms are another join; their order is not', async (t) => {
  const { registry, job, held } = await setUp(t)
  const tags = [`${registry.host}/app:1`, 'latest']
  succeeds(await job(amd64, { tags }))
  for (const other of [
    { tags, join: 'run-8' },
    { tags: [tags[0], 'lite'] },
    { tags, platforms: 'linux/amd64, linux/arm64, linux/s390x' },
  ]) {
    assert.equal(succeeds(await job(arm64, other)).outputs.published, 'false')
  }
  assert.equal(held(), undefined)
  succeeds(
    await job(arm64, {
      repository: `${registry.host}/app`,
      tags: 'latest, 1',
      platforms: 'linux/arm64/v8, linux/x86_64',
    }),
  )
  assert.deepEqual(held(), [amd64.digest, arm64.digest])
})

test('with no images it fails until the set is complete, whatever the rules say', async (t) => {
  const { job, held } = await setUp(t)
  succeeds(await job(amd64))
  const { outputs } = fails(
    await job(undefined, { rules: 'missing-platform=off' }),
    /No job has added an image for:\n {2}linux\/arm64 \(/,
  )
  assert.deepEqual(
    JSON.parse(outputs.findings).map(({ rule, platform }) => [rule, platform]),
    [['missing-platform', 'linux/arm64']],
  )
  assert.equal(held(), undefined)
})

test('where reads lag longer than the wait nobody publishes, and the last step does', async (t) => {
  const { registry, job, held } = await setUp(t)
  const remove = registry.intercept(({ method, reference }) =>
    method !== 'PUT' && isSlot(reference ?? '') ? { status: 404 } : undefined,
  )
  for (const content of [amd64, arm64]) assert.equal(succeeds(await job(content)).outputs.published, 'false')
  remove()
  assert.equal(succeeds(await job()).outputs.published, 'true')
  assert.deepEqual(held(), [amd64.digest, arm64.digest])
})

test('a job keeps looking for a slot, and for the image below it', async (t) => {
  const { registry, job, held } = await setUp(t)
  succeeds(await job(amd64))
  const hidden = { [registry.tags('app')[0]]: 2, [amd64.digest]: 1 }
  registry.intercept(({ reference }) => (hidden[reference]-- > 0 ? { status: 404 } : undefined))
  succeeds(await job(arm64, { 'join-wait': '2m' }))
  assert.deepEqual(held(), [amd64.digest, arm64.digest])
})

test('a tag that another job has just written is success on an immutable registry', async (t) => {
  const { registry, job } = await setUp(t, { immutableTags: true, immutableRefusesSame: true })
  succeeds(await job(amd64))
  const remove = registry.intercept(async ({ method, reference }) => {
    if (method !== 'PUT' || reference !== '1') return
    remove()
    succeeds(await job(amd64))
  })
  assert.equal(succeeds(await job(arm64, { 'immutable-tags': '*' })).outputs.published, 'true')
  fails(await job(image('linux/arm64', { seed: 2 })), /Set `join-repository`/)
})

test('join-repository keeps the slots, and the target sees nothing until all is there', async (t) => {
  const { registry, job } = await setUp(t)
  const inputs = { 'join-repository': `${registry.host}/staging` }
  const sbom = referrer(amd64)
  registry.seed('build', sbom)
  succeeds(await job(amd64, inputs))
  assert.deepEqual(
    registry.writes().filter(({ repository }) => repository !== 'staging'),
    [],
  )
  succeeds(await job(arm64, inputs))
  assert.deepEqual([registry.tags('app'), registry.tags('staging').filter(isSlot).length], [['1'], 2])
  assert.deepEqual(registry.missingBelow('app', '1'), [])
  assert.ok(registry.manifest('app', sbom.digest))
})

test('a tag glob passes over slots', async (t) => {
  const { registry, job } = await setUp(t)
  succeeds(await job(amd64))
  registry.seed('app', arm64, 'job-arm64')
  const { outputs } = succeeds(await runAction({ images: `${registry.host}/app:jo*`, 'dry-run': true }))
  assert.equal(outputs.platforms, 'linux/arm64')
})

test('a dry run foresees the digest, and writes nothing', async (t) => {
  const { registry, job } = await setUp(t)
  assert.match(succeeds(await job(amd64, { 'dry-run': true })).summary, /would wait for linux\/arm64/)
  assert.deepEqual(registry.writes(), [])
  succeeds(await job(amd64))
  registry.resetRequests()
  const { outputs } = succeeds(await job(arm64, { 'dry-run': true }))
  assert.deepEqual([outputs.published, registry.writes()], ['false', []])
  assert.equal(succeeds(await job(arm64)).outputs.digest, outputs.digest)
})

test('two Windows builds have a slot each, and must be named', async (t) => {
  const { job, held } = await setUp(t)
  const builds = ['10.0.17763.5', '10.0.20348.9'].map((build) => image(`windows(${build})/amd64`))
  fails(await job(builds[0], { platforms: 'windows/amd64' }), /Write windows\(10.0.17763\)\/amd64 in `platforms`/)
  for (const build of builds)
    succeeds(await job(build, { platforms: 'windows(10.0.17763)/amd64, windows(10.0.20348)/amd64' }))
  assert.deepEqual(
    held(),
    builds.map(({ digest }) => digest),
  )
})

test('a job whose image or inputs are wrong writes nothing', async (t) => {
  const { registry, job } = await setUp(t)
  fails(await job(image('linux/s390x')), /linux\/s390x is left out: it is not in `platforms`/)
  fails(await job(image('linux/arm64/v7'), { platforms: 'linux/amd64, linux/arm64/v7' }), /variants of arm64/)
  fails(await job(amd64, { platforms: '' }), /`join` needs `platforms`/)
  fails(await job(amd64, { append: true }), /cannot be combined with `append`/)
  fails(await job(amd64, { annotations: 'manifest-descriptor[linux/s390x]:a=b' }), /matches no image/)
  fails(await job(amd64, { join: '', 'join-repository': `${registry.host}/staging` }), /`join` is empty/)
  assert.deepEqual(registry.writes(), [])
})

/** After each of the first `times` writes of the tag, the arm64 slot gets another image, as from a rerun of that job. */
function rerunsAfterPublishing(registry, times) {
  const reruns = []
  const [slot] = registry.tags('app')
  registry.intercept(({ method, reference }) => {
    if (method !== 'PUT' || reference !== '1' || reruns.length === times) return
    reruns.push(image('linux/arm64', { seed: reruns.length }))
    registry.seed('app', index([reruns.at(-1)]), slot)
  })
  return reruns
}

test('a slot that is replaced while the tag is written is published too', async (t) => {
  const { registry, job, held } = await setUp(t)
  succeeds(await job(arm64))
  const reruns = rerunsAfterPublishing(registry, 1)
  const { log, outputs } = succeeds(await job(amd64))
  assert.match(log, /Another job has replaced linux\/arm64/)
  assert.deepEqual(held(), [amd64.digest, reruns[0].digest])
  assert.deepEqual(Object.values(JSON.parse(outputs.previous)), [null])
  assert.equal(outputs.digest, registry.manifest('app', '1').digest)
})

test('slots that never settle end the job, with a whole index under the tag', async (t) => {
  const { registry, job } = await setUp(t)
  succeeds(await job(arm64))
  rerunsAfterPublishing(registry, Infinity)
  fails(await job(amd64), /keep changing/)
  assert.deepEqual(registry.missingBelow('app', '1'), [])
})

test('a slot of a later version, or a join with nowhere to meet, publishes nothing', async (t) => {
  const { registry, job, held } = await setUp(t)
  succeeds(await job(arm64))
  registry.seed(
    'app',
    index([arm64], { annotations: { 'vnd.oci-stitch.join': '{"version":2}' } }),
    registry.tags('app')[0],
  )
  fails(await job(amd64), /does not hold a `join` image that this version/)
  assert.equal(held(), undefined)
  fails(await job(amd64, { tags: 'oci:out:1' }), /needs a repository where the jobs can leave their images/)
})
