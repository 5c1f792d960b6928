import assert from 'node:assert/strict'
import { leavesOf, prepare } from '../../test/performance/workloads.js'
import { takeTraffic } from './hosted/index.js'

let trials = 0

const nameOf = ({ digest, platform }) => `${platform?.os}/${platform?.architecture} ${digest}`

/** Throws unless every tag holds one whole index of exactly the workload's images. Returns its entries. */
async function checkResult(workload, target, repository) {
  const [first, ...others] = await Promise.all(workload.tags.map((tag) => target.manifest(repository, tag)))
  assert.ok(first && others.every((other) => other?.digest === first.digest), 'The tags do not hold one index.')
  assert.deepEqual(first.json.manifests.map(nameOf).sort(), leavesOf(workload).map(nameOf).sort())
  assert.deepEqual(await target.missingBelow(repository, first.digest), [])
  return first.json.manifests
}

function printTimeline({ log, startedAt, ms, connections }) {
  const at = (time) => String(Math.round(time - startedAt)).padStart(6)
  for (const { arrivedAt, answeredAt, method, path, status } of log) {
    console.error(`${at(arrivedAt)} ${at(answeredAt)} ${status} ${method} ${path.slice(0, 60)}`)
  }
  console.error(`${at(startedAt + ms)} exit, after ${log.length} requests on ${connections} connections\n`)
}

/**
 * One checked run of a contender, into a new repository unless one is given. Returns its measures, its traffic and
 * `lostLinks`, the attestations that no longer name their image. With BENCH_TRACE set, prints when each request came.
 */
export async function trial(contender, workload, { source, target }, repository = `release/app-${++trials}`) {
  const registries = [source, target]
  const job = await prepare(workload, { source, target }, repository)
  await takeTraffic(registries)
  const result = { ...(await contender({ ...job, registries })), ...(await takeTraffic(registries)) }
  if (process.env.BENCH_TRACE) printTimeline(result)
  const entries = await checkResult(workload, target, repository)
  const isUnlinked = ({ platform, annotations }) =>
    platform.os === 'unknown' && !annotations?.['vnd.docker.reference.digest']
  return { ...result, repository, lostLinks: entries.filter(isUnlinked).length }
}
