import assert from 'node:assert/strict'
import { test } from 'node:test'
import { archiveOf, outputsOf, savedFiles } from '../support/files.js'
import { image, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'

const app = image('linux/amd64')

test('tags and repositories come from all pages', async (t) => {
  const registry = await registryFor(t, { pageSize: 2, auth: 'bearer' })
  const options = { registries: [registry] }
  for (const name of ['a/app', 'b', 'c']) registry.seed(name, app, '1.0', '1.10', '2.0', 'edge', 'latest')
  assert.equal(
    succeeds(await runCli(['list', `${registry.host}/a/app`], options)).stdout,
    '1.0\n1.10\n2.0\nedge\nlatest\n',
  )
  assert.deepEqual((await outputsOf(['list', `${registry.host}/b:1.*`], options)).names, ['1.0', '1.10'])
  const { outputs, summary } = succeeds(await runAction({ command: 'list', images: `${registry.host}/` }, options))
  assert.equal(outputs.names, '["a/app","b","c"]')
  assert.match(summary, /3 repositories/)
})

test('a file gives its names', async () => {
  assert.deepEqual((await outputsOf(['list', writeLayout(tempDir(), { b: app, a: app })])).names, ['a', 'b'])
  assert.deepEqual((await outputsOf(['list', archiveOf(savedFiles({ 'app:1': app }))])).names, ['app:1'])
  assert.deepEqual((await outputsOf(['list', writeLayout(tempDir(), [app])])).names, [])
})

test('what has no names is refused', async (t) => {
  const registry = await registryFor(t)
  fails(await runCli(['list', registry.seed('app', app, '1')]), /names an image, which `inspect` shows/)
  fails(await runCli(['list', '127.0.0.1']), /Write 127.0.0.1\/ for a registry/)
  fails(await runCli(['list', registry.host]), /Write 127.0.0.1:\d+\/ for a registry/)
  fails(await runCli(['list', './a', './b']), /takes one location/)
  fails(await runCli(['list', `${registry.host}/absent`]), /absent/)
})
