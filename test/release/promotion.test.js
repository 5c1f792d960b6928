import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image, index } from '../support/images.js'
import { runCli, succeeds } from '../support/run.js'
import { guardedScene, imagesOf, indexOf, lines, VERSION } from './scene.js'

const labelled = (version) => index(imagesOf(version, { labels: { [VERSION]: version } }))

/** Each leaves version 1.44.3 in the registry, and returns the inputs that promote it. */
const promotions = {
  "the source's tag": (registry) => ({ images: registry.seed('app', indexOf('a'), 'v1.44.3') }),
  'the tags of several sources': (registry) => ({
    images: imagesOf('a').map((each, at) => registry.seed('build', each, `1.44.3-${['amd64', 'arm64'][at]}`)),
  }),
  'the version annotation': (registry) => ({
    images: registry.seed('build', indexOf('a')),
    annotations: `${VERSION}=1.44.3`,
  }),
  "the source's annotation": (registry) => ({
    images: registry.seed('build', indexOf('a', { annotations: { [VERSION]: '1.44.3' } })),
  }),
  "the source's label": (registry) => ({ images: registry.seed('build', labelled('1.44.3')) }),
  'another tag of the source': (registry) => ({ images: registry.seed('build', indexOf('a'), 'tested', '1.44.3') }),
}

for (const [evidence, promote] of Object.entries(promotions))
  test(`a promotion gets its version from ${evidence}`, async (t) => {
    const { first, run, release, heldBack, held } = await guardedScene(t)
    const inputs = promote(first)
    first.seed('app', indexOf('earlier'), 'v1.44.2', 'stable', 'latest')
    const deferred = await release('latest', { ...inputs, 'defer-tags': true })
    first.seed('app', indexOf('later'), 'v1.45.0', 'latest')
    const result = await release('latest, stable', inputs)
    assert.deepEqual([heldBack(result), held('stable'), result.warnings], [['latest'], result.outputs.digest, []])
    assert.deepEqual(heldBack(succeeds(await run({ finish: deferred.outputs.pending }))), ['latest'])
  })

test('the source gives the detail that a short version tag lacks', async (t) => {
  const { first, release, heldBack } = await guardedScene(t)
  first.seed('app', indexOf('later'), '1.44.4', '1.44')
  assert.deepEqual(heldBack(await release('1.44', { images: first.seed('app', indexOf('a'), '1.44.3') })), ['1.44'])
  assert.match((await release('1.44')).warnings.join(), /It holds 1\.44\.4 .*, which cannot be ordered with 1\.44\./)
})

test('a release candidate that is promoted counts as the release', async (t) => {
  const { first, release, heldBack } = await guardedScene(t)
  first.seed('app', indexOf('later candidate'), '2.0.0-rc.4', 'latest')
  const result = await release('2.0.0, latest', { images: first.seed('app', indexOf('a'), '2.0.0-rc.3') })
  assert.deepEqual([heldBack(result), result.warnings], [[], []])
})

test('two labels decide only where they cannot both come from a base image', async (t) => {
  const { first, release, heldBack } = await guardedScene(t)
  const promote = async (heldImage, tags, next) => {
    first.seed('app', heldImage, 'latest', ...tags)
    const result = await release('latest', { images: first.seed('build', next) })
    return heldBack(result).length > 0 ? 'held back' : result.warnings.length > 0 ? 'warning' : 'moved'
  }
  assert.equal(await promote(labelled('1.45.0'), [], labelled('1.44.3')), 'held back')
  assert.equal(await promote(labelled('1.44.2'), [], labelled('1.44.3')), 'moved')
  assert.equal(await promote(labelled('24.04'), [], labelled('22.04')), 'warning')
  assert.equal(await promote(indexOf('a'), ['30.1.0'], labelled('24.04')), 'warning')
  assert.equal(await promote(labelled('3.20.1'), ['30.2.0'], labelled('3.21.0')), 'warning')
})

test('a single image that was promoted into an index keeps its version', async (t) => {
  const { first, release, heldBack } = await guardedScene(t)
  const promote = (version) =>
    release('latest', { images: first.seed('app', image('linux/amd64', { seed: version }), version) })
  await promote('1.45.0')
  assert.deepEqual(heldBack(await promote('1.44.3')), ['latest'])
})

test('copy holds a tag back by what the source repository knows, and so does a deferred promotion', async (t) => {
  const { first, second, at, run, held } = await guardedScene(t)
  const [earlier, later, latest] = ['1.44.3', '1.45.0', '1.46.0'].map((version) =>
    first.seed('app', indexOf(version), version),
  )
  const inputs = { tags: `${second.host}/app:latest`, 'forward-only': 'latest' }
  const copy = async (images) => succeeds(await run({ ...inputs, command: 'copy', images }))
  await copy(later)
  const { outputs, summary } = await copy(earlier)
  assert.deepEqual([outputs['held-back'], outputs.tags, outputs.changed], [inputs.tags, '', 'false'])
  assert.match(summary, /held back: it holds 1\.45\.0/)
  const { pending } = succeeds(await run({ ...inputs, images: earlier, 'defer-tags': true })).outputs
  assert.equal(succeeds(await run({ finish: pending })).outputs['held-back'], inputs.tags)
  assert.deepEqual([(await copy(latest)).warnings, held('latest', 'app', second)], [[], held('1.46.0')])

  first.seed('app', indexOf('1.44.3'), 'latest')
  const mirror = ['copy', at('app:*'), '--repository', `${second.host}/app`, '--forward-only', '*', '--json']
  const mirrored = JSON.parse(succeeds(await runCli(mirror)).stdout)
  assert.deepEqual([mirrored['held-back'], mirrored.tags.length], [lines(inputs.tags), 3])
})
