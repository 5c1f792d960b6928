import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { image } from '../support/images.js'
import { succeeds, tempDir } from '../support/run.js'
import { createInstance, WORKFLOW_LINE } from '../support/trust/instance.js'
import { sceneFor } from '../support/trust/scene.js'
import { newKey, signIn } from '../support/trust/signatures.js'
import { tufRepositoryFor } from '../support/trust/tuf.js'

/** Text that only one package has, and that survives minifying. */
const MARKS = {
  verify: 'TLOG_BODY_ERROR',
  bundle: 'invalid v0.1 bundle',
  'protobuf-specs': 'PKIX_ECDSA_P256_SHA_256',
  tuf: 'TUF_INIT_CACHE_ERROR',
}

/** V8's coverage names every script that a run has loaded. */
async function packagesLoadedBy(start) {
  const folder = tempDir()
  succeeds(await start({ NODE_V8_COVERAGE: folder }))
  const code = readdirSync(folder)
    .flatMap((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')).result)
    .filter(({ url }) => url.startsWith('file:'))
    .map(({ url }) => readFileSync(new URL(url), 'utf8').replaceAll('\\\n', ''))
    .join()
  return Object.keys(MARKS).filter((name) => code.includes(MARKS[name]))
}

test("Sigstore's code is loaded only for an `identity=` signer", async (t) => {
  const { registry, run, create } = await sceneFor(t)
  const [instance, key, amd64] = [await createInstance(), newKey(), image()]
  signIn.bundle(registry, 'build', amd64, await instance.signer())
  signIn.simple(registry, 'build', amd64, key)
  const source = registry.seed('build', amd64)
  const tuf = await tufRepositoryFor(t, instance.root)
  const loaded = (signers) => packagesLoadedBy((env) => create(source, signers, {}, { env: { ...env, ...tuf.env } }))
  assert.deepEqual(await loaded(undefined), [])
  assert.deepEqual(await loaded(key.line), [])
  assert.deepEqual(await loaded(WORKFLOW_LINE), Object.keys(MARKS))
  assert.deepEqual(await packagesLoadedBy((env) => run({ command: 'inspect', images: source }, { env })), [])
})
