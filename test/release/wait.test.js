import assert from 'node:assert/strict'
import { test } from 'node:test'
import { stringify } from 'yaml'
import { folderOf } from '../build/scene.js'
import { findingsOf } from '../create/scene.js'
import { image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, succeeds } from '../support/run.js'
import { BOTH, imagesOf, scene } from './scene.js'

const [amd64, arm64] = imagesOf('a')

/** Calls `arrive` just before the second look for what `matches`. */
function onSecondLook(registry, matches, arrive) {
  let looks = 0
  registry.intercept((request) => void (request.method === 'GET' && matches(request) && ++looks === 2 && arrive()))
}

const forms = {
  tag: (at) => [[at('build:amd64'), at('build:arm64')], ({ reference }) => reference === 'arm64'],
  template: (at) => [at('build:{arch}'), ({ reference }) => reference === 'arm64'],
  digest: (at) => [
    [amd64, arm64].map(({ digest }) => at(`build@${digest}`)),
    ({ reference }) => reference === arm64.digest,
  ],
  'tag glob': (at) => [at('build:a*'), ({ path }) => path.endsWith('/tags/list')],
}

for (const [name, form] of Object.entries(forms))
  test(`a source that comes late is waited for: ${name}`, async (t) => {
    const { first, at, run } = await scene(t, { auth: 'bearer' })
    const [images, isLook] = form(at)
    first.seed('build', amd64, 'amd64')
    onSecondLook(first, isLook, () => first.seed('build', arm64, 'arm64'))
    const { outputs, log } = succeeds(await run({ images, tags: at('app:1'), platforms: BOTH.join(), wait: '10m' }))
    assert.equal(outputs.platforms, BOTH.join())
    assert.match(log, /Waiting, .* of 10m so far\. [\s\S]*Every source is there/)
  })

test('the tags are read after the wait, for every image of a group', async (t) => {
  const { first, at, run, built } = await scene(t)
  onSecondLook(
    first,
    ({ reference }) => reference === 'late',
    () => {
      first.seed('build', amd64, 'late')
      first.seed('app', index([image('linux/s390x')]), '1')
    },
  )
  const group = stringify({
    app: { images: built('app'), repository: at('app') },
    worker: { images: at('build:late'), repository: at('worker'), wait: '1m' },
  })
  fails(await run({ group, tags: '1' }), /^app: linux\/s390x would be lost/)
})

for (const command of ['create', 'check'])
  test(`a source that is rebuilt during the wait is read when the wait ends: ${command}`, async (t) => {
    const { first, at, run } = await scene(t)
    const [rebuilt] = imagesOf('rebuilt')
    first.seed('build', amd64, 'ci-amd64')
    const arrive = () => first.seed('build', rebuilt, 'ci-amd64') && first.seed('build', arm64, 'ci-arm64')
    onSecondLook(first, ({ reference }) => reference === 'ci-arm64', arrive)
    const group = stringify({
      both: { images: [at('build:ci-amd64'), at('build:ci-arm64')], tags: at('app:1'), wait: '1m' },
      early: { images: at('build:ci-amd64'), tags: at('early:1') },
    })
    const results = JSON.parse(succeeds(await run({ command, group })).outputs.results)
    assert.deepEqual(
      Object.values(results).map(({ manifests }) => manifests[0].digest),
      [rebuilt.digest, rebuilt.digest],
    )
  })

test('once the time is up, a missing source is what it is without wait', async (t) => {
  const { first, at, run, refuses } = await scene(t)
  const inputs = { images: [first.seed('build', amd64), at('build:late')], tags: at('app:1'), wait: '200ms' }
  await refuses(inputs, /^After waiting 200ms: .*build:late/)
  assert.deepEqual(findingsOf(fails(await run({ ...inputs, command: 'check' }))), ['error missing-content'])
  assert.equal(succeeds(await run({ ...inputs, 'ignore-missing': true })).warnings.length, 1)
})

test('a denial, an image ID and a missing file fail at once', async (t) => {
  const { first, at, refuses } = await scene(t)
  first.intercept(({ repository }) => repository === 'private' && refusal(403, 'DENIED'))
  first.seed('build', amd64)
  const waiting = (source) => ({ images: [at('build:late'), source], tags: at('app:1'), wait: '1h' })
  await refuses(waiting(at('private:1')), /private/)
  await refuses(waiting(at(`build@${amd64.config.digest}`)), /is an image ID/)
  await refuses(waiting('./gone.tar'), /gone\.tar does not exist/)
  const group = stringify({
    app: { images: at('build:late') },
    worker: { images: at('private:1'), tags: at('worker:1') },
  })
  await refuses({ group, tags: at('app:1'), wait: '1h' }, /^worker: .*private/)
})

test('build waits for its base', async (t) => {
  const { first, at, run } = await scene(t)
  onSecondLook(
    first,
    ({ repository }) => repository === 'base',
    () => first.seed('base', amd64, '1'),
  )
  const inputs = { command: 'build', base: at('base:1'), files: 'a.txt:/a.txt', tags: at('app:1'), wait: '1m' }
  assert.match(succeeds(await run(inputs, { cwd: folderOf({ 'a.txt': 'a' }) })).log, /Waiting/)
})
