import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds } from '../support/run.js'

/** A descriptor that is open for reading refuses every write, as a full disk does. */
const unwritable = (descriptor) => ({ under: ['sh', '-c', `exec "$@" ${descriptor}</dev/null`, 'sh'] })

test('a result that cannot be written is an error, with no stack trace', async () => {
  const { code, stderr } = fails(await runCli(['--version'], unwritable(1)))
  assert.equal(code, 1)
  assert.match(stderr, /^error: The result could not be written to standard output: .+\n.+\n$/)
  fails(await runCli(['list', './absent', '--json'], unwritable(1)), /absent does not exist.*could not be written/s)
})

test('a log that cannot be written does not stop a publication', async (t) => {
  const registry = await registryFor(t)
  const source = registry.seed('build', image('linux/amd64'), '1')
  const { stdout } = succeeds(await runCli(['create', source, '-t', `${registry.host}/app:1`], unwritable(2)))
  assert.match(stdout, /\/app@sha256:/)
  assert.deepEqual(registry.tags('app'), ['1'])
})
