import assert from 'node:assert/strict'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { dockerConfig, fails, succeeds } from '../support/run.js'

function certsFolder({ host }, files) {
  const config = dockerConfig({})
  const folder = join(config, 'certs.d', host)
  mkdirSync(folder, { recursive: true })
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content)
  return config
}

describe('TLS', { concurrency: 4 }, () => {
  test('an unknown authority is refused, whatever NODE_TLS_REJECT_UNAUTHORIZED says', async (t) => {
    const registry = await registryFor(t, { tls: true })
    const release = await seedRelease(registry)
    const result = await release.run([], { registries: [], env: { NODE_TLS_REJECT_UNAUTHORIZED: '0' } })
    fails(result, /certificate authority is unknown.*NODE_EXTRA_CA_CERTS/)
    assert.doesNotMatch(result.stderr, /Trying again/)
    assert.deepEqual(registry.requests, [])
  })

  test('an expired certificate is refused', async (t) => {
    const release = await seedRelease(await registryFor(t, { tls: { notAfter: new Date(Date.now() - 60_000) } }))
    fails(await release.run(), /certificate has expired.*\n.*renew it/)
  })

  test('certs.d gives an authority and a client certificate, beside NODE_EXTRA_CA_CERTS', async (t) => {
    const [from, to] = [await registryFor(t, { tls: true }), await registryFor(t, { clientCertificates: true })]
    const release = await seedRelease(from, { to })
    const { cert, key } = to.clientCertificate
    const files = { 'ca.crt': readFileSync(to.caFile), 'client.cert': cert, 'client.key': key }
    succeeds(await release.run([], { registries: [from], env: { DOCKER_CONFIG: certsFolder(to, files) } }))
    await release.isPublished()
  })

  test('a missing client certificate, and one without its key, are explained', async (t) => {
    const registry = await registryFor(t, { clientCertificates: true })
    const release = await seedRelease(registry)
    fails(await release.run(['--retries', '0']), /may want a client certificate/)
    const env = { DOCKER_CONFIG: certsFolder(registry, { 'client.cert': registry.clientCertificate.cert }) }
    fails(await release.run([], { env }), /certs\.d.* cannot be used: .*client\.key/)
  })
})
