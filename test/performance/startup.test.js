import assert from 'node:assert/strict'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { bundleCode } from '../../scripts/generate/dist.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'
import { prepare, workloads } from './workloads.js'

const HEAVY = ['tar-stream', 'yaml', '@sigstore/', '@actions/cache', '@octokit/', 'undici', 'fzstd', 'tinyglobby']
const { metafile } = await bundleCode(fileURLToPath(new URL('../..', import.meta.url)))

const heavyIn = (chunks) =>
  HEAVY.filter((name) =>
    chunks.some((chunk) =>
      Object.keys(metafile.outputs[chunk].inputs).some((path) => path.includes(`node_modules/${name}`)),
    ),
  )

/** The chunks that a run has loaded, by V8's own account. */
async function loadedBy(run) {
  const folder = tempDir()
  succeeds(await run({ NODE_V8_COVERAGE: folder }))
  const scripts = readdirSync(folder).flatMap((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')).result)
  return scripts.filter(({ url }) => url.startsWith('file:')).map(({ url }) => `dist/${basename(url)}`)
}

const FRONT_ENDS = {
  action: (inputs, options) => runAction(inputs, options),
  'command line': ({ images, tags: [tag] }, options) => runCli(['create', ...images, '-t', tag], options),
}

test('the packages that must stay off the start-up path are in the bundle', () => {
  assert.deepEqual(heavyIn(Object.keys(metafile.outputs)), HEAVY)
})

for (const [name, run] of Object.entries(FRONT_ENDS)) {
  test(`a plain create by the ${name} loads few chunks, and no heavy package`, async (t) => {
    const target = await registryFor(t, { auth: 'bearer', http2: true })
    const inputs = await prepare(workloads.mounted({ layers: 1 }), { target }, 'release/app')
    const chunks = await loadedBy((env) => run(inputs, { registries: [target], env, isReleased: true }))
    assert.deepEqual(heavyIn(chunks), [])
    assert.ok(chunks.length > 0 && chunks.length <= 12, `It loaded ${chunks.join(', ')}.`)
  })
}

test('the first connection needs less than a third of the code of a plain create', () => {
  const withImports = (chunk) => [
    chunk,
    ...metafile.outputs[chunk].imports.flatMap(({ path, kind, external }) =>
      kind === 'import-statement' && !external ? withImports(path) : [],
    ),
  ]
  const sizeOf = (...entries) =>
    [...new Set(entries.flatMap(withImports))].reduce((sum, chunk) => sum + metafile.outputs[chunk].bytes, 0)
  const create = Object.keys(metafile.outputs).find((chunk) => chunk.startsWith('dist/create-'))
  assert.ok(sizeOf('dist/index.js') < sizeOf('dist/index.js', create) / 3)
})

/** How many connections the servers of this process take during a run. */
async function connectionsOf(run) {
  let count = 0
  const onSocket = () => count++
  subscribe('net.server.socket', onSocket)
  await run().finally(() => unsubscribe('net.server.socket', onSocket))
  return count
}

test('the connection that is opened ahead serves the whole run', async (t) => {
  const target = await registryFor(t, { auth: 'bearer', http2: true })
  const inputs = await prepare(workloads.inPlace(), { target }, 'release/app')
  assert.equal(await connectionsOf(async () => succeeds(await runAction(inputs, { registries: [target] }))), 1)
})

test('an evident slip opens no connection', async (t) => {
  const { host } = await registryFor(t)
  const [images, tags] = [`${host}/app:amd64`, `${host}/app:1`]
  for (const [inputs, error] of [
    [{ tags }, /`images` is empty/],
    [{ images }, /`tags` is empty/],
    [{ images: 'dist/app.tar', tags: 'oci:out' }, /neither a tag nor a digest/],
    [{ images, tags: 'out/app.tar' }, /is not a tag that can be written/],
    [{ images, tags: `${host}/app:` }, /its tag is empty/],
  ])
    assert.equal(await connectionsOf(async () => fails(await runAction(inputs), error)), 0)
})

test('a run that would leave this machine is killed first', async () => {
  const { signal, stderr } = await runCli(['inspect', 'registry.invalid/app:1'])
  assert.match(stderr, /A test may not reach registry\.invalid\./)
  if (process.platform !== 'win32') assert.equal(signal, 'SIGKILL')
})
