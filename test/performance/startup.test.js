import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { bundleCode } from '../../scripts/generate/dist.js'
import { registryFor } from '../support/registry/index.js'
import { runAction, runCli, succeeds, tempDir } from '../support/run.js'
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
    assert.ok(chunks.length > 0 && chunks.length <= 15, `It loaded ${chunks.join(', ')}.`)
  })
}
