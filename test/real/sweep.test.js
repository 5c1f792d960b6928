import { test } from 'node:test'
import { seedGroup } from '../support/group-release.js'
import { realRegistryFor } from '../support/real.js'
import { startRegistry } from '../support/registry/index.js'
import { startRelay } from '../support/relay.js'
import { seedRelease } from '../support/release.js'
import { sweep } from '../support/sweep.js'

/** These jobs have more requests, so each gets one mishap. */
const alternating = (position) => [['kill after', '503', 'kill before', 'lost answer'][position % 4]]

const jobs = {
  'a copy': {
    seed: (from, to, prefix) => seedRelease(from, { to, target: `${prefix}/app`, platforms: ['linux/amd64'] }),
    namesAt: () => ['503', 'lost answer', 'cut answer', 'kill after'],
    flags: ['--chunk-size', '64KiB'],
  },
  'a group': { seed: (from, to, prefix) => seedGroup(from, { to, prefix }), namesAt: alternating },
  'a finish': { seed: (from, to, prefix) => seedGroup(from, { to, prefix, deferred: true }), namesAt: alternating },
}

for (const [name, { seed, namesAt, flags }] of Object.entries(jobs))
  test(`every request of ${name} into distribution 3 meets a mishap in turn`, async (t) => {
    const to = await realRegistryFor(t, 'distribution3')
    let trials = 0
    const prepare = async () => {
      const [from, relay] = [await startRegistry({ auth: 'bearer', redirectBlobs: true }), await startRelay(to)]
      const intercept = (interceptor) => {
        const stops = [from.intercept(interceptor), relay.intercept(interceptor)]
        return () => stops.map((stop) => stop())
      }
      return {
        release: await seed(from, { ...to, host: relay.host }, `trial-${trials++}`),
        intercept,
        close: () => Promise.all([from.close(), relay.close()]),
      }
    }
    t.diagnostic(JSON.stringify(await sweep(prepare, namesAt, flags)))
  })
