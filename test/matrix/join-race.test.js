import assert from 'node:assert/strict'
import { test } from 'node:test'
import { raceForTag } from '../support/join-race.js'
import { registryFor } from '../support/registry/index.js'

test('eight racing jobs lose no platform, and never show a partial tag', async (t) => {
  const { rounds, killed, rebuilt } = await raceForTag(await registryFor(t), [1, 2, 3])
  assert.ok(rounds === 3 && killed > 0 && rebuilt > 0, 'these seeds no longer kill and rebuild')
})
