import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { proxyFor as chooseProxy } from '../../src/registry/net/proxy.ts'
import { proxyFor } from '../support/proxy.js'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, succeeds } from '../support/run.js'

const host = 'registry.test'

async function behindProxy(t, registryOptions, proxyOptions) {
  const registry = await registryFor(t, { mounts: false, ...registryOptions })
  const proxy = await proxyFor(t, { [host]: registry }, proxyOptions)
  return { registry, proxy, release: await seedRelease(registry, { host }) }
}

describe('through a proxy', { concurrency: 4 }, () => {
  const tls = { hosts: [host] }

  test('TLS is tunnelled, with the login of the proxy for the proxy alone, and cut tunnels are retried', async (t) => {
    const { registry, proxy, release } = await behindProxy(t, { tls }, { login: 'me:p@ss/word', drops: 2 })
    const env = { HTTPS_PROXY: `http://me:p%40ss%2Fword@${proxy.host}` }
    const { stderr } = succeeds(await release.run(['--verbose'], { env }))
    await release.isPublished()
    assert.deepEqual([...new Set(proxy.requests.map(({ target }) => target))], [`${host}:443`])
    assert.ok(registry.requests.every(({ headers }) => !headers['proxy-authorization']))
    assert.doesNotMatch(stderr, /p(@|%40)ss/)
  })

  test('a proxy that cuts every tunnel is given up on', async (t) => {
    const { proxy, release } = await behindProxy(t, { tls }, { drops: Infinity })
    fails(await release.run(['--retries', '1'], { env: { HTTPS_PROXY: proxy.host } }), /through the proxy 127/)
    assert.ok(proxy.requests.length < 10, `${proxy.requests.length} tunnels`)
  })

  test('a refused login is named, and not retried', async (t) => {
    const { proxy, release } = await behindProxy(t, { tls }, { login: 'me:secret' })
    fails(await release.run([], { env: { https_proxy: proxy.host } }), /407[\s\S]*credentials in HTTPS_PROXY/)
    assert.equal(proxy.requests.length, 1)
  })

  test('a certificate for another name is refused', async (t) => {
    const { registry, proxy, release } = await behindProxy(t, { tls: { hosts: ['other.test'] } })
    fails(await release.run([], { env: { HTTPS_PROXY: proxy.host } }), /not valid for this name/)
    assert.deepEqual(registry.requests, [])
  })

  test('a host without TLS must be listed in plain-http', async (t) => {
    const { registry, proxy, release } = await behindProxy(t, {}, { login: 'me:secret' })
    const env = { HTTP_PROXY: `http://me:secret@${proxy.host}` }
    fails(await release.run([], { env }), /does not speak TLS.*`plain-http`/)
    assert.deepEqual(registry.requests, [])
    succeeds(await release.run(['--plain-http', host], { env }))
    await release.isPublished()
    const refused = await release.run(['--plain-http', host], { env: { HTTP_PROXY: proxy.host } })
    fails(refused, /407[\s\S]*HTTPS_PROXY/)
    assert.doesNotMatch(refused.stderr, /Trying again/)
  })

  test('a named registry cannot send a token request to loopback', async (t) => {
    const { registry, proxy, release } = await behindProxy(t, { auth: 'bearer', tls: { hosts: [host, '127.0.0.1'] } })
    fails(await release.run([], { env: { HTTPS_PROXY: proxy.host } }), /refused: it is a loopback address/)
    assert.ok(!registry.requests.some(({ kind }) => kind === 'token'))
  })
})

test('the variables choose the proxy', () => {
  const chosen = (url, env) => chooseProxy(new URL(url), env)?.host
  assert.equal(chosen('https://a.test', { https_proxy: 'lower.test:1', HTTPS_PROXY: 'upper.test:1' }), 'lower.test:1')
  assert.equal(chosen('https://a.test', { HTTP_PROXY: 'http://plain.test:1' }), 'plain.test:1')
  assert.equal(chosen('http://a.test', { HTTPS_PROXY: 'secure.test:1' }), undefined)
  assert.equal(chosen('https://localhost:5000', { HTTPS_PROXY: 'p.test:1' }), undefined)
  assert.throws(() => chosen('https://a.test', { HTTPS_PROXY: 'socks5://me:secret@p.test' }), {
    message: 'HTTPS_PROXY is not the URL of an HTTP proxy.',
  })
  const exemptions = [
    ['*', 'a.test', true],
    ['x.test, A.test', 'b.a.test', true],
    ['.a.test', 'a.test', true],
    ['*.a.test', 'b.a.test', true],
    ['a.test', 'ba.test', false],
    ['a.test:443', 'a.test', true],
    ['a.test:5000', 'a.test', false],
    ['192.0.2.0/24', '192.0.2.7:5000', true],
    ['192.0.2.0/24', '198.51.100.7', false],
    ['2001:db8::1', '[2001:db8::1]:5000', true],
    ['[2001:db8::1]:5000', '[2001:db8::1]:5000', true],
  ]
  for (const [NO_PROXY, name, exempt] of exemptions) {
    assert.equal(chosen(`https://${name}`, { HTTPS_PROXY: 'p.test:1', NO_PROXY }) === undefined, exempt, NO_PROXY)
  }
})
