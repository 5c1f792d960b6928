// Ten times the images, the layers or the tags, and then each run again.
import assert from 'node:assert/strict'
import { workloads } from '../../../test/performance/workloads.js'
import { ours } from '../contenders.js'
import { withHosted } from '../hosted/index.js'
import { inTurn } from '../measure.js'
import { megabytes, milliseconds, times } from '../table.js'
import { trial } from '../trial.js'

const SHAPES = {
  '4 images, 8 layers, 3 tags': {},
  '40 images': { images: 40 },
  '80 layers': { layers: 80 },
  '30 tags': { tagCount: 30 },
}
/** Large enough to be streamed, and small enough to seed 320 of them. */
const LAYER_SIZE = 128 * 1024

const isWrite = ({ method, path }) => path !== '/token' && method !== 'GET' && method !== 'HEAD'

function repeatedDownloads(log) {
  const paths = log
    .filter(({ path, method }) => path.includes('/manifests/') && method === 'GET')
    .map(({ path }) => path)
  return paths.length - new Set(paths).size
}

function runTwice(make, { tagCount = 3, ...shape }, hosted) {
  const tags = Array.from({ length: tagCount }, (_, at) => `1.${at}`)
  const workload = { ...make({ ...shape, layerSize: LAYER_SIZE }), tags }
  return async () => {
    const first = await trial(ours, workload, hosted)
    const rerun = await trial(ours, workload, hosted, first.repository)
    assert.equal(repeatedDownloads(first.log) + repeatedDownloads(rerun.log), 0, 'A manifest was fetched twice.')
    return { ...first, rerunMs: rerun.ms, rerunWrites: rerun.log.filter(isWrite).length }
  }
}

export default async function scaling() {
  const rows = []
  for (const [title, make] of Object.entries({ Mounted: workloads.mounted, Copied: workloads.copied })) {
    const results = await withHosted({ useHttp2: true }, (hosted) =>
      inTurn(
        3,
        Object.fromEntries(Object.entries(SHAPES).map(([name, shape]) => [name, runTwice(make, shape, hosted)])),
      ),
    )
    const [base] = Object.values(results)
    for (const [name, { ms, requests, peakBytes, rerunMs, rerunWrites }] of Object.entries(results)) {
      rows.push([
        title,
        name,
        milliseconds(ms),
        times(ms / base.ms),
        requests,
        megabytes(peakBytes),
        milliseconds(rerunMs),
        rerunWrites,
      ])
    }
  }
  return {
    columns: ['Work', 'Size', 'Time', 'Growth', 'Requests', 'Peak memory', 'Rerun', 'Writes in the rerun'],
    rows,
    note: 'No run fetched a manifest twice.',
    tools: ['registry'],
  }
}
