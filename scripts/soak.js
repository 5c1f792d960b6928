// Publishes over and over while a share of all requests fails. Usage: npm run soak -- [--runs N] [--seed N] [--jobs N]
import { parseArgs } from 'node:util'
import pLimit from 'p-limit'
import { faults } from '../test/support/faults.js'
import { seededRandom } from '../test/support/random.js'
import { profileNames, startRegistry } from '../test/support/registry/index.js'
import { seedRelease } from '../test/support/release.js'
import { diskFullAt } from '../test/support/small-disk.js'

const FAILING_SHARE = 0.1
const LEAST_SUCCESS = 0.99
// No stalls: they need a short `timeout`, with which a busy machine would add faults that no seed has asked for.
const VERDICTS = Object.values(faults)
const number = (value) => ({ type: 'string', default: String(value) })
const { values } = parseArgs({ options: { runs: number(1000), seed: number(1), jobs: number(20) } })

/** A request's fate follows from the seed, what it asks and how often it has asked, not from the order of arrival. */
function injector(seed, totals) {
  const asked = new Map()
  return ({ method, kind, repository, reference, query }) => {
    const key = [method, kind, repository, kind === 'upload' ? query.digest : (query.mount ?? reference)].join(' ')
    asked.set(key, (asked.get(key) ?? 0) + 1)
    const random = seededRandom(`${seed} ${key} ${asked.get(key)}`)
    totals.requests++
    if (random.next() >= FAILING_SHARE) return undefined
    totals.faults++
    return random.pick(VERDICTS)
  }
}

async function soakOnce(seed, totals) {
  const random = seededRandom(seed)
  const profile = random.pick(profileNames)
  const to = await startRegistry({ profile, repositories: ['acme/app'] })
  const from = random.below(2) ? to : await startRegistry({ auth: 'bearer', redirectBlobs: true })
  const flags = ['--timeout', '5m', ...(random.below(4) ? [] : ['--chunk-size', '32KiB'])]
  const attest = random.below(2) === 0
  // Every fourth run is verified and goes to two registries, and every eighth has too little disk for its layer.
  const mirror =
    seed % 4 === 0 ? await startRegistry({ profile: random.pick(profileNames), repositories: ['acme/app'] }) : undefined
  const runOptions = seed % 8 === 0 ? diskFullAt(50_000) : {}
  const size = mirror && !flags.includes('--chunk-size') ? 5_000_000 : undefined
  if (mirror) flags.push('--verify')
  const release = await seedRelease(from, { to, attest, mirror, runOptions, size })
  const registries = [...new Set([from, to, mirror ?? to])]
  for (const [at, registry] of registries.entries()) registry.intercept(injector(`${seed} ${at}`, totals))
  const { code, stderr } = await release.run(flags, { timeout: 600_000 }).catch((error) => ({ stderr: error.message }))
  if (code === 0) totals.successes++
  else console.error(`Seed ${seed} (${profile}) failed:\n${stderr}`)
  await (code === 0 ? release.isPublished() : release.tagStates()).catch((error) => {
    totals.brokenTags++
    console.error(`Seed ${seed} (${profile}) broke a tag: ${error.message}`)
  })
  await Promise.all(registries.map((registry) => registry.close()))
  if (++totals.runs % 100 === 0) console.error(`${totals.runs} runs, ${totals.successes} successes`)
}

const totals = { runs: 0, successes: 0, brokenTags: 0, requests: 0, faults: 0 }
const seeds = Array.from({ length: Number(values.runs) }, (_, at) => Number(values.seed) + at)
await pLimit(Number(values.jobs)).map(seeds, (seed) => soakOnce(seed, totals))
console.log(JSON.stringify(totals))
process.exitCode = totals.brokenTags === 0 && totals.successes / totals.runs >= LEAST_SUCCESS ? 0 : 1
