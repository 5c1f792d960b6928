import assert from 'node:assert/strict'
import { test } from 'node:test'
import { faults } from '../support/faults.js'
import { seededRandom } from '../support/random.js'
import { refusal } from '../support/registry/index.js'
import { imagesOf, indexOf, lines, scene } from './scene.js'

/** From the earliest to the latest, so that the position is the order. */
const versions = [
  '1.8.0',
  '1.8.1',
  '1.9.0',
  '1.9.0-r1',
  '1.9.0-r2',
  '1.9.1-3fa9c1e',
  '1.10.0',
  '1.10.1.post1',
  '2.0.0',
  '2.1.0',
]
const tagsOf = (version) => [version, version.split('.').slice(0, 2).join('.'), version.split('.')[0], 'latest']
const rounds = Number(process.env.OCI_STITCH_TEST_ROUNDS ?? 4)

/** The position of the version whose images a tag holds. */
function positionUnder(registry, tag) {
  const digest = registry.manifest('app', tag)?.json.manifests[0].digest
  return versions.findIndex((version) => imagesOf(version)[0].digest === digest)
}

for (let seed = 1; seed <= rounds; seed++)
  test(`releases and backports in random order, with faults: no tag goes back without a warning, seed ${seed}`, async (t) => {
    const { next: random, pick, shuffle } = seededRandom(seed)
    const { first, second, at, run, built } = await scene(t)
    const registries = [first, second]
    const isMirror = seed % 2 === 0
    const tagsIn = (registry, version) => (isMirror && registry === second ? ['latest'] : tagsOf(version))
    let stepsBack = []
    let deniesListing = false

    /** Another workflow publishes a version, and moves only what it may. */
    function overtake(version) {
      const content = indexOf(version, { annotations: { overtaking: 'true' } })
      for (const registry of registries) {
        const forward = tagsIn(registry, version).filter(
          (tag) => positionUnder(registry, tag) < versions.indexOf(version),
        )
        if (forward.length > 0) registry.seed('app', content, ...forward)
      }
    }

    for (const registry of registries)
      registry.intercept(({ method, kind, reference, path, body }) => {
        if (deniesListing && path.endsWith('/tags/list')) return refusal(403, 'DENIED')
        const isTagWrite = method === 'PUT' && kind === 'manifest' && !reference.includes(':')
        if (isTagWrite && random() < 0.2) return pick([faults[503], faults[429], faults.reset, refusal(403, 'DENIED')])
        // Within the moment between a read and a write, two releases can always cross. So others land only before that.
        if (kind === 'mount' && random() < 0.05) overtake(pick(versions))
        if (!isTagWrite) return random() < 0.02 ? pick(Object.values(faults)) : undefined
        const written = versions.findIndex((each) => imagesOf(each)[0].digest === JSON.parse(body).manifests[0].digest)
        if (written < positionUnder(registry, reference)) stepsBack.push(`${registry.host}/app:${reference}`)
        return random() < 0.1 ? faults['lost answer'] : undefined
      })

    let heldBack = 0
    for (const version of [...shuffle(versions), pick(versions), pick(versions)]) {
      stepsBack = []
      deniesListing = random() < 0.15
      const tags = registries.flatMap((registry) =>
        tagsIn(registry, version).map((tag) => `${registry.host}/app:${tag}`),
      )
      const result = await run({ images: built(version), tags, 'forward-only': '*', retries: pick([0, 2, 2]) })
      const undecided = result.warnings.filter((text) => text.includes('cannot tell')).join('\n')
      for (const tag of stepsBack)
        assert.ok(undecided.includes(`${tag}:`), `${tag} went back to ${version}:\n${result.log}`)
      heldBack += lines(result.outputs['held-back']).length
    }
    assert.ok(heldBack > 0)
    for (const tag of first.tags('app')) assert.deepEqual(first.missingBelow('app', tag), [], at(`app:${tag}`))
  })
