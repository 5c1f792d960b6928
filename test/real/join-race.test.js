import assert from 'node:assert/strict'
import { test } from 'node:test'
import { raceForTag } from '../support/join-race.js'
import { realRegistryFor } from '../support/real.js'

test('eight racing jobs lose no platform on the real registry', async (t) => {
  const { rounds, killed, rebuilt } = await raceForTag(await realRegistryFor(t, 'distribution2'), [4, 5, 6, 7, 8])
  assert.ok(rounds === 5 && killed > 0 && rebuilt > 0, 'these seeds no longer kill and rebuild')
})
