import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { flattenAll } from '../../src/graph/flatten.ts'
import { planIndex } from '../../src/index/plan.ts'
import { selectEntries } from '../../src/index/select.ts'
import { parseAnnotation } from '../../src/oci/annotations.ts'
import { parsePlatform } from '../../src/oci/platform.ts'
import { parseImageLine } from '../../src/stores/image-line.ts'
import { MemoryStore } from '../../src/stores/memory-store.ts'
import { attestation, attested, image, index, referrer, walk } from '../support/images.js'

const [amd64, arm64, armv7] = ['amd64', 'arm64', 'arm/v7'].map((cpu) => image(`linux/${cpu}`))
const sbom = attestation(amd64, { predicateTypes: ['https://spdx.dev/Document'] })

/** Sources that overlap in every way: one image described differently, rival images, and annotations that clash. */
const pool = [
  [amd64],
  [amd64, 'set-platform=linux/386'],
  [image('linux/amd64', { seed: 'rival' })],
  [image('linux/arm/v6', { docker: true })],
  [image('windows(10.0.17763.1)/amd64')],
  [attested(amd64, { annotations: { same: '1', differs: 'a' } })],
  [attested(arm64, { annotations: { same: '1', differs: 'b' } })],
  [index([sbom, armv7, amd64], { annotations: { own: '1' } })],
  [index([sbom, armv7, amd64]), 'platform=linux/arm/v7'],
  [index([{ content: arm64, platform: 'linux/arm64/v8' }, referrer(undefined)])],
  [index([{ content: armv7, annotations: { entry: 'x' } }])],
  [index([index([{ content: armv7, annotations: { entry: 'y' } }], { annotations: { differs: 'c' } })])],
]

async function sourceOf([content, options = '']) {
  const store = new MemoryStore('pool')
  for (const { descriptor, bytes } of walk(content).flatMap((each) => [each, ...each.blobs]))
    store.add(descriptor.mediaType, bytes)
  const line = parseImageLine(`${content.digest} ${options}`.trim())
  return {
    store,
    root: await store.manifest(content.descriptor),
    label: content.digest,
    origin: { kind: 'digest' },
    line,
  }
}

const requests = fc.record({
  annotations: fc.subarray(['differs=given', 'manifest-descriptor:entry=z'].flatMap(parseAnnotation)),
  excludePlatforms: fc.subarray(['linux/amd64', 'linux/arm64'].map(parsePlatform), { maxLength: 1 }),
  attestations: fc.boolean(),
  format: fc.constantFrom('auto', 'oci'),
  platforms: fc.constant([]),
})

function indexOf(sources, request) {
  const { taken } = selectEntries(sources, undefined, request)
  return Buffer.from(planIndex({ taken, sources }, request).index.bytes).toString()
}

test('neither the order of the sources nor naming one twice changes the index', async () => {
  const flattened = await flattenAll(await Promise.all(pool.map(sourceOf)))
  const orders = fc
    .subarray(flattened, { minLength: 1 })
    .chain((some) =>
      fc.tuple(fc.constant(some), fc.shuffledSubarray([...some, some[0]], { minLength: some.length + 1 })),
    )
  fc.assert(
    fc.property(orders, requests, ([some, shuffled], request) =>
      assert.equal(indexOf(shuffled, request), indexOf(some, request)),
    ),
    { seed: 1, numRuns: 300 },
  )
})
