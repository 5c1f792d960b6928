import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { slotTag } from '../../src/graph/slot-tag.ts'
import { parsePlatform, platformIdentity } from '../../src/oci/platform.ts'
import { isTag } from '../../src/oci/reference.ts'
import { image, index } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'

// Slots outlive a release. What this file spells out must be read for ever, so add to it rather than change it.

const record =
  '{"ancestors":[],"annotations":["index-descriptor:outer=1"],"carried":{"from":"source"},"format":"auto","inheritLabels":false,"version":1}'
const slotOf = (content, text) => index([content], { annotations: { given: 'yes', 'vnd.oci-stitch.join': text } })

test('slots keep their tags', () => {
  const platforms = ['linux/amd64', 'linux/arm/v7', 'windows(10.0.20348)/amd64'].map(parsePlatform)
  const identity = { key: '1234567890', tags: ['ghcr.io/acme/app:1.4', 'ghcr.io/acme/app:latest'], platforms }
  assert.deepEqual(
    platforms.map((platform) => slotTag(identity, platform)),
    [
      'join-54b77e341efc03c1d0a7-linux-amd64',
      'join-54b77e341efc03c1d0a7-linux-arm-v7',
      'join-54b77e341efc03c1d0a7-windows-10.0.20348-amd64_ab01f04f7f55731904d9',
    ],
  )
})

test('every platform has a valid tag of its own', () => {
  const word = fc.stringMatching(/^[ab1_]{1,3}$/)
  const platform = fc.record(
    {
      os: word,
      architecture: fc.stringMatching(/^[ab1_-]{1,3}$/),
      variant: word,
      'os.version': fc.stringMatching(/^[1.a-]{1,200}$/),
    },
    { requiredKeys: ['os', 'architecture'] },
  )
  const isInjective = (platforms) => {
    const tags = platforms.map((each) => slotTag({ key: 'k', tags: [], platforms }, each))
    return tags.every(isTag) && new Set(tags).size === new Set(platforms.map(platformIdentity)).size
  }
  fc.assert(fc.property(fc.array(platform, { minLength: 30, maxLength: 60 }), isInjective), { seed: 6, numRuns: 30 })
})

test('a slot of version 1 is written and read as spelled here, and a later one is refused', async (t) => {
  const registry = await registryFor(t)
  const amd64 = image('linux/amd64')
  const common = { join: 'key', 'join-wait': '0s', tags: `${registry.host}/app:1`, platforms: 'linux/amd64' }
  const images = registry.seed('build', index([amd64], { annotations: { from: 'source' } }))
  const written = succeeds(
    await runAction({ ...common, images, annotations: ['given=yes', 'index-descriptor:outer=1'] }),
  )
  const tag = registry.tags('app').find((name) => name !== '1')
  assert.deepEqual(registry.manifest('app', tag).json, JSON.parse(slotOf(amd64, record).bytes))

  registry.seed('app', slotOf(amd64, record), tag)
  const { outputs } = succeeds(await runAction(common))
  assert.equal(outputs.descriptor, written.outputs.descriptor)
  assert.deepEqual(JSON.parse(outputs.index).annotations, { from: 'source', given: 'yes' })

  registry.seed('app', slotOf(amd64, '{"version":2}'), tag)
  fails(await runAction(common), /does not hold a `join` image that this version of oci-stitch can read/)
})
