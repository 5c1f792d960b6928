import { test } from 'node:test'
import { seedGroup } from '../support/group-release.js'
import { realRegistryFor } from '../support/real.js'
import { startRegistry } from '../support/registry/index.js'
import { startRelay } from '../support/relay.js'
import { seedRelease } from '../support/release.js'
import { diskFullAt } from '../support/small-disk.js'
import { sweep } from '../support/sweep.js'

/** These jobs have more requests, so each gets one mishap. */
const alternating = (position) => [['kill after', '503', 'kill before', 'lost answer'][position % 4]]

/** Its layer is large enough to be sent while the checks run. */
const verifiedRelease = (runOptions) => ({
  seed: (from, to, prefix, mirror) =>
    seedRelease(from, { to, mirror, runOptions, target: `${prefix}/app`, platforms: ['linux/amd64'], size: 5_000_000 }),
  namesAt: alternating,
  flags: ['--verify', '--no-referrers'],
})

const jobs = {
  'a verified release to two registries': verifiedRelease(),
  'a verified release with too little disk': verifiedRelease(diskFullAt(1_000_000)),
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
      const mirror = await startRegistry()
      const intercept = (interceptor) => {
        const stops = [from, relay, mirror].map((server) => server.intercept(interceptor))
        return () => stops.map((stop) => stop())
      }
      return {
        release: await seed(from, { ...to, host: relay.host }, `trial-${trials++}`, mirror),
        intercept,
        close: () => Promise.all([from.close(), relay.close(), mirror.close()]),
      }
    }
    t.diagnostic(JSON.stringify(await sweep(prepare, namesAt, flags)))
  })
