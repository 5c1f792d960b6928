import assert from 'node:assert/strict'
import { test } from 'node:test'
import { findingsOf } from '../create/scene.js'
import { image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, succeeds } from '../support/run.js'
import { cosignTag, newKey, signIn } from '../support/trust/signatures.js'
import { BOTH, imagesOf, scene } from './scene.js'

const created = (hour, levels = 'index') => `${levels}:org.opencontainers.image.created=2026-01-01T0${hour}:00:00Z`

for (const levels of ['manifest', 'index,manifest-descriptor'])
  test(`a rerun with a new created gives the rest the digest of the immutable tag: ${levels}`, async (t) => {
    const { first, second, at, run, built, held, refuses } = await scene(t)
    const inputs = (hour, ...more) => ({
      images: built('a'),
      repository: [at('app'), `${second.host}/app`],
      tags: '1.4.0, latest',
      'immutable-tags': '*.*.*',
      annotations: [created(hour, levels), ...more],
    })
    const mend = second.intercept(
      ({ method, reference }) => method === 'PUT' && reference === '1.4.0' && refusal(403, 'DENIED'),
    )
    fails(await run(inputs(1)), /a rerun writes the rest/)
    mend()
    const released = first.manifest('app', '1.4.0')
    signIn.simple(first, 'app', released, newKey())

    const { outputs, notices, summary } = succeeds(await run(inputs(2)))
    assert.deepEqual([outputs.digest, held('1.4.0', 'app', second), held('latest')], Array(3).fill(released.digest))
    assert.equal(outputs.index, released.bytes.toString())
    assert.ok(second.manifest('app', cosignTag(released)))
    assert.match(notices.join(), /differs only in `created`/)
    assert.doesNotMatch(summary, /T02:00/)
    await refuses(inputs(3, 'other=1'), /an annotation other than `created`/)
    await refuses({ ...inputs(3), images: built('b') }, /may not move/)
    assert.notEqual(succeeds(await run({ ...inputs(3), 'immutable-tags': '' })).outputs.digest, released.digest)
  })

async function joining(t, options, imageOptions) {
  const parts = await scene(t, options)
  const { at, run, built } = parts
  const common = {
    join: 'run-7',
    'join-wait': '0s',
    repository: at('app'),
    tags: '1.4.0, latest',
    platforms: BOTH.join(),
  }
  /** The job of one platform in one attempt, or the last step. */
  const job = (platform, attempt, inputs) =>
    run({ ...common, images: platform && built(attempt, imageOptions)[BOTH.indexOf(`linux/${platform}`)], ...inputs })
  return { ...parts, job }
}

for (const docker of [false, true])
  test(`a join with immutable tags stays green through reruns of all jobs: ${docker ? 'Docker' : 'OCI'} types`, async (t) => {
    const { first, job, held } = await joining(t, { immutableTags: /^1\.4\.0$/ }, { docker })
    const guarded = { 'immutable-tags': '*.*.*' }
    const attempt = async (platform, number) =>
      succeeds(
        await job(platform, number, { ...guarded, annotations: docker ? [] : [created(number), `attempt=${number}`] }),
      )
    await attempt('amd64', 1)
    const { digest } = (await attempt('arm64', 2)).outputs
    assert.match((await attempt('amd64', 2)).notices.join(), /holds what an earlier attempt of this `join` has built/)
    for (const platform of ['amd64', 'amd64', 'arm64'])
      assert.equal((await attempt(platform, 3)).outputs.digest, digest)
    const { outputs } = succeeds(await job(undefined, 3, guarded))
    assert.deepEqual(
      [outputs.digest, outputs.published, held('1.4.0'), held('latest')],
      [digest, 'true', digest, digest],
    )
    const slot = first.manifest(
      'app',
      first.tags('app').find((tag) => tag.startsWith('join-')),
    )
    assert.equal(slot.json.mediaType.includes('docker'), docker)

    // Another run has no claim to the tag, however often it is run again.
    const other = { ...guarded, join: 'run-8' }
    for (const number of [4, 5]) succeeds(await job('amd64', number, other))
    fails(await job('arm64', 5, other), /may not move/)
  })

test('a job that loses the race for an immutable tag to a rerun gives the digest of the winner', async (t) => {
  const { first, job, held } = await joining(t)
  const guarded = { 'immutable-tags': '*.*.*' }
  succeeds(await job('amd64', 1, guarded))
  let [looks, winner] = [0, undefined]
  first.intercept(async ({ method, reference }) => {
    if (method === 'HEAD' && reference === '1.4.0' && ++looks === 2) winner = await job('amd64', 2, guarded)
  })
  const { outputs } = succeeds(await job('arm64', 2, guarded))
  assert.deepEqual([outputs.digest, held('1.4.0')], Array(2).fill(succeeds(winner).outputs.digest))
})

test('jobs of a join that compute different tags are warned, and flavours and other runs are not', async (t) => {
  const { job } = await joining(t)
  const pairs = [
    ['nightly-20261220-095958', 'nightly-20261220-100731'],
    ['2026-12-20-09-59', '2026-12-20-10-07'],
    ['build-1797760000', 'build-1797760444'],
    ['1.4-amd64', '1.4-arm64'],
  ]
  for (const [one, other] of pairs) {
    assert.deepEqual(succeeds(await job('amd64', 1, { tags: `${one}, edge` })).warnings, [])
    const { warnings } = succeeds(await job('arm64', 1, { tags: `${other}, edge` }))
    assert.match(
      warnings.join(),
      new RegExp(`has different tags, so its image is not combined.*:${one}\\n.*:${other}\\n`, 's'),
    )
  }
  assert.deepEqual(
    succeeds(await job('arm64', 1, { tags: 'nightly-20261220-100731, edge', join: 'run-8' })).warnings,
    [],
  )
  succeeds(await job('amd64', 1, { tags: '1.10.12-py3.11' }))
  assert.deepEqual(succeeds(await job('arm64', 1, { tags: '1.10.12-py3.12' })).warnings, [])
})

test('a join of one platform names the slip that it usually is', async (t) => {
  const { job } = await joining(t)
  const { warnings } = succeeds(await job('arm64', 1, { platforms: 'linux/arm64' }))
  assert.match(
    warnings.join(),
    /`platforms` is only linux\/arm64[\s\S]*If it comes from the matrix, each job overwrites/,
  )
})

test('a whole source that platforms forgets is a warning, and a part of one is not', async (t) => {
  const { first, at, run, built } = await scene(t)
  const riscv64 = image('linux/riscv64')
  const inputs = { images: [...built('a'), first.seed('build', riscv64)], tags: at('app:1'), platforms: BOTH.join() }
  for (const rules of ['', 'extra-platform=error']) {
    const result = succeeds(await run({ ...inputs, rules }))
    assert.deepEqual([findingsOf(result), result.warnings.length], [['warning extra-platform linux/riscv64'], 1])
  }
  const wide = first.seed('build', index([...imagesOf('a'), riscv64]))
  for (const more of [{ 'exclude-platforms': 'linux/riscv64' }, { rules: 'extra-platform=off' }, { images: wide }])
    assert.deepEqual(succeeds(await run({ ...inputs, ...more })).warnings, [])
})

test('a login whose secret is absent is skipped, and "null" in quotes is a password', async (t) => {
  const { first, at, run, built } = await scene(t)
  const inputs = { images: built('a'), tags: at('app:1') }
  const logins = [
    `- {registry: ${first.host}, username: me, password: null}`,
    '- registry: docker.io\n  username:\n  password: null',
    '[{"registry": "docker.io", "username": null, "password": null}]',
  ]
  for (const login of logins)
    assert.ok(!succeeds(await run({ ...inputs, 'registry-auth': login })).masks.includes('null'))
  fails(
    await run({ ...inputs, 'registry-auth': '- {username: null, password: secret-word}' }),
    /Item 1 has no username/,
  )
  const strict = await scene(t, { auth: 'basic', users: { me: 'null' } })
  const login = `- {registry: ${strict.first.host}, username: me, password: "null"}`
  succeeds(await run({ ...inputs, tags: strict.at('app:1'), 'registry-auth': login }))
})

test('a denied baseline names the input, and the way out before a first release', async (t) => {
  const { second, at, built, refuses } = await scene(t, {}, { auth: 'bearer', access: () => false })
  const inputs = { images: built('a'), tags: at('app:1'), baseline: `${second.host}/app:latest`, 'max-growth': '10%' }
  for (const command of ['create', 'check']) {
    const { errors } = await refuses(
      { ...inputs, command },
      /^`baseline` cannot be read[\s\S]*leave `baseline` out until the first release/,
    )
    assert.equal(errors.length, 1)
  }
})
