import assert from 'node:assert/strict'
import { test } from 'node:test'
import { failing, faults, request } from '../support/faults.js'
import { image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'
import { imagesOf, indexOf, lines, guardedScene as setUp, tagsWritten, VERSION } from './scene.js'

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
  assert.equal(outputs.published, 'true')
  assert.match(notices.join(), /holds these tags back:\n.*app:1: it holds 1\.10\.0.*\n.*app:latest: it holds/)

  const plain = succeeds(await run({ images: built('1.9.1, 1.9, 1, latest'), tags: at('other:1') }))
  assert.equal(plain.outputs.digest, outputs.digest)
  assert.ok(!first.requests.some(({ path }) => path.endsWith('/tags/list')))
})

test('only the tags that match are held back, and each registry decides for itself', async (t) => {
  const { first, second, at, held, release } = await setUp(t)
  first.seed('app', indexOf('new'), 'v2.0.0', 'latest', 'stable')
  second.seed('app', indexOf('old'), 'v1.0.0', 'latest')
  const repository = [at('app'), `${second.host}/app`]
  const { outputs, warnings } = await release('v1.5.0, latest, stable', { repository, 'forward-only': 'lat*' })
  assert.equal(outputs['held-back'], at('app:latest'))
  assert.deepEqual([held('stable'), held('latest', 'app', second)], [outputs.digest, outputs.digest])
  assert.match(
    warnings.join(),
    /different versions under one tag:\n.*latest keeps v2\.0\.0\n.*latest gets the image of this run/,
  )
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
  assert.deepEqual([held('latest'), rebuilt.warnings], [rebuilt.outputs.digest, []])
})

test('without a version tag, as when the list of tags lags, the annotation or the label tells', async (t) => {
  const { first, release, heldBack, built } = await setUp(t, { listingLag: 60_000 })
  first.seed('app', indexOf('a', { annotations: { [VERSION]: '1.10.0' } }), '1.10.0', 'latest')
  first.seed('app', index(imagesOf('b', { labels: { [VERSION]: 'v1.11.0' } })), 'stable')
  const result = await release('1.9.1, latest, stable', { images: built('new', { labels: { [VERSION]: 'v1.9.1' } }) })
  assert.deepEqual(heldBack(result), ['latest', 'stable'])
  assert.match(
    result.log,
    /1\.10\.0 \(according to its version annotation\)[\s\S]*v1\.11\.0 \(according to its version label\)/,
  )
})

test('weak evidence freezes no tag', async (t) => {
  const { first, release, heldBack, built } = await setUp(t)
  const labelled = (version, more) => ({ labels: { [VERSION]: version, ...more } })
  const ofOtherProject = labelled('16.4.0', { 'org.opencontainers.image.title': 'postgresql' })
  const cases = [
    [index(imagesOf('a', labelled('24.04'))), undefined],
    [index(imagesOf('b', labelled('24.04'))), labelled('26.04')],
    [index(imagesOf('c', labelled('24.04'))), labelled('1.9.1')],
    [index(imagesOf('d', labelled('24.04')), { annotations: { [VERSION]: '24.04' } }), undefined],
    [index(imagesOf('e', ofOtherProject)), labelled('1.9.1')],
  ]
  for (const [at, [held, next]] of cases.entries()) {
    first.seed('app', held, 'latest', 'jdk-ubuntu-24.04', '4711')
    const result = await release('1.9.1, latest', { images: built(at, next), 'forward-only': 'latest' })
    assert.deepEqual(heldBack(result), [])
    assert.match(result.warnings.join(), /Its version label .* may come from the base image/)
  }
})

test('a tag that holds a version outside its name can be put right', async (t) => {
  const { first, release, heldBack } = await setUp(t)
  first.seed('app', indexOf('wrong'), '5.0.3', '5', '4', 'latest')
  const result = await release('4.0.29, 4, latest')
  assert.deepEqual(heldBack(result), ['latest'])
  assert.match(
    result.warnings.join(),
    /app:4 holds 5\.0\.3 .*, which does not belong under that name, and gets 4\.0\.29/,
  )
  assert.match(
    (await release('5.0.4, 4')).warnings.join(),
    /app:4 moves from 4\.0\.29 to 5\.0\.4, which does not belong/,
  )
})

test('a version tag tells what a tag holds, whatever its suffix', async (t) => {
  const { first, at, release, heldBack } = await setUp(t)
  const cases = [
    ['1.10.0-3fa9c1e, latest', '1.9.1-b77d0c2, latest', 'latest'],
    ['24.11.0-trixie-slim, lts-slim', '22.21.1-bookworm-slim, lts-slim', 'lts-slim'],
    ['21.0.6_7-jdk, 21', '21.0.5_11-jdk, 21', '21'],
    ['1.4.0-r2, 1.4.0, latest', '1.4.0-r1, 1.4.0, latest', '1.4.0,latest'],
    ['12.11, bookworm-20260908, latest', '12.11, bookworm-20260811, latest', '12.11,latest'],
    ['5.0.0, latest', '4.15.0.post1, latest', 'latest'],
  ]
  for (const [number, [later, earlier, expected]] of cases.entries()) {
    first.seed(`app${number}`, indexOf(later), ...later.split(', '))
    const result = await release(earlier, { repository: at(`app${number}`) })
    assert.deepEqual([heldBack(result).join(), result.warnings], [expected, []])
  }
})

test('nightly builds hide no release, and a search that ends at its limit says so', async (t) => {
  const { first, release, heldBack } = await setUp(t)
  const nightlies = Array.from({ length: 1100 }, (_, number) => `2.0.0-dev.${number}`)
  first.seed('app', indexOf('nightly'), ...nightlies)
  first.seed('app', indexOf('stable'), '1.10.0', 'latest')
  assert.deepEqual(heldBack(await release('1.9.1, latest')), ['latest'])
  assert.ok(first.requests.length < 100, `${first.requests.length} requests`)
  first.seed('app', indexOf('unknown'), 'edge')
  assert.match((await release('1.9.2, edge')).warnings.join(), /1,102 version tags, and only 1,000 tags are looked up/)
})

test('a prerelease or a variant that takes the tag of the plain release gets a warning', async (t) => {
  const { first, release } = await setUp(t)
  const warningsOf = async (tags) => {
    first.seed('app', indexOf('stable'), '2.7.0', '2.7.0-bookworm', 'latest', 'next', 'latest-headless')
    return (await release(tags)).warnings.join()
  }
  assert.match(
    await warningsOf('3.0.0-rc.1, latest'),
    /latest moves from the stable release 2\.7\.0 to the prerelease 3/,
  )
  assert.match(
    await warningsOf('2.8.0-headless, latest'),
    /latest moves from the plain image 2\.7\.0 to the variant 2\.8/,
  )
  for (const tags of ['3.0.0-rc.2, next', '2.8.1-headless, latest-headless', '2.8.2, 2.8.2-trixie, latest'])
    assert.equal(await warningsOf(tags), '', tags)
})

test('a mirror that gets only latest goes by the version tags of the other registry', async (t) => {
  const { first, second, at, release, held } = await setUp(t)
  const later = indexOf('later')
  first.seed('app', later, '1.10.0', 'latest')
  second.seed('app', later, 'latest')
  const { notices, warnings } = await release(`${at('app:1.9.1')}, latest, ${second.host}/app:latest`)
  assert.deepEqual([held('latest', 'app', second), warnings], [later.digest, []])
  assert.match(notices.join(), new RegExp(`${second.host}/app:latest: it holds 1.10.0 .* in ${at('app')}`))
})

test('append never starts from a tag that is held back', async (t) => {
  const { first, release, heldBack } = await setUp(t)
  first.seed('app', indexOf('later'), '1.10.0', 'latest')
  const images = imagesOf('backport')
  for (const each of images) {
    const result = await release('latest, 1.9.1', { images: first.seed('build', each), append: true })
    assert.deepEqual([heldBack(result), result.warnings], [['latest'], []])
  }
  assert.deepEqual(
    first.manifest('app', '1.9.1').json.manifests.map(({ digest }) => digest),
    images.map(({ digest }) => digest),
  )
})

for (const tag of ['1.9.1', 'latest'])
  test(`a later release that lands while the write of ${tag} is retried keeps its tag`, async (t) => {
    const { first, release, held, heldBack } = await setUp(t)
    const later = indexOf('later')
    first.seed('app', indexOf('old'), '1.9.0', 'latest')
    const overtake = () => first.seed('app', later, '1.10.0', 'latest') && faults[503]
    first.intercept(failing(request('PUT', 'manifest', tag), overtake))
    const result = await release('1.9.1, latest', { 'platform-tags': '{tag}-{arch}' })
    assert.deepEqual([held('latest'), held('latest-amd64'), heldBack(result)[0]], [later.digest, undefined, 'latest'])
  })

test('a guarded tag stays where its version tag could not be written', async (t) => {
  const { first, second, at, run, built, held } = await setUp(t)
  const old = indexOf('old')
  for (const registry of [first, second]) registry.seed('app', old, '1.9.0', 'latest')
  first.intercept(failing(request('PUT', 'manifest', '1.9.1'), refusal(403, 'DENIED'), Infinity))
  const inputs = {
    images: built('a'),
    tags: '1.9.1, latest',
    'forward-only': 'latest',
    'platform-tags': '{tag}-{arch}',
  }
  const { outputs } = fails(
    await run({ ...inputs, repository: [at('app'), `${second.host}/app`] }),
    /app:latest was not moved, because `forward-only` needs .*app:1\.9\.1 to be written first/,
  )
  assert.deepEqual([held('latest'), held('latest-amd64')], [old.digest, undefined])
  assert.equal(held('latest', 'app', second), outputs.digest)
  fails(
    await run({ ...inputs, tags: [at('app:1.9.1'), `${second.host}/app:stable`], 'forward-only': '*' }),
    /stable was not/,
  )
})

test('where it cannot be decided the tag moves with a warning that gives the cause, but an outage fails the run', async (t) => {
  const { first, at, run, built, release, held } = await setUp(t)
  const moves = async (tags, pattern) => {
    const { outputs, warnings, summary } = await release(tags)
    assert.equal(held('latest'), outputs.digest)
    assert.match(warnings.join(), pattern)
    assert.match(summary, /may go back to an earlier version/)
  }
  first.seed('app', indexOf('a', { annotations: { [VERSION]: 'main' } }), 'latest')
  await moves('1.9.1, latest', /cannot tell[\s\S]*app:latest: No version tag or annotation gives it a version/)
  await moves('sha-1234567, latest', /None of `tags` is a version/)
  let answer = refusal(403, 'DENIED')
  first.intercept(({ path }) => path.endsWith('/tags/list') && answer)
  await moves('1.9.2, latest', /app:latest: The tags of .*app cannot be listed\. .*DENIED/)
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
