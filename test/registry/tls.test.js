import assert from 'node:assert/strict'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describe, test } from 'node:test'
import { createAuthority } from '../support/certificates.js'
import { image } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { dockerConfig, fails, runCli, succeeds } from '../support/run.js'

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

  test('SSL_CERT_FILE and SSL_CERT_DIR count, and an issuing authority is an anchor for its own certificates only', async (t) => {
    const root = await createAuthority()
    const [issuing, sibling] = [await createAuthority('Issuing', root), await createAuthority('Sibling', root)]
    const release = await seedRelease(await registryFor(t, { tls: { authority: issuing } }))
    const trusting = (env) => release.run([], { registries: [], env })
    fails(await trusting({ SSL_CERT_FILE: sibling.certFile }), /certificate authority is unknown/)
    for (const name of ['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS']) succeeds(await trusting({ [name]: issuing.certFile }))
    succeeds(await trusting({ SSL_CERT_FILE: '/no/such/file', SSL_CERT_DIR: dirname(issuing.certFile) }))
  })

  test("a registry's certs.d serves its token service and storage, and no other registry", async (t) => {
    const tls = { authority: await createAuthority() }
    const other = await registryFor(t, { tls })
    const registry = await registryFor(t, {
      tls,
      auth: 'bearer',
      anonymousPull: true,
      redirectBlobs: true,
      realm: `${other.url}/token`,
    })
    other.intercept(({ kind }) =>
      kind === 'token' ? { status: 200, body: { token: registry.issueToken('repository:app:pull') } } : undefined,
    )
    const [source, env] = [
      registry.seed('app', image(), '1'),
      { DOCKER_CONFIG: certsFolder(registry, { 'ca.crt': tls.authority.cert }) },
    ]
    succeeds(await runCli(['check', source], { env }))
    fails(await runCli(['copy', source, '-t', `${other.host}/app:1`], { env }), /certificate authority is unknown/)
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
