import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import { test } from 'node:test'
import { image } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { dockerConfig, fails, GITHUB_TOKEN, runAction, succeeds, tempFile } from '../support/run.js'

const description = 'org.opencontainers.image.description'

/** Should the proxy ever be passed by, the run fails rather than reach the real host. */
const noLookUps = tempFile(
  'no-look-ups.cjs',
  `const dns = require('node:dns')
  dns.lookup = dns.promises.lookup = () => process.exit(99)
  require('node:module').syncBuiltinESMExports()`,
)

/** A loopback registry that answers as `host`, through a proxy whose every tunnel ends at that registry. */
async function registryNamed(t, host, labels) {
  const users = { acme: GITHUB_TOKEN, other: 'a-personal-token' }
  const registry = await registryFor(t, {
    auth: 'bearer',
    users,
    tls: { hosts: [host] },
    realm: `https://${host}/token`,
  })
  const proxy = createServer().on('connect', (_request, client) => {
    const upstream = connect(new URL(registry.url).port, '127.0.0.1')
    client.write('HTTP/1.1 200 OK\r\n\r\n')
    client
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .on('error', () => client.destroy())
      .pipe(client)
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  t.after(() => void proxy.close())
  for (const cpu of ['amd64', 'arm64']) registry.seed('acme/app', image(`linux/${cpu}`, { labels }), cpu)
  const access = {
    HTTPS_PROXY: `http://127.0.0.1:${proxy.address().port}`,
    NODE_EXTRA_CA_CERTS: registry.caFile,
    NODE_OPTIONS: `--require ${JSON.stringify(noLookUps)}`,
    GITHUB_ACTOR: 'acme',
  }
  const [images, tags] = [`${host}/acme/app:amd64, ${host}/acme/app:arm64`, `${host}/acme/app:1.0`]
  const create = (inputs, env) => runAction({ images, tags, ...inputs }, { env: { ...access, ...env } })
  /** The users who asked for a token. */
  const logins = () =>
    registry.requests
      .filter(({ kind, headers }) => kind === 'token' && headers.authorization)
      .map(({ headers }) => atob(headers.authorization.slice('Basic '.length)).split(':')[0])
  return { registry, create, logins }
}

test("the job's token logs in to ghcr.io, and is never printed", async (t) => {
  const { registry, create, logins } = await registryNamed(t, 'ghcr.io')
  const { log, summary, masks, notices } = succeeds(await create())
  assert.deepEqual(registry.missingBelow('acme/app', '1.0'), [])
  assert.deepEqual(logins(), ['acme'])
  assert.ok(masks.includes(GITHUB_TOKEN))
  for (const secret of [GITHUB_TOKEN, ...registry.issuedSecrets]) assert.ok(!(log + summary).includes(secret))
  assert.deepEqual(notices, [])
})

test("a login to ghcr.io comes before the job's token", async (t) => {
  const { create, logins } = await registryNamed(t, 'ghcr.io')
  succeeds(
    await create(
      {},
      { DOCKER_CONFIG: dockerConfig({ auths: { 'ghcr.io': { auth: btoa('other:a-personal-token') } } }) },
    ),
  )
  assert.deepEqual(logins(), ['other'])
})

test("the job's token goes to no other registry, and an enterprise server's not to ghcr.io", async (t) => {
  for (const [host, env] of [['ghcr.io.test'], ['ghcr.io', { GITHUB_SERVER_URL: 'https://github.acme.test' }]]) {
    const { create, logins } = await registryNamed(t, host)
    fails(await create({}, env), /401/)
    assert.deepEqual(logins(), [])
  }
})

test('a description that is only a label gets a hint on ghcr.io, which works', async (t) => {
  const { registry, create } = await registryNamed(t, 'ghcr.io', { [description]: 'The app' })
  assert.match(succeeds(await create()).notices.join(), /description as a label.*`inherit-labels: true`/)
  assert.deepEqual(succeeds(await create({ 'inherit-labels': true })).notices, [])
  assert.deepEqual(registry.manifest('acme/app', '1.0').json.annotations, { [description]: 'The app' })
})

test('other registries get no such hint', async (t) => {
  const { registry, create } = await registryNamed(t, 'registry.test', { [description]: 'The app' })
  registry.options.auth = 'none'
  assert.deepEqual(succeeds(await create()).notices, [])
})
