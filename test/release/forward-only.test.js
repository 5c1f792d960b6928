import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'
import { imagesOf, indexOf, lines, scene, tagsWritten } from './scene.js'

const VERSION = 'org.opencontainers.image.version'

async function setUp(t, ...options) {
  const parts = await scene(t, ...options)
  const { at, run, built } = parts
  const release = async (tags, inputs) =>
    succeeds(await run({ images: built(tags), repository: at('app'), tags, 'forward-only': '*', ...inputs }))
  const heldBack = ({ outputs }) => lines(outputs['held-back']).map((reference) => reference.split(':').at(-1))
  return { ...parts, release, heldBack }
}

test('a backport writes its own tags, and leaves those of the later release', async (t) => {
  const { first, at, held, release, built, run } = await setUp(t, { auth: 'bearer' })
  await release('1.9.0, 1.9, 1, latest')
  const newest = await release('1.10.0, 1.10, 1, latest')
  assert.deepEqual([newest.outputs['held-back'], newest.notices], ['', []])
  assert.equal(tagsWritten(first)[0], '1.10.0')

  const { outputs, log, summary, notices } = await release('1.9.1, 1.9, 1, latest')
  assert.deepEqual(tagsWritten(first), ['1.9.1', '1.9'])
  assert.deepEqual(lines(outputs.tags), [at('app:1.9.1'), at('app:1.9')])
  assert.deepEqual(lines(outputs['held-back']), [at('app:1'), at('app:latest')])
  assert.deepEqual(Object.keys(JSON.parse(outputs.previous)), lines(outputs.tags))
  assert.deepEqual(
    ['1.9', '1', 'latest'].map((tag) => held(tag)),
    [outputs.digest, newest.outputs.digest, newest.outputs.digest],
  )
  for (const text of [log, summary])
    assert.match(text, /held back: it holds 1\.10\.0 \(according to the tag 1\.10\.0\), which is later than 1\.9\.1/)
  assert.deepEqual([outputs.published, notices], ['true', []])

  const plain = succeeds(await run({ images: built('1.9.1, 1.9, 1, latest'), tags: at('other:1') }))
  assert.equal(plain.outputs.digest, outputs.digest)
  assert.ok(!first.requests.some(({ path }) => path.endsWith('/tags/list')))
})

test('only the tags that match are held back, and each registry decides for itself', async (t) => {
  const { first, second, at, held, release } = await setUp(t)
  first.seed('app', indexOf('new'), 'v2.0.0', 'latest', 'stable')
  second.seed('app', indexOf('old'), 'v1.0.0', 'latest')
  const repository = [at('app'), `${second.host}/app`]
  const { outputs } = await release('v1.5.0, latest, stable', { repository, 'forward-only': 'lat*' })
  assert.equal(outputs['held-back'], at('app:latest'))
  assert.deepEqual([held('stable'), held('latest', 'app', second)], [outputs.digest, outputs.digest])
})

test('what the tag holds decides, not the highest version in the repository', async (t) => {
  const { first, release, heldBack } = await setUp(t)
  first.seed('app', indexOf('stable'), '1.4.0', 'latest', '3.12', '20991231', '4711')
  first.seed('app', indexOf('candidate'), '2.0.0-rc.2', 'next')
  first.seed('app', indexOf('slim'), '1.4.0-slim', '9.0.0', 'latest-slim')
  assert.deepEqual(heldBack(await release('1.5.0, latest, next')), ['next'])
  assert.deepEqual(heldBack(await release('1.5.0-slim, latest-slim')), [])
  assert.deepEqual(heldBack(await release('1.4.1-slim, latest-slim')), ['latest-slim'])
  assert.deepEqual(heldBack(await release('2.0.0, next')), [])
})

test('calendar and two-part versions go forward too, and a rebuild of the same version moves its tags', async (t) => {
  const { release, heldBack, held } = await setUp(t)
  await release('2026.10, latest')
  assert.deepEqual(heldBack(await release('2026.9, latest')), ['latest'])
  const rebuilt = await release('2026.10, latest, again')
  assert.deepEqual([held('latest'), rebuilt.notices], [rebuilt.outputs.digest, []])
})

test('without a version tag, as when the list of tags lags, the annotation or the label tells', async (t) => {
  const { first, release, heldBack } = await setUp(t, { listingLag: 60_000 })
  first.seed('app', indexOf('a', { annotations: { [VERSION]: '1.10.0' } }), '1.10.0', 'latest')
  first.seed('app', index(imagesOf('b', { labels: { [VERSION]: 'v1.11.0' } })), 'stable')
  const result = await release('1.9.1, latest, stable')
  assert.deepEqual(heldBack(result), ['latest', 'stable'])
  assert.match(
    result.log,
    /1\.10\.0 \(according to its version annotation\)[\s\S]*v1\.11\.0 \(according to its version label\)/,
  )
})

test("a label that the base image has left is not taken for the release's version", async (t) => {
  const { first, release, heldBack, built } = await setUp(t)
  first.seed('app', index(imagesOf('old', { labels: { [VERSION]: '24.04' } })), 'latest')
  const result = await release('1.9.1, latest', { images: built('new', { labels: { [VERSION]: '26.04' } }) })
  assert.deepEqual([heldBack(result), result.notices.length], [[], 1])
})

test('where it cannot be decided the tag moves with a notice, but an outage fails the run', async (t) => {
  const { first, at, run, built, release, held } = await setUp(t)
  const moves = async (tags, pattern) => {
    const { outputs, notices } = await release(tags)
    assert.equal(held('latest'), outputs.digest)
    assert.match(notices.join(), pattern)
  }
  first.seed('app', indexOf('a', { annotations: { [VERSION]: 'main' } }), 'latest')
  await moves('1.9.1, latest', /cannot tell[\s\S]*app:latest: no tag, annotation or label gives it a version/)
  await moves('sha-1234567, latest', /none of `tags` is a version/)
  let answer = refusal(403, 'DENIED')
  first.intercept(({ path }) => path.endsWith('/tags/list') && answer)
  await moves('1.9.2, latest', /cannot tell/)
  answer = refusal(503, 'UNAVAILABLE')
  fails(
    await run({ images: built('x'), tags: `${at('app:1.0.0')}, latest`, 'forward-only': '*', retries: 0 }),
    /list the tags/,
  )
  assert.deepEqual(first.writes(), [])
})

test('a later release that lands during the push keeps its tag', async (t) => {
  const { first, at, release, held } = await setUp(t)
  const later = indexOf('later')
  first.intercept(({ kind }) => void (kind === 'mount' && first.seed('app', later, '1.10.0', 'latest')))
  const { outputs } = await release('1.9.1, latest', { 'platform-tags': '{tag}-{arch}' })
  assert.deepEqual([held('latest'), held('latest-amd64'), outputs.tags], [later.digest, undefined, at('app:1.9.1')])
  assert.ok(held('1.9.1-amd64'))
  assert.deepEqual(
    lines(outputs['held-back']),
    ['latest', 'latest-amd64', 'latest-arm64'].map((tag) => at(`app:${tag}`)),
  )
})

test('a tag that is held back loses no platform, in check and a dry run too', async (t) => {
  const { first, at, run, release, heldBack } = await setUp(t)
  first.seed('app', indexOf('new'), '2.0.0', 'latest')
  const [bare, whole] = [image('linux/amd64'), index([image('linux/amd64')])].map((each) => first.seed('build', each))
  for (const images of [bare, whole]) {
    const inputs = { images, repository: at('app'), tags: '1.0.1, latest' }
    fails(await run({ ...inputs, command: 'check' }), /linux\/arm64 would be lost/)
    for (const more of [{ command: 'check' }, { 'dry-run': true }, { 'immutable-tags': 'latest' }])
      assert.deepEqual(heldBack(await release(inputs.tags, { images, ...more })), ['latest'])
  }
})

test('among hundreds of versions, a new release asks about a few and downloads none of them', async (t) => {
  const { first, release } = await setUp(t)
  for (let minor = 0; minor < 300; minor++)
    first.seed('app', index([image('linux/amd64', { seed: minor })]), `1.${minor}.0`, `1.${minor}`, '1', 'latest')
  await release('1.7.1, 1.7, 1, latest')
  const asked = first.requests.filter(({ reference = '' }) => /^1\.\d+\.0$/.test(reference))
  assert.deepEqual([...new Set(asked.map(({ method }) => method))], ['HEAD'])
  assert.ok(asked.length <= 8, `${asked.length} requests`)
})

test('a registry that names no digests, and a layout, are guarded too', async (t) => {
  const { release, heldBack, built } = await setUp(t, { omitDigestOn: ['HEAD', 'GET'] })
  await release('2.0.0, latest')
  assert.deepEqual(heldBack(await release('1.0.0, latest')), ['latest'])
  const cwd = tempDir()
  const write = async (version) => {
    const tags = [version, 'latest'].flatMap((name) => ['-t', `oci:out:${name}`])
    const args = ['create', ...built(version), ...tags, '--forward-only', '*', '--json']
    return JSON.parse(succeeds(await runCli(args, { cwd })).stdout)['held-back']
  }
  assert.deepEqual([await write('2.0.0'), await write('1.0.0')], [[], ['oci:out:latest']])
})
