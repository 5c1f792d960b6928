// Three ways to make one index of 4 platforms of 8 layers, beside the other tools.
import { readFileSync } from 'node:fs'
import { workloads } from '../../../test/performance/workloads.js'
import { layer } from '../../../test/support/images.js'
import { isInstalled, ours, peers } from '../contenders.js'
import { withHosted } from '../hosted/index.js'
import { inTurn } from '../measure.js'
import { megabytes, milliseconds, times } from '../table.js'
import { trial } from '../trial.js'

const ROUNDS = 11
/** A peer that takes this many times as long as another is not run again, which halves the benchmark's time. */
const OUTRUN = 1.4
const program = readFileSync(process.execPath)
const SLICE = 2 ** 20
const sliceOfNode = (at) => layer({ [`part-${at}`]: program.subarray(at * SLICE, (at + 1) * SLICE) })
const WORK = [
  { title: 'In place', workload: workloads.inPlace(), must: 2.8, aim: 4 },
  { title: 'Mounted', workload: workloads.mounted(), must: 2.4, aim: 3.3 },
  { title: 'Copied', workload: workloads.copied({ layerAt: sliceOfNode }), must: 1.8, aim: 2.5 },
]
const PROTOCOLS = { 'HTTP/2': true, 'HTTP/1.1': false }

const hasManifestTool = isInstalled('manifest-tool')
const peerNames = Object.keys(peers).filter((name) => name !== 'manifest-tool' || hasManifestTool)

function race(workload, hosted) {
  // manifest-tool does not copy between registries.
  const able = peerNames.filter((name) => !(name === 'manifest-tool' && workload.isRemote))
  const latest = new Map()
  const entrant = (name) => async () => {
    const isOutrun = [...latest.values()].some(({ ms }) => latest.get(name)?.ms > OUTRUN * ms)
    if (!isOutrun) latest.set(name, await trial(peers[name], workload, hosted))
    return latest.get(name)
  }
  const others = Object.fromEntries(able.map((name) => [name, entrant(name)]))
  return inTurn(ROUNDS, { 'oci-stitch': () => trial(ours, workload, hosted), ...others })
}

function verdictRow({ title, must, aim, protocol, results: { 'oci-stitch': own, ...others } }) {
  const [name, best] = Object.entries(others).sort(([, a], [, b]) => a.ms - b.ms)[0]
  const ratio = best.ms / own.ms
  const goal = (wanted) => `${wanted}×: ${ratio >= wanted ? 'met' : 'missed'}`
  return [
    title,
    protocol,
    milliseconds(own.ms),
    `${name}, ${milliseconds(best.ms)}`,
    times(ratio),
    goal(must),
    goal(aim),
  ]
}

const detailRows = ({ title, results }) =>
  Object.entries(results).map(([name, { ms, cpuMs, requests, connections, bytes, peakBytes, lostLinks }]) => [
    ...[title, name, milliseconds(ms), milliseconds(cpuMs), requests, connections],
    ...[megabytes(bytes), megabytes(peakBytes), lostLinks ? `${lostLinks} attestations lose their image` : 'right'],
  ])

export default async function comparePeers() {
  const races = []
  for (const work of WORK) {
    for (const [protocol, useHttp2] of Object.entries(PROTOCOLS)) {
      const results = await withHosted({ useHttp2 }, (hosted) => race(work.workload, hosted))
      races.push({ ...work, protocol, results })
    }
  }
  return [
    {
      columns: ['Work', 'Front', 'oci-stitch', 'Fastest peer', 'Speed-up', 'Must', 'Aim'],
      rows: races.map(verdictRow),
      note: hasManifestTool ? undefined : 'manifest-tool was not available, and is not compared.',
    },
    {
      columns: ['Work', 'Tool', 'Time', 'CPU', 'Requests', 'Connections', 'Bytes', 'Peak memory', 'Result'],
      rows: races.filter(({ protocol }) => protocol === 'HTTP/2').flatMap(detailRows),
      note: 'The second table is of HTTP/2.',
      tools: ['registry', ...peerNames],
    },
  ]
}
