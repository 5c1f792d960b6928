import assert from 'node:assert/strict'
import { setTimeout as delay } from 'node:timers/promises'
import { attested, image } from './images.js'
import { laggingFront } from './lagging-front.js'
import { seededRandom } from './random.js'
import { dockerConfig, runAction, succeeds } from './run.js'

const platforms = ['386', 'amd64', 'arm/v6', 'arm/v7', 'arm64', 'ppc64le', 'riscv64', 's390x'].map(
  (cpu) => `linux/${cpu}`,
)
const [lag, jitter, joinWait] = [250, 30, '500ms']

/**
 * Eight processes `join` for one tag, once for each seed, behind random delays and lagging reads. Some are killed at a
 * random request and run again, and some run again with a new image. Throws unless every state of the tag was a whole
 * set of one round, and the last holds each platform's latest image. Returns counts of what happened.
 */
export async function raceForTag(registry, seeds, onRound = () => {}) {
  const counts = { rounds: 0, jobs: 0, killed: 0, rebuilt: 0, tagWrites: 0 }
  const fuses = new Map()
  const written = []
  const front = await laggingFront(registry.url, {
    random: seededRandom(`front ${seeds[0]}`),
    lag,
    jitter,
    onRequest: (user) => fuses.get(user)?.(),
    onTag: (tag, json) => tag === 'latest' && written.push(json),
  })

  async function runJob(seed, platform, content, killAt) {
    const user = `job-${counts.jobs++}`
    const inputs = {
      images: `${front.host}/build@${content.digest}`,
      tags: `${front.host}/app:latest`,
      platforms,
      join: `run-${seed}`,
      'join-wait': joinWait,
      annotations: `builder=${platform} ${content.digest}`,
    }
    const env = {
      DOCKER_CONFIG: dockerConfig({ auths: { [front.host]: { username: user, password: 'any-password' } } }),
    }
    let requests = 0
    const result = await runAction(inputs, {
      env,
      onStart: (child) => void fuses.set(user, () => ++requests === killAt && child.kill('SIGKILL')),
    })
    fuses.delete(user)
    if (result.signal) counts.killed++
    else succeeds(result)
    return result
  }

  /** Resolves to the images that this platform's job has offered, the latest last. */
  async function runPlatform(seed, platform) {
    const random = seededRandom(`${seed} ${platform}`)
    const offered = []
    const build = async () => {
      offered.push(image(platform, { seed: `${seed} ${offered.length}` }))
      const content = attested(offered.at(-1))
      await registry.seed('build', content)
      return content
    }
    let content = await build()
    await delay(random.below(400))
    const { signal } = await runJob(seed, platform, content, random.next() < 0.25 ? 1 + random.below(40) : undefined)
    const rebuilds = random.next() < (signal ? 0.5 : 0.15)
    if (!signal && !rebuilds) return offered
    // No runner starts a job again sooner than reads lag.
    await delay(2 * lag + random.below(400))
    if (rebuilds) {
      content = await build()
      counts.rebuilt++
    }
    await runJob(seed, platform, content)
    return offered
  }

  async function runRound(seed) {
    const offered = await Promise.all(platforms.map((platform) => runPlatform(seed, platform)))
    const states = written.splice(0)
    for (const { manifests } of states) {
      assert.equal(manifests.length, 2 * platforms.length, `seed ${seed}: the tag showed a partial set`)
      const isOfThisRound = offered.every((images, at) => images.some(({ digest }) => digest === manifests[at].digest))
      assert.ok(isOfThisRound, `seed ${seed}: the tag showed an image of another key`)
    }
    const final = (await registry.manifest('app', 'latest'))?.json.manifests.slice(0, platforms.length)
    assert.deepEqual(
      final?.map(({ digest }) => digest),
      offered.map((images) => images.at(-1).digest),
      `seed ${seed}: a platform was lost`,
    )
    assert.deepEqual(await registry.missingBelow('app', 'latest'), [], `seed ${seed}: the tag is not whole`)
    counts.tagWrites += states.length
    counts.rounds++
  }

  try {
    for (const seed of seeds) {
      await runRound(seed)
      onRound(counts)
    }
    return counts
  } finally {
    await front.close()
  }
}
