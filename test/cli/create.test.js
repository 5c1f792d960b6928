import assert from 'node:assert/strict'
import { test } from 'node:test'
import { amd64, arm64, assertHolds, digestsIn, digestsOf, scene } from '../create/scene.js'
import { attested } from '../support/images.js'
import { fails, runCli, succeeds } from '../support/run.js'

test('the pinned reference alone is on stdout, and the log on stderr', async (t) => {
  const { registry, at, images } = await scene(t, { auth: 'basic' })
  const { stdout, stderr } = succeeds(
    await runCli(['create', ...images, '-t', at('app:1.0')], { registries: [registry] }),
  )
  assert.equal(stdout, `${at('app')}@${registry.manifest('app', '1.0').digest}\n`)
  assert.match(stderr, /^Sources\n {2}linux\/amd64 .*\nTransfer\n.*\nTags\n {2}\S+ {2}new\n$/s)
})

test('flags repeat, have aliases and negations, and stand anywhere', async (t) => {
  const { registry, at, sources, pulled } = await scene(t)
  const [first, second] = sources(attested(amd64), arm64)
  const args = [
    ...['--repository', at('app'), 'create', '--image', first, '-t', 'a', '-tb', '-t=c', '--tag=d', '--tags', 'e,f'],
    ...['--annotation', 'k=a, b', '--annotations=l=-1', '--platform', 'linux/amd64', '--platforms', 'linux/arm64'],
    ...['--no-attestations', '--dry-run', '--dry-run=false', '-q', '--', second],
  ]
  assert.equal(succeeds(await runCli(args)).stderr, '')
  assert.deepEqual(registry.tags('app'), [...'abcdef'])
  assert.deepEqual(digestsIn(pulled('a')), digestsOf(amd64, arm64))
  assert.deepEqual(pulled('a').annotations, { k: 'a, b', l: '-1' })
})

test("--json has the action's outputs, with their own types", async (t) => {
  const { at, images, create } = await scene(t)
  const { outputs } = succeeds(await create({ 'dry-run': true }))
  const json = JSON.parse(
    succeeds(await runCli(['create', ...images, '-t', at('app:1.0'), '--dry-run', '--json'])).stdout,
  )
  const typed = ['descriptor', 'manifests', 'previous', 'findings', 'published', 'changed', 'passed']
  assert.deepEqual(json, {
    ...outputs,
    ...Object.fromEntries(typed.map((name) => [name, JSON.parse(outputs[name])])),
    tags: [at('app:1.0')],
    platforms: ['linux/amd64', 'linux/arm64'],
  })
})

test('a failure exits with 1, an empty stdout and no stack trace; --json still has the findings', async (t) => {
  const { at, images } = await scene(t)
  const args = ['create', ...images, '-t', at('app:1.0'), '--platform', 'linux/s390x', '--quiet']
  const { code, stdout, stderr } = fails(await runCli(args), /^error \(missing-platform\): .*Nothing was pushed\.\n$/s)
  assert.deepEqual([code, stdout], [1, ''])
  assert.doesNotMatch(stderr, /\n\s+at /)
  const { passed, findings } = JSON.parse(fails(await runCli([...args, '--json'])).stdout)
  assert.deepEqual([passed, findings[0].rule], [false, 'missing-platform'])
})

test('--verbose shows requests, and no secret', async (t) => {
  const { registry, at, images } = await scene(t, { auth: 'bearer' })
  const { stderr } = succeeds(
    await runCli(['create', ...images, '-t', at('app:1.0'), '-v'], { registries: [registry] }),
  )
  assertHolds(stderr, 'PUT', '/v2/app/manifests/1.0')
  for (const secret of [registry.credentials.password, ...registry.issuedSecrets]) assert.ok(!stderr.includes(secret))
})

test('a reader that leaves early does not stop the publication', async (t) => {
  const { at, images, pulled } = await scene(t)
  const onStart = ({ stdout, stderr }) => [stdout.destroy(), stderr.destroy()]
  succeeds(await runCli(['create', ...images, '-t', at('app:1.0')], { onStart }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
})
