import assert from 'node:assert/strict'
import { registryFor } from '../registry/index.js'
import { fails, runAction } from '../run.js'

/** A closed loopback port, so that a run without `trusted-root` cannot reach the public repository. */
export const NO_TUF = { TUF_MIRROR: 'http://127.0.0.1:1' }

/**
 * A registry for the test `t`, with `run(inputs, options)` for the action, `create(images, signers, inputs, options)`
 * to publish `release:1`, and `refuses(pattern, …)`, which asserts that the same fails before any write.
 */
export async function sceneFor(t, options) {
  const registry = await registryFor(t, options)
  const run = (inputs, { env, ...rest } = {}) =>
    runAction(inputs, { registries: [registry], ...rest, env: { ...NO_TUF, ...env } })
  const create = (images, signers, inputs, runOptions) =>
    run({ images, signers, tags: `${registry.host}/release:1`, ...inputs }, runOptions)
  async function refuses(pattern, ...args) {
    registry.resetRequests()
    const result = fails(await create(...args), pattern)
    assert.deepEqual(registry.writes(), [])
    return result
  }
  return { registry, run, create, refuses }
}
