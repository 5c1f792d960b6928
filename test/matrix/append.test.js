import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, image, index } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { fails, runAction, succeeds } from '../support/run.js'

const [amd64, arm64, newArm64] = [image('linux/amd64'), image('linux/arm64'), image('linux/arm64/v8', { seed: 2 })]
const digestsAt = (registry, tag) => registry.manifest('app', tag).json.manifests.map(({ digest }) => digest)
const append = (registry, inputs) =>
  runAction({ append: true, tags: `${registry.host}/app:1`, ...inputs }, { registries: [registry] })

test('starts from nothing, then from an index, and a rerun writes nothing', async (t) => {
  const registry = await registryFor(t)
  succeeds(await append(registry, { images: registry.seed('build', arm64) }))
  const images = registry.seed('build', amd64)
  assert.equal(succeeds(await append(registry, { images })).outputs.platforms, 'linux/amd64,linux/arm64')
  assert.deepEqual(registry.missingBelow('app', '1'), [])
  registry.resetRequests()
  assert.equal(succeeds(await append(registry, { images })).outputs.changed, 'false')
  assert.deepEqual(registry.writes(), [])
})

test('starts from a single image', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', amd64, '1')
  succeeds(await append(registry, { images: registry.seed('build', arm64) }))
  assert.deepEqual(digestsAt(registry, '1'), [amd64.digest, arm64.digest])
})

test("a new image replaces its platform and that platform's attestations, and annotations stay", async (t) => {
  const registry = await registryFor(t)
  const entries = [{ content: amd64, annotations: { entry: 'stays' } }, arm64, attestation(amd64), attestation(arm64)]
  registry.seed('app', index(entries, { annotations: { kept: 'old', changed: 'old' } }), '1')
  const source = attested(newArm64, { annotations: { kept: 'carried', added: 'carried' } })
  succeeds(await append(registry, { images: registry.seed('build', source), annotations: 'changed=new' }))
  const { json } = registry.manifest('app', '1')
  assert.deepEqual(
    digestsAt(registry, '1'),
    [amd64, newArm64, attestation(amd64), attestation(newArm64)].map(({ digest }) => digest),
  )
  assert.deepEqual(json.annotations, { added: 'carried', changed: 'new', kept: 'old' })
  assert.deepEqual(json.manifests[0].annotations, { entry: 'stays' })
})

test('a Windows image replaces the earlier revision of its build, and no other build', async (t) => {
  const registry = await registryFor(t)
  const [other, old, patched] = ['10.0.17763.1', '10.0.20348.1', '10.0.20348.2'].map((build) =>
    image(`windows(${build})/amd64`),
  )
  registry.seed('app', index([amd64, other, old]), '1')
  succeeds(await append(registry, { images: registry.seed('build', patched) }))
  assert.deepEqual(digestsAt(registry, '1'), [amd64.digest, other.digest, patched.digest])
})

test('with exclude-platforms and no images it removes a platform, but never the last', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', index([amd64, arm64, attestation(arm64)]), '1')
  succeeds(await append(registry, { 'exclude-platforms': 'linux/arm64' }))
  assert.deepEqual(digestsAt(registry, '1'), [amd64.digest])
  fails(await append(registry, { 'exclude-platforms': 'linux/amd64' }), /no image to put into the index/)
  fails(await append(registry, {}), /`images` is empty/)
  assert.deepEqual(digestsAt(registry, '1'), [amd64.digest])
})

test('two new images for one platform are still an error', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', index([amd64]), '1')
  fails(
    await append(registry, { images: [registry.seed('build', arm64), registry.seed('build', newArm64)] }),
    /claimed by two images/,
  )
})

test('every other tag, on any registry, gets all of the first', async (t) => {
  const [registry, mirror] = [await registryFor(t), await registryFor(t)]
  registry.seed('app', index([amd64]), '1')
  succeeds(
    await append(registry, {
      images: registry.seed('build', arm64),
      tags: [`${registry.host}/app:1`, `${mirror.host}/app:2`],
    }),
  )
  assert.deepEqual(digestsAt(mirror, '2'), [amd64.digest, arm64.digest])
  assert.deepEqual(mirror.missingBelow('app', '2'), [])
})

for (const status of [401, 403, 500]) {
  test(`an answer of ${status} is not "nothing"`, async (t) => {
    const registry = await registryFor(t)
    registry.seed('app', index([amd64]), '1')
    registry.intercept(({ repository, method }) =>
      repository === 'app' && /GET|HEAD/.test(method) ? refusal(status, 'DENIED') : undefined,
    )
    fails(
      await append(registry, { images: registry.seed('build', arm64), retries: 0 }),
      new RegExp(`answered ${status}`),
    )
    assert.deepEqual(registry.writes(), [])
  })
}

test('a tag that changes during the transfer is not overwritten', async (t) => {
  const registry = await registryFor(t)
  const theirs = index([amd64, image('linux/s390x')])
  registry.seed('app', index([amd64]), '1')
  registry.intercept(({ kind }) => void (kind === 'mount' && registry.seed('app', theirs, '1')))
  fails(await append(registry, { images: registry.seed('build', arm64) }), /changed by someone else.*use `join`/s)
  assert.equal(registry.manifest('app', '1').digest, theirs.digest)
})

test('an image that the tag has lost fails the run, unless it is the one replaced', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', index([amd64, arm64]), '1')
  registry.deleteManifest('app', arm64.digest)
  fails(await append(registry, { images: registry.seed('build', image('linux/s390x')) }), /linux\/arm64 of/)
  succeeds(await append(registry, { images: registry.seed('build', newArm64) }))
  assert.deepEqual(registry.missingBelow('app', '1'), [])
})

test('the first tag is the first in `tags`, also where `repository` is that of a later one', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', index([amd64]), '1')
  registry.seed('mirror', index([image('linux/s390x')]), '2')
  const inputs = { images: registry.seed('build', arm64), rules: 'dropped-platform=off' }
  const repository = `${registry.host}/mirror`
  succeeds(await append(registry, { ...inputs, repository, tags: [`${registry.host}/app:1`, '2'] }))
  assert.deepEqual(digestsAt(registry, '1'), [amd64.digest, arm64.digest])
})

test('`platforms` that lists only the new image removes the others, with a warning', async (t) => {
  const registry = await registryFor(t)
  const inputs = { images: registry.seed('build', arm64), platforms: 'linux/arm64' }
  const warningsWith = async (more) => {
    registry.seed('app', index([amd64]), '1')
    return succeeds(await append(registry, { ...inputs, ...more })).warnings
  }
  assert.match((await warningsWith()).join(), /app:1 loses linux\/amd64, since `platforms` lists all/)
  assert.deepEqual(await warningsWith({ platforms: 'linux/amd64, linux/arm64' }), [])
  assert.deepEqual(await warningsWith({ 'exclude-platforms': 'linux/amd64' }), [])
})
