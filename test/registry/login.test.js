import assert from 'node:assert/strict'
import { existsSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { failing, request } from '../support/faults.js'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { dockerConfig, fails, succeeds, tempDir } from '../support/run.js'

const tokenRequests = (registry) => registry.requests.filter(({ kind }) => kind === 'token')

async function withLogin(t, options) {
  const registry = await registryFor(t, { auth: 'bearer', ...options })
  const release = await seedRelease(registry)
  const run = (config, { flags, env } = {}) =>
    release.run(flags, { env: { DOCKER_CONFIG: dockerConfig(config), ...env } })
  return { registry, release, run, host: registry.host, login: registry.credentials }
}

describe('tokens', { concurrency: 4 }, () => {
  test('one token serves sources and target, so that mounts work', async (t) => {
    const { registry, release } = await withLogin(t)
    succeeds(await release.run())
    assert.equal(tokenRequests(registry).length, 1)
    assert.deepEqual(
      new Set(registry.requests.filter(request('POST', 'mount')).map(({ status }) => status)),
      new Set([201]),
    )
  })

  test('a revoked token is renewed once for all who wait', async (t) => {
    const { registry, release } = await withLogin(t)
    registry.intercept(failing(request('POST', 'mount'), () => registry.expireTokens()))
    succeeds(await release.run())
    assert.equal(tokenRequests(registry).length, 2)
  })

  test('a token is renewed before it expires', async (t) => {
    const { registry, release } = await withLogin(t)
    const shortLived = () => ({
      status: 200,
      body: {
        access_token: registry.issueToken('repository:acme/build:pull', 'repository:acme/app:pull,push'),
        expires_in: 1,
      },
    })
    registry.intercept(failing(request('GET', 'token'), shortLived))
    registry.intercept(failing(request('GET', 'manifest'), () => sleep(1000)))
    succeeds(await release.run())
    assert.equal(tokenRequests(registry).length, 2)
    assert.deepEqual(
      registry.requests.filter(({ status }) => status === 401).map(({ kind }) => kind),
      ['ping'],
    )
  })

  test('a service that reads only the first scope: the mount is denied, and the blob copied', async (t) => {
    const { registry, release } = await withLogin(t, { firstScopeOnly: true })
    succeeds(await release.run())
    assert.ok(registry.requests.filter(request('POST', 'mount')).every(({ status }) => status === 401))
    await release.isPublished()
  })

  test('a service that refuses several scopes at once', async (t) => {
    const { registry, release } = await withLogin(t)
    registry.intercept(({ search }) => search.split('scope=').length > 2 && { status: 400 })
    succeeds(await release.run())
    await release.isPublished()
  })

  test('an identity token is redeemed by POST, and each replacement is kept', async (t) => {
    const { registry, release, run, host } = await withLogin(t, { refreshTokens: true, firstScopeOnly: true })
    succeeds(await run({ auths: { [host]: { auth: btoa('0000:'), identitytoken: registry.identityToken } } }))
    assert.ok(tokenRequests(registry).length > 1)
    assert.ok(tokenRequests(registry).every(({ method, status }) => method === 'POST' && status === 200))
    await release.isPublished()
  })

  test('a service without OAuth2 is asked by GET', async (t) => {
    const { registry, run, host, login } = await withLogin(t)
    succeeds(await run({ auths: { [host]: { ...login, identitytoken: 'unusable' } } }))
    assert.deepEqual(
      tokenRequests(registry).map(({ method }) => method),
      ['POST', 'GET'],
    )
  })

  test('a registry token is sent as it is', async (t) => {
    const { registry, run, host } = await withLogin(t)
    const registrytoken = registry.issueToken('repository:acme/build:pull', 'repository:acme/app:pull,push')
    succeeds(await run({ auths: { [host]: { registrytoken } } }))
    assert.deepEqual(tokenRequests(registry), [])
  })
})

describe('credentials', { concurrency: 4 }, () => {
  for (const auth of ['basic', 'bearer']) {
    test(`${auth}: each repository gets the first that it does not deny`, async (t) => {
      const users = { builder: 'builder-password', releaser: 'releaser-password' }
      const access = (user, name, action) =>
        (user === 'builder' ? name === 'acme/build' : name === 'acme/app') && action
      const { release, run, host } = await withLogin(t, { auth, users, access })
      const auths = {
        [`${host}/acme`]: { username: 'builder', password: users.builder },
        [`http://${host}/v2/`]: { username: 'releaser', password: users.releaser },
      }
      const flags = ['--registry-auth', `[{registry: "${host}", username: builder, password: out-of-date}]`]
      succeeds(await run({ auths }, { flags }))
      await release.isPublished()
    })
  }

  function helper(script) {
    const folder = tempDir()
    writeFileSync(join(folder, 'docker-credential-fake'), `#!/bin/sh\ncd "${folder}"\n${script}\n`, { mode: 0o755 })
    return { folder, env: { PATH: folder + delimiter + process.env.PATH } }
  }

  test('a helper is asked once, with the host, ahead of credsStore', async (t) => {
    const { run, host, login } = await withLogin(t)
    const answer = JSON.stringify({ Username: login.username, Secret: login.password })
    const { env } = helper(`[ "$1 $(cat)" = "get ${host}" ] && mkdir asked && echo '${answer}'`)
    const { stderr } = succeeds(await run({ credHelpers: { [host]: 'fake' }, credsStore: 'absent' }, { env }))
    assert.doesNotMatch(stderr, /warning/)
  })

  test("a helper's <token> is an identity token", async (t) => {
    const { registry, run } = await withLogin(t, { refreshTokens: true })
    const { env } = helper(`echo '{"Username": "<token>", "Secret": "${registry.identityToken}"}'`)
    succeeds(await run({ credsStore: 'fake' }, { env }))
    assert.equal(tokenRequests(registry)[0].method, 'POST')
  })

  const failures = [
    ['has no entry', 'echo credentials not found in native keychain; exit 1', /^(?![\s\S]*warning)/],
    ['prints something else', 'echo hunter2', /did not print the expected JSON(?![\s\S]*hunter2)/],
    ['hangs', 'sleep 8', /gave no answer in 3s/],
  ]
  for (const [problem, script, warning] of failures) {
    test(`a helper that ${problem} gives no login, and auths does not step in`, async (t) => {
      const { run, host, login } = await withLogin(t)
      const options = { env: helper(script).env, flags: ['--timeout', '3s', '--retries', '20'] }
      const { stderr } = fails(await run({ credsStore: 'fake', auths: { [host]: login } }, options), /not logged in/)
      assert.match(stderr, warning)
    })
  }

  test("a helper's name never reaches a shell", async (t) => {
    const { run } = await withLogin(t)
    const { folder, env } = helper('touch ran')
    fails(await run({ credsStore: 'fake; true' }, { env }), /is not a plain program name/)
    assert.equal(existsSync(join(folder, 'ran')), false)
  })
})
