import { test } from 'node:test'
import { realRegistryFor } from '../support/real.js'
import { startRegistry } from '../support/registry/index.js'
import { startRelay } from '../support/relay.js'
import { seedRelease } from '../support/release.js'
import { sweep } from '../support/sweep.js'

test('every request of a copy into distribution 3 is failed, cut and killed at in turn', async (t) => {
  const to = await realRegistryFor(t, 'distribution3')
  let trials = 0
  const prepare = async () => {
    const [from, relay] = [await startRegistry({ auth: 'bearer', redirectBlobs: true }), await startRelay(to)]
    const options = { to: { ...to, host: relay.host }, target: `trial-${trials++}/app`, platforms: ['linux/amd64'] }
    const intercept = (interceptor) => {
      const stops = [from.intercept(interceptor), relay.intercept(interceptor)]
      return () => stops.map((stop) => stop())
    }
    return {
      release: await seedRelease(from, options),
      intercept,
      close: () => Promise.all([from.close(), relay.close()]),
    }
  }
  const everywhere = () => ['503', 'lost answer', 'cut answer', 'kill after']
  t.diagnostic(JSON.stringify(await sweep(prepare, everywhere, ['--chunk-size', '64KiB'])))
})
