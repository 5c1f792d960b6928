// Each layer leaves its source once, however many checks and targets need it.
import assert from 'node:assert/strict'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { stringify } from 'yaml'
import { failing, faults } from '../support/faults.js'
import { elf, image, layer } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds, tempDir } from '../support/run.js'
import { diskFullAt } from '../support/small-disk.js'

const MiB = 2 ** 20
const [large, medium] = [layer({ size: 6 * MiB, seed: 'large' }), layer({ size: 200_000, seed: 'medium' })]
const app = (cpu, program = cpu, layers = [medium, large]) =>
  image(`linux/${cpu}`, { layers: [...layers, layer({ app: elf(program) })], entrypoint: ['/app'] })
const apps = [app('amd64'), app('arm64')]
const isUploadOf =
  ({ descriptor }) =>
  (request) =>
    Number(request.headers['content-length']) === descriptor.size

async function scene(t, targetOptions, contents = apps) {
  const source = await registryFor(t)
  const targets = [await registryFor(t, targetOptions), await registryFor(t, targetOptions)]
  const temp = tempDir()
  const inputs = {
    images: contents.map((each) => source.seed('build', each)),
    tags: targets.map(({ host }) => `${host}/app:1`),
  }
  const sentOf = (registry, { digest }) =>
    registry.requests.reduce((sum, { reference, bytesOut }) => sum + (reference === digest ? bytesOut : 0), 0)
  return {
    source,
    targets,
    inputs,
    temp,
    run: (more, { env, ...options } = {}) =>
      runAction({ ...inputs, ...more }, { ...options, env: { RUNNER_TEMP: temp, ...env } }),
    /** How often the whole of a layer has left any registry. */
    downloadsOf: (each) =>
      [source, ...targets].reduce((sum, registry) => sum + sentOf(registry, each), 0) / each.descriptor.size,
    assertPublished(repositories = ['app']) {
      for (const target of targets) {
        for (const repository of repositories) assert.deepEqual(target.missingBelow(repository, '1'), [])
        assert.equal(target.openUploads(), 0)
      }
      assert.deepEqual(readdirSync(temp), [])
    },
  }
}

const releases = {
  'verify and one target': ({ tags }) => ({ verify: true, tags: tags[0] }),
  'verify and two registries': () => ({ verify: true }),
  'two registries': () => ({}),
  'two registries and an archive': ({ tags }) => ({ tags: [...tags, 'oci-archive:out.tar'] }),
  'one request at a time': () => ({ verify: true, concurrency: 1 }),
  chunks: () => ({ verify: true, 'chunk-size': '1MiB' }),
  'a copy to two registries': ({ images }) => ({ command: 'copy', images: images[0] }),
  'a job of a join': ({ images }) => ({ images, verify: true, join: '1', platforms: 'linux/amd64, linux/arm64' }),
  'a build on that base': ({ images }) => ({
    command: 'build',
    images: '',
    base: images[0],
    config: 'ENV A=1',
    verify: true,
  }),
}

for (const [name, inputsOf] of Object.entries(releases))
  test(`each layer is downloaded once: ${name}`, async (t) => {
    const { run, inputs, downloadsOf, targets, temp } = await scene(t)
    succeeds(await run(inputsOf(inputs)))
    assert.deepEqual([large, medium].map(downloadsOf), [1, 1])
    assert.deepEqual([targets[0].missingBelow('app', '1'), readdirSync(temp)], [[], []])
  })

for (const mounts of [true, false])
  test(`the layers that a group shares are downloaded once, where registries ${mounts ? 'mount' : 'refuse to mount'}`, async (t) => {
    const { run, targets, downloadsOf, assertPublished } = await scene(t, { mounts })
    const entry = (name) => [name, { tags: targets.map(({ host }) => `${host}/${name}:1`) }]
    succeeds(await run({ group: stringify(Object.fromEntries(['app', 'worker'].map(entry))), verify: true }))
    assertPublished(['app', 'worker'])
    assert.deepEqual([large, medium].map(downloadsOf), [1, 1])
    for (const target of targets) assert.equal(target.requests.filter(isUploadOf(large)).length, mounts ? 1 : 2)
  })

test('a layer that every target has is not downloaded, and one with a single use touches no disk', async (t) => {
  const { run, source, inputs, targets, downloadsOf, temp } = await scene(t)
  for (const target of targets) target.seed('app', image('linux/amd64', { layers: [large] }))
  succeeds(await run())
  assert.equal(downloadsOf(large), 0)
  const seen = []
  source.intercept(() => void seen.push(...readdirSync(temp)))
  const singleUses = [
    { command: 'check', tags: '' },
    { verify: true, tags: `${source.host}/build:1` },
    { tags: inputs.tags[0].replace('app', 'new') },
  ]
  for (const more of singleUses) succeeds(await run(more))
  assert.deepEqual(seen, [])
})

/** Keeps the checks from ending until every target has received the large layer. */
function holdChecksUntilSent(source, targets) {
  const arrivals = targets.map(
    (target) => new Promise((arrived) => target.intercept((request) => void (isUploadOf(large)(request) && arrived()))),
  )
  source.intercept(async ({ method, reference }) => {
    if (method === 'GET' && reference === medium.digest) await Promise.all(arrivals)
  })
}

test('a large layer is sent while the checks run, and becomes a blob only once they have passed', async (t) => {
  const sound = await scene(t)
  holdChecksUntilSent(sound.source, sound.targets)
  succeeds(await sound.run({ verify: true }))
  sound.assertPublished()
  for (const target of sound.targets) assert.equal(target.requests.filter(isUploadOf(large)).length, 1)

  const { run, source, targets, temp } = await scene(t, {}, [app('amd64'), app('arm64', 'amd64')])
  holdChecksUntilSent(source, targets)
  fails(await run({ verify: true }), /holds code that this platform cannot run[\s\S]*Nothing was pushed/)
  for (const target of targets) {
    assert.deepEqual([target.hasBlob('app', large.digest), target.openUploads()], [false, 0])
    assert.ok(!target.requests.some(({ method }) => method === 'PUT'))
  }
  assert.deepEqual(readdirSync(temp), [])
})

for (const verify of [true, false]) {
  test(`an upload that is retried needs no new download: verify ${verify}`, async (t) => {
    const { run, targets, downloadsOf, assertPublished } = await scene(t)
    targets[0].intercept(failing(isUploadOf(large), faults[503], 2))
    targets[1].intercept(failing(isUploadOf(large), 'reset'), { early: true })
    succeeds(await run({ verify }))
    assertPublished()
    assert.equal(downloadsOf(large), 1)
  })

  test(`a damaged layer reaches no target: verify ${verify}`, async (t) => {
    const { run, source, targets } = await scene(t)
    source.corruptBlob('build', large.digest)
    fails(await run({ verify }), /is corrupt/)
    for (const target of targets)
      assert.deepEqual([target.hasBlob('app', large.digest), target.tags('app')], [false, []])
  })
}

test('a target that reads nothing holds up no other, and its failure moves no tag', async (t) => {
  const {
    run,
    targets: [slow, quick],
    downloadsOf,
  } = await scene(t)
  const arrived = new Promise((resolve) => quick.intercept((request) => void (isUploadOf(large)(request) && resolve())))
  slow.intercept((request) => isUploadOf(large)(request) && arrived.then(() => refusal(403, 'DENIED')), { early: true })
  fails(await run())
  assert.deepEqual([slow.tags('app'), quick.tags('app'), downloadsOf(large)], [[], [], 1])
})

test('the largest layers are read first', async (t) => {
  const layers = [1, 2, 3, 4, 5, 6].map((size) => layer({ size: size * 1000, seed: size }))
  const { run } = await scene(t, {}, [app('amd64', 'amd64', layers)])
  const { log } = succeeds(await run({ command: 'check', tags: '' }))
  assert.deepEqual(
    [...log.matchAll(/reading layer (\d)/g)]
      .slice(0, 4)
      .map(([, number]) => number)
      .join(),
    '6,5,4,3',
  )
})

const posixOnly = { skip: process.platform === 'win32' }
const fullDisk = diskFullAt(MiB)

test('a disk that fails costs downloads, and not the release', posixOnly, async (t) => {
  for (const options of [fullDisk, { env: { RUNNER_TEMP: join(tempDir(), 'absent') } }]) {
    const { run, assertPublished } = await scene(t)
    const { log, warnings } = succeeds(await run({ verify: true }, options))
    assert.match(log, /Layers cannot be kept on the disk, so they are downloaded again for each use: (EFBIG|ENOENT)/)
    assert.deepEqual(warnings, [])
    assertPublished()
  }
})

test('a sound second download does not vouch for the damaged start of the first', posixOnly, async (t) => {
  const { run, source, inputs } = await scene(t)
  const damaged = Buffer.from(large.bytes)
  damaged[1000] ^= 1
  const isDownload = ({ method, reference }) => method === 'GET' && reference === large.digest
  source.intercept(failing(isDownload, { status: 200, body: damaged }))
  fails(await run({ tags: inputs.tags }, fullDisk), /is corrupt: two downloads of it differ/)
})

test('the temporary files go after a signal', posixOnly, async (t) => {
  const { run, targets, temp } = await scene(t)
  const keptFiles = []
  const onStart = (child) =>
    void targets[0].intercept((request) => {
      if (!isUploadOf(large)(request)) return undefined
      keptFiles.push(...readdirSync(temp, { recursive: true }))
      return child.kill('SIGTERM') && 'stall'
    })
  fails(await run({}, { onStart }), /Stopped by SIGTERM/)
  assert.deepEqual([keptFiles.length > 1, readdirSync(temp)], [true, []])
})
