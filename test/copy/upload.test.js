import assert from 'node:assert/strict'
import { readdirSync } from 'node:fs'
import { test } from 'node:test'
import { failing, faults, request } from '../support/faults.js'
import { blob } from '../support/images.js'
import { seededBytes } from '../support/random.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir, tempFile } from '../support/run.js'

const data = blob(seededBytes(600_000), 'application/spdx+json')

test('a file becomes a blob and a descriptor, and is not sent twice', async (t) => {
  const registry = await registryFor(t)
  const repository = `${registry.host}/app`
  const inputs = {
    command: 'upload',
    files: tempFile('a, b.json', data.bytes),
    repository,
    'media-type': 'application/spdx+json',
  }
  const { outputs } = succeeds(await runAction(inputs))
  assert.deepEqual(JSON.parse(outputs.descriptor), data.descriptor)
  assert.deepEqual([outputs.digest, outputs.reference], [data.digest, `${repository}@${data.digest}`])
  assert.deepEqual(registry.blob('app', data.digest), data.bytes)
  registry.resetRequests()
  assert.match(succeeds(await runAction(inputs)).summary, /Already there/)
  assert.deepEqual(registry.writes(), [])
})

test('standard input survives a retry, may be empty, and leaves no file', async (t) => {
  const registry = await registryFor(t)
  const [fault, temporary] = [failing(request('PUT', 'upload'), faults[503]), tempDir()]
  registry.intercept(fault)
  for (const { bytes, digest } of [data, blob('')]) {
    const args = ['upload', '-', '--repository', `${registry.host}/app`]
    const { stdout } = succeeds(await runCli(args, { stdin: bytes, env: { RUNNER_TEMP: temporary } }))
    assert.equal(stdout, `${registry.host}/app@${digest}\n`)
    assert.deepEqual(registry.blob('app', digest), bytes)
  }
  assert.deepEqual([fault.hits, readdirSync(temporary)], [1, []])
})

test('a wrong call is refused before any request', async (t) => {
  const registry = await registryFor(t)
  const [file, repository] = [tempFile('a'), `${registry.host}/app`]
  for (const [inputs, message] of [
    [{ files: file, repository: '' }, /needs a repository/],
    [{}, /`files` is empty/],
    [{ files: [file, file] }, /takes one file/],
    [{ files: 'absent' }, /absent does not exist/],
    [{ files: '.' }, /is not a file/],
    [{ files: '-' }, /no standard input/],
    [{ files: file, 'media-type': 'json' }, /not a media type/],
  ])
    fails(await runAction({ command: 'upload', repository, ...inputs }), message)
  assert.deepEqual(registry.requests, [])
})
