import assert from 'node:assert/strict'
import { image } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction } from '../support/run.js'

export const [amd64, arm64, armv6, armv7] = ['amd64', 'arm64', 'arm/v6', 'arm/v7'].map((cpu) => image(`linux/${cpu}`))

/** A registry with `build:amd64` and `build:arm64`. Unless its inputs say otherwise, `create` makes `app:1.0` of them. */
export async function scene(t, options) {
  const registry = await registryFor(t, options)
  const at = (name) => `${registry.host}/${name}`
  const images = [registry.seed('build', amd64, 'amd64'), registry.seed('build', arm64, 'arm64')]
  function create(inputs, runOptions) {
    registry.resetRequests()
    return runAction({ images, tags: at('app:1.0'), ...inputs }, { registries: [registry], ...runOptions })
  }
  return {
    registry,
    at,
    images,
    create,
    /** Stores each in `build`, and returns their references by digest. */
    sources: (...contents) => contents.map((content) => registry.seed('build', content)),
    /** The JSON under a tag, below which nothing may be missing. */
    pulled(tag = '1.0', repository = 'app') {
      assert.deepEqual(registry.missingBelow(repository, tag), [])
      return registry.manifest(repository, tag).json
    },
    /** Asserts that the run fails for this cause, with no write. */
    async refuses(inputs, pattern, runOptions) {
      const result = fails(await create(inputs, runOptions), pattern)
      assert.deepEqual(registry.writes(), [])
      assert.notEqual(result.outputs.published, 'true')
      return result
    },
  }
}

export const digestsIn = ({ manifests }) => manifests.map(({ digest }) => digest)
export const digestsOf = (...contents) => contents.map(({ digest }) => digest)

/** Each finding of a run as "level rule platform". */
export const findingsOf = ({ outputs }) =>
  JSON.parse(outputs.findings).map(({ level, rule, platform }) => `${level} ${rule} ${platform ?? ''}`.trim())

/** Asserts that the text holds each part as it is. */
export function assertHolds(text, ...parts) {
  for (const part of parts) assert.ok(text.includes(part), `Expected ${JSON.stringify(part)} in:\n${text}`)
}
