import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { request } from '../support/faults.js'
import { profileNames, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, succeeds } from '../support/run.js'

const MIB = 1024 * 1024

describe('the main job on each model of a registry', { concurrency: 4 }, () => {
  for (const profile of profileNames) {
    test(`${profile}: within the registry, then again with immutable tags`, async (t) => {
      const registry = await registryFor(t, { profile, repositories: ['acme/app'], immutableTags: true })
      const release = await seedRelease(registry, { attest: true, previous: false })
      const first = succeeds(await release.run())
      await release.isPublished()
      assert.equal(succeeds(await release.run()).stdout, first.stdout)
      await release.isPublished()
    })

    test(`${profile}: from another registry in chunks, where one tag may not move`, async (t) => {
      const from = await registryFor(t)
      const to = await registryFor(t, { profile, immutableTags: /^latest$/ })
      const release = await seedRelease(from, { to })
      const { stderr } = fails(await release.run(['--chunk-size', '32KiB']), /keeps this tag immutable/)
      assert.match(stderr, /Now at the new digest:\s+\S+:1\.0\nNot written:\s+\S+:latest\n/)
      assert.deepEqual(await release.tagStates(), { '1.0': 'new', latest: 'old' })
    })
  }

  const chunkings = [
    ['ghcr', '5MiB', 'shrinks chunks to the 4 MiB that it takes', 2],
    ['ecr', '5MiB', 'takes chunks although its Range stays stale', 2],
    ['ecr', '1MiB', 'gets the blob whole when chunks are too small', 0],
    ['artifact-registry', '5MiB', 'gets the blob whole', 0],
  ]
  for (const [profile, chunkSize, behaviour, chunks] of chunkings) {
    test(`${profile} ${behaviour}`, async (t) => {
      const [from, to] = [await registryFor(t), await registryFor(t, { profile })]
      const release = await seedRelease(from, { to, size: 6 * MIB })
      succeeds(await release.run(['--chunk-size', chunkSize]))
      await release.isPublished()
      const closing = to.requests.find(({ query, status }) => query.digest === release.shared.digest && status === 201)
      const patches = to.requests.filter(request('PATCH', 'upload', closing.reference))
      assert.equal(patches.filter(({ status }) => status < 300).length, chunks)
    })
  }

  for (const profile of ['ghcr', 'artifactory', 'docker-hub']) {
    test(`${profile}: the first push to a repository`, async (t) => {
      const release = await seedRelease(await registryFor(t, { profile }), { previous: false })
      succeeds(await release.run())
      await release.isPublished()
    })
  }

  test('docker-hub: a refusal of an immutable tag that did arrive is a success, although reads lag', async (t) => {
    const registry = await registryFor(t, { profile: 'docker-hub', immutableTags: true, immutableRefusesFirst: true })
    const release = await seedRelease(registry, { previous: false })
    succeeds(await release.run())
    await release.isPublished()
  })
})
