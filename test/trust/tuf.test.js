import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { connect } from 'node:net'
import { pipeline } from 'node:stream'
import { test } from 'node:test'
import { createAuthority } from '../support/certificates.js'
import { image } from '../support/images.js'
import { succeeds, tempDir } from '../support/run.js'
import { createInstance, WORKFLOW_LINE } from '../support/trust/instance.js'
import { sceneFor } from '../support/trust/scene.js'
import { newKey, signIn } from '../support/trust/signatures.js'
import { tufRepositoryFor } from '../support/trust/tuf.js'

const instance = await createInstance()
const amd64 = image('linux/amd64')

async function signedScene(t, options) {
  const scene = await sceneFor(t)
  signIn.bundle(scene.registry, 'build', amd64, await instance.signer())
  const tuf = await tufRepositoryFor(t, instance.root, options)
  return { ...scene, tuf, source: scene.registry.seed('build', amd64) }
}

test('without `trusted-root`, the root comes through TUF, once, and nothing is left behind', async (t) => {
  const { registry, create, tuf, source } = await signedScene(t)
  const arm64 = image('linux/arm64')
  signIn.simple(registry, 'build', arm64, await instance.signer())
  const env = { ...tuf.env, RUNNER_TEMP: tempDir() }
  succeeds(await create([source, registry.seed('build', arm64)], WORKFLOW_LINE, {}, { env }))
  assert.deepEqual(tuf.requests, ['/2.root.json', ...Object.keys(tuf.files)])
  assert.deepEqual(readdirSync(env.RUNNER_TEMP), [])
})

test('a changed target, an expired repository and a missing one each fail', async (t) => {
  const { refuses, tuf, source } = await signedScene(t)
  const failsWith = (pattern, env) => refuses(pattern, source, WORKFLOW_LINE, { rules: 'untrusted=warning' }, { env })
  tuf.files['/targets/trusted_root.json'] = tuf.files['/targets/trusted_root.json'].replace(
    'log.example',
    'gol.example',
  )
  await failsWith(/Could not get Sigstore's trusted root.*Expected hash[\s\S]*set `trusted-root`/, tuf.env)
  await failsWith(/expired/, (await tufRepositoryFor(t, instance.root, { expires: '2020-01-01T00:00:00Z' })).env)
  await failsWith(/Could not get Sigstore's trusted root/, { ...tuf.env, TUF_MIRROR: `${tuf.env.TUF_MIRROR}/absent` })
})

test("the bundle carries Sigstore's own first root, which another repository cannot satisfy", async (t) => {
  const { refuses, tuf, source } = await signedScene(t)
  const [seed] = Object.values(createRequire(import.meta.url)('@sigstore/tuf/seeds.json'))
  const { version } = JSON.parse(Buffer.from(seed['root.json'], 'base64')).signed
  const env = { TUF_MIRROR: tuf.env.TUF_MIRROR }
  await refuses(/Could not get Sigstore's trusted root/, source, WORKFLOW_LINE, {}, { env })
  assert.equal(tuf.requests[0], `/${version + 1}.root.json`)
})

test('TUF goes through HTTPS_PROXY, unless NO_PROXY exempts it', async (t) => {
  const authority = await createAuthority()
  const { create, tuf, source } = await signedScene(t, { tls: await authority.issue() })
  const { host, port } = new URL(tuf.env.TUF_MIRROR)
  const tunnels = new Set()
  const proxy = createServer().on('connect', ({ url }, client) => {
    tunnels.add(url)
    client.write('HTTP/1.1 200 OK\r\n\r\n')
    pipeline(client, connect(port, '127.0.0.1'), client, () => {})
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  t.after(() => proxy.close())
  const HTTPS_PROXY = `http://127.0.0.1:${proxy.address().port}`
  const env = { ...tuf.env, HTTPS_PROXY, NODE_EXTRA_CA_CERTS: authority.certFile }
  succeeds(await create(source, WORKFLOW_LINE, {}, { env: { ...env, NO_PROXY: '127.0.0.1' } }))
  assert.deepEqual([...tunnels], [])
  succeeds(await create(source, WORKFLOW_LINE, {}, { env }))
  assert.deepEqual([...tunnels], [host])
})

test('no root is fetched for keys alone, where a key vouches, or where `trusted-root` is set', async (t) => {
  const { registry, create, refuses, tuf, source } = await signedScene(t)
  const [key, options] = [newKey(), { env: tuf.env }]
  await refuses(/has no `identity=`/, source, key.line, {}, options)
  succeeds(await create(source, WORKFLOW_LINE, { 'trusted-root': instance.rootFile }, options))
  signIn.simple(registry, 'build', amd64, key)
  succeeds(await create(source, [WORKFLOW_LINE, key.line], {}, options))
  assert.deepEqual(tuf.requests, [])
})
