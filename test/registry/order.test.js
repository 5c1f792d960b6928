import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { request } from '../support/faults.js'
import { image, index } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { runCli, succeeds } from '../support/run.js'

describe('what is sent, and in which order', { concurrency: 3 }, () => {
  test('part of an index: blobs, then children by digest, then a rebuilt index under its tag, once', async (t) => {
    const [from, to] = [await registryFor(t), await registryFor(t, { immutableTags: true })]
    const kept = image('linux/arm64')
    const source = from.seed('app', index([image('linux/amd64'), kept]), '1')
    succeeds(await runCli(['create', source, '--platform', 'linux/arm64', '-t', `${to.host}/app:1`]))
    const puts = to.writes().filter(({ method }) => method === 'PUT')
    const order = puts.map(({ kind, reference }) => (kind === 'manifest' ? reference : 'blob'))
    assert.deepEqual(order, ['blob', 'blob', kept.digest, '1'])
    assert.deepEqual(to.missingBelow('app', '1'), [])
  })

  test('the pull quota pays once for each manifest, and a rerun writes nothing', async (t) => {
    const registry = await registryFor(t, { pullLimit: 100 })
    const release = await seedRelease(registry, { attest: true, previous: false })
    const pulls = () => registry.requests.filter(request('GET', 'manifest')).length
    succeeds(await release.run())
    // Two sources, each an index of an image and its attestation.
    assert.equal(pulls(), 6)
    registry.resetRequests()
    succeeds(await release.run())
    assert.ok(pulls() <= 7, `${pulls()} pulls`)
    assert.deepEqual(registry.writes(), [])
  })

  test('a dry run gives the digest that is then published', async (t) => {
    const registry = await registryFor(t)
    const release = await seedRelease(registry)
    const { stdout } = succeeds(await release.run(['--dry-run']))
    assert.deepEqual(registry.writes(), [])
    succeeds(await release.run())
    assert.equal(stdout.trim().split('@')[1], registry.manifest('acme/app', 'latest').digest)
  })

  test('a pattern sees the tags on every page', async (t) => {
    const registry = await registryFor(t, { profile: 'ecr', pageSize: 1 })
    const release = await seedRelease(registry, { platforms: ['linux/amd64', 'linux/arm64', 'linux/s390x'] })
    const args = ['create', `${registry.host}/acme/build:part-*`, ...release.args.slice(4)]
    succeeds(await runCli(args, { registries: [registry] }))
    await release.isPublished()
  })
})
