// What must stay pullable when tags move, for any registry. `registry` has `host`, `seed` and `missingBelow`.
import assert from 'node:assert/strict'
import { image, index } from './images.js'
import { runCli, succeeds } from './run.js'

const release = (seed) => ['amd64', 'arm64'].map((cpu) => image(`linux/${cpu}`, { seed }))
const seedAll = (registry, repository, contents) => Promise.all(contents.map((each) => registry.seed(repository, each)))
const create = async (registry, ...args) =>
  JSON.parse(succeeds(await runCli(['create', ...args, '--json'], { registries: [registry] })).stdout)
const assertWhole = async (registry, repository, reference) =>
  assert.deepEqual(await registry.missingBelow(repository, reference), [])

export const movingTags = {
  async 'append to a tag that holds one image keeps that image'(registry) {
    const [amd64, arm64] = release(1)
    const tag = await registry.seed('appended', amd64, 'latest')
    const { platforms } = await create(registry, await registry.seed('build', arm64), '-t', tag, '--append')
    assert.equal(platforms.length, 2)
    await assertWhole(registry, 'appended', 'latest')
  },

  async "the next release's platform tags leave the first release whole"(registry) {
    for (const version of [1, 2]) {
      const sources = await seedAll(registry, 'build', release(version))
      await create(
        registry,
        ...sources,
        '-t',
        `${registry.host}/released:${version}`,
        '--platform-tags',
        'latest-{arch}',
      )
    }
    for (const tag of ['1', '2', 'latest-arm64']) await assertWhole(registry, 'released', tag)
  },

  async 'what a tag held can be rolled back to'(registry) {
    const old = index(release(1))
    const tag = await registry.seed('rolled', old, 'latest')
    const { previous } = await create(registry, ...(await seedAll(registry, 'build', release(2))), '-t', tag)
    assert.equal(previous[tag], old.digest)
    await assertWhole(registry, 'rolled', old.digest)
    succeeds(await runCli(['copy', `${registry.host}/rolled@${old.digest}`, '-t', tag], { registries: [registry] }))
    await assertWhole(registry, 'rolled', 'latest')
  },
}
