import assert from 'node:assert/strict'
import { test } from 'node:test'
import { seedGroup } from '../support/group-release.js'
import { startRegistry } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { mishaps, sweep } from '../support/sweep.js'

// The sweep of every mishap at every request is in test/real.
for (const options of [{ auth: 'bearer' }, { profile: 'zot' }])
  test(`one mishap at each request in turn leaves each tag old or whole, and the job gets done: ${options.profile ?? 'plain'}`, async () => {
    const names = Object.keys(mishaps)
    const prepare = async () => {
      const registry = await startRegistry({ ...options, mounts: false })
      const release = await seedRelease(registry, { platforms: ['linux/amd64'] })
      return { ...registry, release }
    }
    const { runs } = await sweep(prepare, (position) => [names[(position * 3) % names.length]], ['--no-referrers'])
    assert.ok(runs > names.length)
  })

for (const deferred of [false, true])
  test(`a mishap at every fourth request moves no tag of a group early: ${deferred ? 'finish' : 'one step'}`, async () => {
    const names = ['kill before', '503', 'kill after', 'lost answer']
    const prepare = async () => {
      const registry = await startRegistry()
      return { ...registry, release: await seedGroup(registry, { deferred }) }
    }
    const { runs } = await sweep(prepare, (position) => (position % 4 === 3 ? [names[(position >> 2) % 4]] : []))
    assert.ok(runs > names.length)
  })
