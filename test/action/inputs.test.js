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
