import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import fc from 'fast-check'
import { loginList } from '../../src/options/registry-auth.ts'
import { chooseChallenge, parseChallenges } from '../../src/registry/auth/challenge.ts'
import { matchingKeys, serverNameOf } from '../../src/registry/auth/key-match.ts'
import { Keychain } from '../../src/registry/auth/keychain.ts'
import { dockerConfig, tempDir, tempFile } from '../support/run.js'

const auths = (host, password) => JSON.stringify({ auths: { [host]: { auth: btoa(`me:${password}`) } } })

const emptyFolders = () => ({ HOME: tempDir(), USERPROFILE: tempDir(), XDG_RUNTIME_DIR: tempDir() })

async function passwordsFor(host, env, settings = {}) {
  const warnings = []
  const log = { secret() {}, warning: (text) => warnings.push(text) }
  const keychain = new Keychain({ registryAuth: [], ...settings }, { env: { ...emptyFolders(), ...env }, log })
  const credentials = await Promise.all(keychain.sourcesFor({ host, path: 'acme/app' }).map(({ load }) => load()))
  return [...credentials.map((credential) => credential?.password), ...warnings]
}

function podmanFolder(password) {
  const folder = tempDir()
  mkdirSync(join(folder, 'containers'))
  writeFileSync(join(folder, 'containers', 'auth.json'), auths('ghcr.io/acme', password))
  return folder
}

test('credentials come in the documented order', async () => {
  const env = {
    DOCKER_AUTH_CONFIG: auths('ghcr.io', 'inline'),
    REGISTRY_AUTH_FILE: tempFile('auth.json', auths('ghcr.io', 'named')),
    DOCKER_CONFIG: dockerConfig(auths('ghcr.io', 'with:colon')),
    XDG_RUNTIME_DIR: podmanFolder('runtime'),
    XDG_CONFIG_HOME: podmanFolder('config'),
  }
  const settings = { registryAuth: [{ registry: 'ghcr.io', username: 'me', password: 'input' }], githubToken: 'job' }
  const order = ['input', 'inline', 'named', 'with:colon', 'runtime', 'config', 'job']
  assert.deepEqual(await passwordsFor('ghcr.io', env, settings), order)
  assert.deepEqual(await passwordsFor('other.test', env, settings), [])
})

test('a helper that Podman has for Docker Hub is asked under the name that Podman stores', () => {
  const env = { ...emptyFolders(), DOCKER_AUTH_CONFIG: '{"credHelpers": {"docker.io": "pass"}}' }
  const sources = new Keychain({ registryAuth: [] }, { env }).sourcesFor({ host: 'docker.io', path: 'acme/app' })
  assert.deepEqual(
    sources.map(({ name }) => name.replace('docker-credential-pass for ', '')),
    ['https://index.docker.io/v1/', 'docker.io'],
  )
})

test("an Enterprise Server's token is not offered to ghcr.io", async () => {
  assert.deepEqual(await passwordsFor('ghcr.io', { GITHUB_SERVER_URL: 'https://git.test' }, { githubToken: 'job' }), [])
})

test('a broken DOCKER_AUTH_CONFIG is skipped, and a broken file refused, without showing either', async () => {
  const [warning] = await passwordsFor('a.test', { DOCKER_AUTH_CONFIG: '{"auths": hunter2' })
  assert.match(warning, /^DOCKER_AUTH_CONFIG is not JSON(?!.*hunter2)/)
  await assert.rejects(passwordsFor('a.test', { DOCKER_CONFIG: dockerConfig('{"auths": hunter2') }), {
    message: /config\.json is not a valid Docker config\.$/,
  })
})

test('a config may be saved as Windows saves it', async () => {
  const text = `\ufeff${auths('a.test', 'pässword')}\r\n`.replace(/"auth":"[^"]*"/, '"username":"me","password":"pä"')
  for (const encoding of ['utf8', 'utf16le']) {
    const env = { REGISTRY_AUTH_FILE: tempFile('auth.json', Buffer.from(text, encoding)) }
    assert.deepEqual(await passwordsFor('a.test', env), ['pä'])
  }
})

test('keys match in every spelling, the most specific first', () => {
  const matching = (keys, host) => matchingKeys(keys, (key) => key, { host, path: 'acme/app' })
  const fitting = ['r.a.test/acme/app', '*.a.test/acme', 'r.a.test', 'https://R.a.test/v2/', 'r.*.test', '*.*.test']
  const others = ['r.a.test:5000', '*.test', 'r.a.test/acm', 'r.a.test/other', 'a.test', 'r.a.test.evil.test']
  assert.deepEqual(matching([...others, ...fitting.toReversed()], 'r.a.test'), fitting)
  assert.deepEqual(matching(['r.a.test', '*.a.test', 'http://r.a.test:5000'], 'r.a.test:5000'), [
    'http://r.a.test:5000',
  ])
  const hub = ['https://index.docker.io/v1/', 'docker.io', 'index.docker.io', 'registry-1.docker.io']
  assert.deepEqual(matching(hub.toReversed(), 'docker.io'), hub)
  assert.equal(serverNameOf('docker.io'), hub[0])
})

test('registry-auth keeps passwords as typed, and its errors never quote them', async () => {
  const text = '- {username: me, password: 0123, ecr: false}\n- {registry: a.test, username: me, password: ""}'
  assert.deepEqual(await loginList.parse([text]), [{ registry: 'docker.io', username: 'me', password: '0123' }])
  for (const wrong of [
    'password: *hunter2',
    'password: "hunter2',
    'password: [hunter2]',
    'password: a\n  hunter2: b',
  ]) {
    await assert.rejects(loginList.parse([`- username: me\n  ${wrong}`]), (error) => {
      assert.equal(error.code, 'usage')
      return !error.text.includes('hunter2')
    })
  }
})

test('registry-auth takes a byte-order mark and any line end', async () => {
  for (const end of ['\n', '\r\n', '\r']) {
    const text = ['\ufeff- registry: a.test', '  username: me', '  password: pw', ''].join(end)
    assert.deepEqual(await loginList.parse([text]), [{ registry: 'a.test', username: 'me', password: 'pw' }])
  }
})

test('challenges are read whatever their case, order and quoting', () => {
  const { parameters } = chooseChallenge(
    'Basic realm="x", BEARER Realm="https://a.test/t", scope="repository:a:pull,push"',
  )
  assert.deepEqual(Object.fromEntries(parameters), { realm: 'https://a.test/t', scope: 'repository:a:pull,push' })
  assert.equal(chooseChallenge('Negotiate, basic realm=x').scheme, 'basic')
  const fields = fc.dictionary(fc.constantFrom('realm', 'service', 'scope', 'error'), fc.string(), {
    noNullPrototype: true,
  })
  const roundTrip = (wanted) => {
    const spelled = Object.entries(wanted).map(([name, value]) => `${name}="${value.replace(/["\\]/g, '\\$&')}"`)
    const [challenge, ...rest] = parseChallenges(`Bearer ${spelled.join(', ')}`)
    assert.deepEqual([Object.fromEntries(challenge.parameters), rest], [wanted, []])
  }
  fc.assert(fc.property(fields, roundTrip), { seed: 1 })
})
