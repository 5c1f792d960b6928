import assert from 'node:assert/strict'
import { attested, image, index, layer } from './images.js'
import { runCli } from './run.js'

const PLATFORMS = ['linux/amd64', 'linux/arm64']

/**
 * The main job: one image for each platform, and two tags of `to`'s `acme/app`, of which `latest` holds an older index.
 * Options: `to`, `size` (of a layer that the images share; above 64 KiB it is streamed), `attest`, `platforms`,
 * `previous` (false leaves the target empty), `source` and `target` (the repositories), and `host` (the name under
 * which the registry is reached). A `mirror` is a second registry that gets the same tags. `runOptions` go to each run.
 */
export async function seedRelease(from, options = {}) {
  const { to = from, size = 100_000, attest = false, platforms = PLATFORMS, previous = true } = options
  const { source = 'acme/build', target = 'acme/app', host, mirror, runOptions } = options
  const targets = mirror ? [to, mirror] : [to]
  const shared = layer({ size })
  const images = platforms.map((platform) => image(platform, { layers: [shared] }))
  const sources = []
  for (const [at, each] of images.entries()) {
    await from.seed(source, attest ? attested(each) : each, `part-${at}`)
    sources.push(`${host ?? from.host}/${source}:part-${at}`)
  }
  const old = previous ? index(platforms.map((platform) => image(platform, { seed: 'old' }))) : undefined
  for (const registry of old ? targets : []) await registry.seed(target, old, 'latest')
  const before = { '1.0': undefined, latest: old?.digest }
  const tags = targets.flatMap((registry) =>
    Object.keys(before).map((tag) => `${host ?? registry.host}/${target}:${tag}`),
  )
  const args = ['create', ...sources, ...tags.flatMap((tag) => ['-t', tag])]

  /** 'old' or 'new' for each tag. Fails if a tag holds anything but its old digest or a whole new index. */
  async function statesIn(registry) {
    const states = {}
    for (const [tag, digest] of Object.entries(before)) {
      const held = await registry.manifest(target, tag)
      states[tag] = held?.digest === digest ? 'old' : 'new'
      if (held) assert.deepEqual(await registry.missingBelow(target, tag), [], `${tag} is incomplete`)
      if (states[tag] === 'old') continue
      const listed = held.json.manifests.filter(({ platform }) => platform.os !== 'unknown')
      assert.deepEqual(
        listed.map((entry) => entry.digest),
        images.map((each) => each.digest),
      )
      assert.equal(held.json.manifests.length, images.length * (attest ? 2 : 1))
    }
    return states
  }

  const allStates = () => Promise.all(targets.map(statesIn))
  const assertAll = async (state) => {
    for (const states of await allStates()) assert.deepEqual(states, { '1.0': state, latest: state })
  }

  return {
    images,
    shared,
    args,
    inputs: { images: sources, tags },
    tagStates: async () => (await allStates())[0],
    /** The command line, logged in to both registries unless `registries` says otherwise. */
    run: (flags = [], more = {}) =>
      runCli([...args, ...flags], { registries: [...new Set([from, ...targets])], ...runOptions, ...more }),
    isPublished: () => assertAll('new'),
    isUntouched: () => assertAll('old'),
  }
}
