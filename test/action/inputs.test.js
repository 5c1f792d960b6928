import assert from 'node:assert/strict'
import { test } from 'node:test'
import { assertHolds, scene } from '../create/scene.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'

test('an empty input means its default, and a list may be spelled in any way', async (t) => {
  const { registry, at, images, create } = await scene(t)
  const empty = Object.fromEntries(
    ['command', 'format', 'attestations', 'dry-run', 'timeout', 'platforms'].map((name) => [name, ' \n']),
  )
  const lines = `\ufeff# the builds\r\n\r\n  ${images[0]} ,\r\n${images[1]}\r\n`
  const first = succeeds(await create({ ...empty, images: lines, repository: ` ${at('app')}\n`, tags: 'a, b,\n#c\nd' }))
  assert.deepEqual(registry.tags('app'), ['a', 'b', 'd'])
  const second = succeeds(
    await create({ command: 'CREATE', images: JSON.stringify(images, null, 2), 'dry-run': 'False' }),
  )
  assert.deepEqual([second.outputs.digest, second.outputs.published], [first.outputs.digest, 'true'])
})

test('every wrong input gets an error of its own, with a remedy, and exit code 1', async (t) => {
  const { registry, create } = await scene(t)
  const wrong = {
    images: '["a:1", 2]',
    annotations: 'layer:k=v',
    platforms: 'arm64',
    format: 'v2s2',
    'dry-run': 'yes',
    rules: 'no-such-rule=off',
    concurrency: '0',
    timeout: 'soon',
  }
  const { code, errors, summary } = fails(await create(wrong))
  assert.equal(code, 1)
  assert.deepEqual(errors.map((text) => /^`([\w-]+)`: .+\n.+/.exec(text)?.[1]).sort(), Object.keys(wrong).sort())
  assertHolds(summary, '"yes" is neither true nor false')
  assert.deepEqual(registry.requests, [])
})

test('an input that the command does not use is an error, unless it is the default', async (t) => {
  const { create } = await scene(t)
  const { errors } = fails(await create({ command: 'list', tags: '', format: 'oci', attestations: 'TRUE' }))
  assert.equal(errors.length, 1)
  assert.match(errors[0], /^The command list does not use `format`/)
})

test('an input spelled without its hyphens is refused, where ignoring it would change the run', async (t) => {
  const { registry, create } = await scene(t)
  const { errors } = fails(await create({ dry_run: true, immutableTags: '*' }))
  assert.deepEqual(errors.sort(), [
    '`dry_run` is not an input.\nWrite `dry-run`.',
    '`immutabletags` is not an input.\nWrite `immutable-tags`.',
  ])
  assert.deepEqual(registry.requests, [])
  succeeds(await create({ dry_run: true, 'dry-run': true, max_size: '' }))
})

test('a near miss, a flag spelling or the input of another action is refused with the right name', async (t) => {
  const { registry, create } = await scene(t)
  const wrong = {
    push: ['false', /set `dry-run: true`/],
    'immutable-tag': ['*', /Write `immutable-tags`/],
    '--forward-only': ['*', /Write `forward-only`/],
    'max-sizes': ['1GB', /Write `max-size`/],
    verfiy: ['true', /Write `verify`/],
    platform: ['linux/amd64', /Write `platforms`/],
    tag: ['other', /Write `tags`\. If it is the job's variable INPUT_TAG/],
    'no-referrers': ['true', /Write `referrers`, with the opposite value/],
    'index-annotations': ['a=b', /Write `annotations`/],
    sign: ['true', /The action does not sign/],
  }
  for (const [name, [value, remedy]] of Object.entries(wrong)) {
    const { errors } = fails(await create({ [name]: value }), remedy)
    assert.ok(errors[0].startsWith(`\`${name}\` is not an input.`))
  }
  fails(await create({ group: '{app: {push: false}}' }), /"push" is not an input\.\n.*`dry-run: true`/)
  assert.deepEqual(registry.requests, [])
})

test("an unknown input that changes nothing is let through, and so are the job's own variables", async (t) => {
  const { registry, at, create } = await scene(t)
  const unknown = { push: true, tag: '1.4.0', registry: registry.host, version: '1.4.0', sign: false }
  assert.equal(succeeds(await create({ ...unknown, tags: at('app:1.4.0') })).outputs.published, 'true')
  assert.equal(succeeds(await create({ push: false, 'dry-run': true })).outputs.published, 'false')
})

test('a guard that would match nothing is refused, or gets a warning', async (t) => {
  const { at, create } = await scene(t)
  for (const input of ['forward-only', 'immutable-tags'])
    fails(await create({ [input]: true }), new RegExp(`^\`${input}\`: .*\\nTo guard every tag, write '\\*'`))
  const warningsOf = async (pattern, tags) =>
    succeeds(await create({ repository: at('app'), tags, 'immutable-tags': pattern, 'dry-run': true })).warnings.join()
  for (const [pattern, tag] of [
    ['v*', '1.4.0'],
    ['1.*', 'v1.4.0'],
    ['v.*', 'v1.4.0'],
    ['x.y.z', '1.4.0'],
    ['Latest', 'latest'],
  ])
    assert.match(await warningsOf(pattern, tag), /does not match the tag .*, so that tag is not guarded/, pattern)
  assert.equal(await warningsOf('v*, *.*.*, false', 'edge, sha-1234567'), '')
})

test('a denial says that a login with an empty password is skipped', async (t) => {
  const { host } = await registryFor(t, { auth: 'bearer' })
  const login = `- registry: ${host}\n  username: me\n  password: `
  fails(
    await runAction({ command: 'list', images: `${host}/app`, 'registry-auth': login }),
    /skipped if its password is empty/,
  )
})

test('the log is in closed groups, with the reference and errors outside them', async (t) => {
  const { create } = await scene(t)
  const { commands, log, outputs } = succeeds(await create())
  assert.deepEqual(
    commands.filter(({ name }) => name !== 'add-mask').map(({ name, message }) => message || name),
    ['Sources', 'endgroup', 'Transfer', 'endgroup', 'Tags', 'endgroup'],
  )
  assert.ok(log.endsWith(`::endgroup::\n${outputs.reference}\n`))
  const failed = fails(await create({ platforms: 'linux/s390x' })).commands
  assert.deepEqual(
    failed.slice(-2).map(({ name }) => name),
    ['endgroup', 'error'],
  )
  assert.equal(failed.at(-1).properties.title, 'missing-platform')
})
