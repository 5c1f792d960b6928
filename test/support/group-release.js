import assert from 'node:assert/strict'
import { image, index, layer, referrer } from './images.js'
import { runCli, succeeds } from './run.js'

/**
 * A group of two images with a layer in common, for `to`'s `PREFIX/app` and `PREFIX/worker`, whose `latest` holds an older
 * release. It has what `sweep` needs of `seedRelease`. With `deferred`, each image goes to `from` first and is signed there,
 * and the job is the `finish`.
 */
export async function seedGroup(from, { to = from, prefix = 'acme', deferred = false } = {}) {
  const shared = layer({ size: 1000 })
  const registries = [...new Set([from, to])]
  const group = {}
  const entries = []
  for (const name of ['app', 'worker']) {
    const content = image('linux/amd64', { layers: [shared], seed: name })
    const old = index([image('linux/amd64', { seed: `old ${name}` })])
    const places = [...(deferred ? [[from, `first/${name}`]] : []), [to, `${prefix}/${name}`]]
    for (const [registry, repository] of places) await registry.seed(repository, old, '0.9', 'latest')
    group[name] = {
      images: await from.seed(`build/${name}`, content, 'amd64'),
      repository: places.map(([registry, repository]) => `${registry.host}/${repository}`),
    }
    entries.push({ name, places, old, needed: [] })
  }
  let args = ['create', '--group', JSON.stringify(group), '-t', '1.0', '-t', 'latest', '--forward-only', 'latest']
  const planned = await runCli([...args, '--json', deferred ? '--defer-tags' : '--dry-run'], { registries })
  const { results, pending } = JSON.parse(succeeds(planned).stdout)
  for (const entry of entries) {
    const { digest, descriptor } = results[entry.name]
    entry.needed.push(digest)
    if (!deferred) continue
    const signature = referrer({ digest, descriptor })
    await from.seed(`first/${entry.name}`, signature)
    entry.needed.push(signature.digest)
    args = ['create', '--finish', pending]
  }

  /** 'old' or 'new' for each tag. Fails if one is new while any target lacks any image or signature. */
  async function tagStates() {
    const everywhere = entries.flatMap((entry) => entry.places.map((place) => [entry, ...place]))
    const states = []
    for (const [{ old, needed }, registry, repository] of everywhere)
      for (const [tag, before] of [['1.0'], ['latest', old.digest]]) {
        const held = (await registry.manifest(repository, tag))?.digest
        assert.ok([before, needed[0]].includes(held), `${repository}:${tag} holds ${held}`)
        states.push(held === before ? 'old' : 'new')
      }
    for (const [{ needed }, registry, repository] of states.includes('new') ? everywhere : [])
      for (const digest of needed) {
        assert.ok(await registry.manifest(repository, digest), `A tag has moved, and ${repository} lacks ${digest}`)
        assert.deepEqual(await registry.missingBelow(repository, digest), [])
      }
    return states
  }

  return {
    tagStates,
    run: (flags = [], more = {}) => runCli([...args, ...flags], { registries, ...more }),
    isPublished: async () => assert.ok((await tagStates()).every((state) => state === 'new')),
  }
}
