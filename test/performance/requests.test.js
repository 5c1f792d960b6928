import assert from 'node:assert/strict'
import { test } from 'node:test'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'
import { leavesOf, prepare, workloads } from './workloads.js'

const HOSTED = { auth: 'bearer', redirectBlobs: true, referrers: false }
const LOGIN = { 'GET ping': 1, 'GET token': 1 }

function tally(requests) {
  const counts = {}
  for (const { method, kind } of requests) counts[`${method} ${kind}`] = (counts[`${method} ${kind}`] ?? 0) + 1
  return counts
}

const CASES = {
  'attested images in the target repository': {
    workload: workloads.inPlace(),
    first: { target: { ...LOGIN, 'HEAD manifest': 3, 'GET manifest': 12, 'PUT manifest': 11 } },
    rerun: { target: { ...LOGIN, 'HEAD manifest': 3, 'GET manifest': 13 } },
  },
  'images mounted from 4 other repositories': {
    workload: workloads.mounted(),
    first: { target: { ...LOGIN, ...reads(4), 'HEAD manifest': 21, 'POST mount': 36, 'PUT manifest': 5 } },
    rerun: { target: { ...LOGIN, ...reads(4), 'HEAD manifest': 21, 'GET manifest': 5 } },
  },
  'images copied from another registry': {
    // Large enough to be streamed, as layers of 1 MiB are.
    workload: workloads.copied({ layerSize: 80_000 }),
    first: {
      source: { ...LOGIN, ...reads(1), 'GET blob': 36, 'GET storage': 36 },
      target: { ...LOGIN, 'HEAD manifest': 5, 'HEAD blob': 36, 'POST upload': 36, 'PUT upload': 36, 'PUT manifest': 5 },
    },
    rerun: { source: { ...LOGIN, ...reads(1) }, target: { ...LOGIN, 'HEAD manifest': 5, 'GET manifest': 1 } },
  },
}

/** Of four images with their configs, and of what is attached to them in this many repositories. */
function reads(repositories) {
  return { 'GET manifest': 4, 'GET blob': 4, 'GET storage': 4, 'HEAD manifest': 16, 'GET referrers': repositories }
}

for (const [name, { workload, first, rerun }] of Object.entries(CASES)) {
  for (const http2 of [true, false]) {
    test(`the exact requests for ${name} and for a rerun, over HTTP/${http2 ? 2 : 1.1}`, async (t) => {
      const [source, target] = await Promise.all([0, 1].map(() => registryFor(t, { ...HOSTED, http2 })))
      const inputs = await prepare(workload, { source, target }, 'release/app')
      for (const expected of [first, rerun]) {
        const { outputs } = succeeds(await runAction(inputs, { registries: [source, target] }))
        assert.deepEqual(
          { source: tally(source.requests), target: tally(target.requests) },
          { source: {}, ...expected },
        )
        assert.equal(target.manifest('release/app', outputs.digest).json.manifests.length, leavesOf(workload).length)
        assert.deepEqual(target.missingBelow('release/app', workload.tags[0]), [])
        for (const registry of [source, target]) registry.resetRequests()
      }
    })
  }
}

test('a plan that fails has written nothing, although reads for the transfer were under way', async (t) => {
  const [source, target] = [await registryFor(t, HOSTED), await registryFor(t, HOSTED)]
  const inputs = await prepare(workloads.copied({ layers: 1 }), { source, target }, 'release/app')
  const result = await runAction(
    { ...inputs, platforms: 'linux/amd64, linux/riscv64' },
    { registries: [source, target] },
  )
  fails(result, /linux\/riscv64/)
  assert.deepEqual(target.writes(), [])
})
