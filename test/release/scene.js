import assert from 'node:assert/strict'
import { image, index } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'

export const BOTH = ['linux/amd64', 'linux/arm64']
export const imagesOf = (seed, options) => BOTH.map((platform) => image(platform, { seed, ...options }))
export const indexOf = (seed, options) => index(imagesOf(seed), options)
export const lines = (text) => (text ? text.split('\n') : [])

/** Two registries. `run` is the action with a login to both, and `built(seed)` leaves two images in `first`'s `build`. */
export async function scene(t, firstOptions, secondOptions) {
  const registries = [await registryFor(t, firstOptions), await registryFor(t, secondOptions)]
  const [first, second] = registries
  function run(inputs, options) {
    for (const registry of registries) registry.resetRequests()
    return runAction(inputs, { registries, ...options })
  }
  return {
    first,
    second,
    run,
    at: (name) => `${first.host}/${name}`,
    built: (seed, options) => imagesOf(seed, options).map((each) => first.seed('build', each)),
    /** The digest under a tag, below which nothing may be missing. */
    held(tag, repository = 'app', registry = first) {
      const digest = registry.manifest(repository, tag)?.digest
      if (digest) assert.deepEqual(registry.missingBelow(repository, tag), [])
      return digest
    },
    /** Asserts that the run fails for this cause, with no write. */
    async refuses(inputs, pattern) {
      const result = fails(await run(inputs), pattern)
      assert.deepEqual([...first.writes(), ...second.writes()], [])
      return result
    },
  }
}

/** The tags that the last run has written, in their order. */
export const tagsWritten = (registry) =>
  registry
    .writes()
    .filter(({ kind, reference }) => kind === 'manifest' && !reference.includes(':'))
    .map(({ reference }) => reference)

export const VERSION = 'org.opencontainers.image.version'

/** The scene, with `release(tags, inputs)` for a run under `forward-only`, and `heldBack(result)` for the names in its output. */
export async function guardedScene(t, ...options) {
  const parts = await scene(t, ...options)
  const { at, run, built } = parts
  const release = async (tags, inputs) =>
    succeeds(await run({ images: built(tags), repository: at('app'), tags, 'forward-only': '*', ...inputs }))
  const heldBack = ({ outputs }) => lines(outputs['held-back']).map((reference) => reference.split(':').at(-1))
  return { ...parts, release, heldBack }
}
