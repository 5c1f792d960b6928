import assert from 'node:assert/strict'
import { test } from 'node:test'
import { realRegistryFor } from '../support/real.js'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, runAction, succeeds } from '../support/run.js'

const servers = {
  'distribution 2 with a password, over TLS': ['distribution2', { htpasswd: true, tls: true }],
  'distribution 3 with tokens, over TLS': ['distribution3', { token: true, tls: true }],
  'olareg, which has the referrers API': ['referrers', {}],
}

for (const [name, [kind, options]] of Object.entries(servers)) {
  test(name, async (t) => {
    const registry = await realRegistryFor(t, kind, options)

    await t.test('the action mounts from another repository, and a rerun changes nothing', async () => {
      const release = await seedRelease(registry, { attest: true })
      const run = () => runAction(release.inputs, { registries: [registry] })
      const { outputs, log } = succeeds(await run())
      await release.isPublished()
      assert.equal(outputs.digest, (await registry.manifest('acme/app', 'latest')).digest)
      assert.match(log, /mounted/)
      const again = succeeds(await run()).outputs
      assert.deepEqual([again.digest, again.changed], [outputs.digest, 'false'])
    })

    for (const [at, flags] of [[], ['--chunk-size', '256KiB'], ['--concurrency', '1']].entries()) {
      await t.test(`images are copied in and out again with [${flags.join(' ')}]`, async (step) => {
        const other = await registryFor(step)
        const size = 1_000_000 + at
        for (const [from, to] of [
          [other, registry],
          [registry, other],
        ]) {
          const release = await seedRelease(from, { to, size, source: `out-${at}`, target: `in-${at}` })
          assert.doesNotMatch(succeeds(await release.run(flags)).stderr, /Trying again|refuses/)
          await release.isPublished()
        }
      })
    }

    if (!registry.credentials) return
    await t.test('without a login it says so', async () => {
      const release = await seedRelease(registry, { target: 'locked' })
      fails(await release.run([], { env: { DOCKER_CONFIG: undefined } }), /401 UNAUTHORIZED.*\nYou are not logged in/)
      await release.isUntouched()
    })
  })
}
