import { createAuthority } from '../../../test/support/certificates.js'
import { startFront } from './front.js'
import { startDistribution } from './registry.js'

const ROUND_TRIP = 50

/**
 * A real registry behind a front. `host`, `credentials` and `caFile` lead through the front; `seed`, `manifest` and
 * the like go straight to the registry, and are not counted.
 */
async function startHosted(network) {
  const [registry, authority] = await Promise.all([startDistribution(), createAuthority()])
  const front = await startFront(registry, { certificate: await authority.issue(), ...network, roundTrip: ROUND_TRIP })
  return { ...registry, ...front, caFile: authority.certFile, close: () => front.close().then(registry.close) }
}

/** Calls `work({source, target, targets})` with such registries, and closes them afterwards. */
export async function withHosted({ targetCount = 1, ...network }, work) {
  const all = []
  try {
    while (all.length <= targetCount) all.push(await startHosted(network))
    const [source, ...targets] = all
    return await work({ source, target: targets[0], targets })
  } finally {
    await Promise.all(all.map((registry) => registry.close()))
  }
}

/** What has passed these fronts since the last call: `{log, requests, bytes, connections}`. */
export async function takeTraffic(registries) {
  const taken = await Promise.all(registries.map((registry) => registry.takeTraffic()))
  const total = (key) => taken.reduce((sum, each) => sum + each[key], 0)
  const log = taken.flatMap((each) => each.log ?? []).sort((a, b) => a.arrivedAt - b.arrivedAt)
  return { log, requests: log.length, bytes: total('bytes'), connections: total('connections') }
}
