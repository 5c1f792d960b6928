import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { failing, request } from '../support/faults.js'
import { listen } from '../support/listen.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, runCli, succeeds } from '../support/run.js'

const MIB = 1024 * 1024
const every = (step) => {
  let seen = 0
  return () => ++seen % step === 0
}

describe('connections', { concurrency: 4 }, () => {
  const breakages = {
    'GOAWAY before the answer': ({ incoming }) => void incoming.stream.session.goaway(),
    'GOAWAY with an error': ({ incoming }) => {
      incoming.stream.session.destroy(2)
      return 'stall'
    },
    'a refused stream': ({ incoming }) => {
      incoming.stream.close(7)
      return 'stall'
    },
    'a stream that ends without an answer': ({ incoming }) => {
      incoming.stream.close(0)
      return 'stall'
    },
    'a cut answer': 'cut-body',
  }
  for (const [name, breakage] of Object.entries(breakages)) {
    test(`HTTP/2 survives ${name}`, async (t) => {
      const registry = await registryFor(t, { http2: true, auth: 'bearer', mounts: false })
      const release = await seedRelease(registry)
      const isDue = every(5)
      const fault = failing(({ httpVersion }) => httpVersion === '2.0' && isDue(), breakage, 4)
      registry.intercept(fault)
      succeeds(await release.run())
      assert.equal(fault.hits, 4)
      await release.isPublished()
    })
  }

  for (const http2 of [false, true]) {
    test(`every connection is dropped at once, three times (${http2 ? 'HTTP/2' : 'HTTP/1.1'})`, async (t) => {
      const registry = await registryFor(t, { http2, mounts: false })
      const release = await seedRelease(registry)
      const fault = failing(every(9), () => void registry.dropConnections(), 3)
      registry.intercept(fault)
      succeeds(await release.run())
      assert.equal(fault.hits, 3)
      await release.isPublished()
    })
  }

  for (const concurrency of [1, 2, 3]) {
    test(`concurrency ${concurrency}: declined mounts and an early 401 leave no request waiting`, async (t) => {
      const registry = await registryFor(t, { auth: 'bearer', mounts: false, redirectBlobs: true })
      const release = await seedRelease(registry, { size: 8 * MIB })
      const expired = refusal(401, 'UNAUTHORIZED', 'expired', {
        'www-authenticate': `Bearer realm="${registry.url}/token",service="test-registry",error="invalid_token"`,
      })
      const isLayer = ({ method, query }) => method === 'PUT' && query.digest === release.shared.digest
      const fault = failing(isLayer, expired)
      registry.intercept(fault, { early: true })
      succeeds(await release.run(['--concurrency', String(concurrency)]))
      assert.equal(fault.hits, 1)
      await release.isPublished()
    })
  }

  test('concurrency bounds the requests at once', async (t) => {
    const [from, to] = [await registryFor(t), await registryFor(t)]
    const release = await seedRelease(from, { to, attest: true })
    to.intercept(() => sleep(10))
    succeeds(await release.run(['--concurrency', '2']))
    assert.equal(to.maxInFlight, 2)
  })

  test('a source that closes each connection outruns a slow target', async (t) => {
    const [from, to] = [await registryFor(t), await registryFor(t)]
    const release = await seedRelease(from, { to, size: 200_000 })
    from.intercept(({ outgoing }) => void outgoing.setHeader('connection', 'close'))
    to.intercept((each) => (request('POST', 'upload')(each) ? sleep(300) : undefined))
    succeeds(await release.run())
    await release.isPublished()
  })

  test('a source that drops the connection while its download waits for the target', async (t) => {
    const [from, to] = [await registryFor(t), await registryFor(t)]
    const release = await seedRelease(from, { to, size: 400_000 })
    from.intercept(({ outgoing }) => void outgoing.setHeader('connection', 'close'))
    from.intercept(failing(request('GET', 'blob', release.shared.digest), 'cut-body'))
    to.intercept((each) => (request('POST', 'upload')(each) ? sleep(300) : undefined))
    succeeds(await release.run())
    await release.isPublished()
  })

  test('IPv6', async (t) => {
    const release = await seedRelease(await registryFor(t, { address: '::1', tls: true, auth: 'bearer' }))
    succeeds(await release.run())
    await release.isPublished()
  })

  test('a closed port is given up on soon', async () => {
    const { host, close } = await listen(() => {})
    await close()
    const result = await runCli(['create', `${host}/app:a`, '-t', `${host}/app:b`])
    fails(result, /ECONNREFUSED.*\n.*Check the host and port/)
    assert.equal(result.stderr.match(/Trying again/g).length, 3)
  })
})
