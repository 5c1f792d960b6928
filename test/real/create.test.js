import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { digestOf, foreignLayer, image, layer, mediaTypes } from '../support/images.js'
import { realRegistryFor } from '../support/real.js'
import { fails, runAction, succeeds, tempDir } from '../support/run.js'
import { exec, testData } from '../support/tools.js'
import { assertValidIndex } from './index-schema.js'

const layout = testData('images/layouts/buildkit-attestations')
const jsonIn = (folder, { digest }) => JSON.parse(readFileSync(join(folder, 'blobs', ...digest.split(':'))))
const [root] = JSON.parse(readFileSync(join(layout, 'index.json'))).manifests
const entries = jsonIn(layout, root).manifests
const cpus = ['amd64', 'arm64']
const images = cpus.map((cpu) => entries.find(({ platform }) => platform.architecture === cpu))
const layers = entries.flatMap((entry) => jsonIn(layout, entry).layers)
const description = { 'org.opencontainers.image.description': 'The app' }

/** Runs skopeo against one registry, whose certificate it checks if there is one. */
function skopeoFor(registry) {
  return (args, { cpu = 'amd64' } = {}) => {
    const sides = args[0] === 'copy' ? ['src-', 'dest-'] : ['']
    const flags = registry.caFile ? [] : sides.map((side) => `--${side}tls-verify=false`)
    return exec('skopeo', ['--insecure-policy', '--override-arch', cpu, ...args, ...flags], { registries: [registry] })
  }
}

/** skopeo reads the index, and pulls each platform, checking every digest. Returns the index. */
async function assertPulls(registry, name, digest) {
  const skopeo = skopeoFor(registry)
  const source = `docker://${registry.host}/${name}`
  const { stdout } = await skopeo(['inspect', '--raw', source])
  assert.equal(digestOf(stdout), digest)
  assertValidIndex(JSON.parse(stdout))
  for (const [at, cpu] of cpus.entries()) {
    const folder = tempDir()
    await skopeo(['copy', '--preserve-digests', source, `dir:${folder}`], { cpu })
    assert.equal(digestOf(readFileSync(join(folder, 'manifest.json'))), images[at].digest)
  }
  await skopeo(['copy', '--all', '--preserve-digests', source, `oci:${tempDir()}:all`])
  return JSON.parse(stdout)
}

/** The registry's access lines while the task runs. A last request marks the end, since the log comes by a pipe. */
async function logged(registry, task) {
  const mark = async () => {
    const name = `mark-${registry.log().length}`
    while (!registry.log().some((line) => line.includes(name))) await registry.manifest('marks', name)
    return registry.log().findIndex((line) => line.includes(name))
  }
  const start = await mark()
  const result = succeeds(await task())
  const end = await mark()
  return { ...result, lines: registry.log().slice(start, end) }
}

function assertOnlyMounts(lines) {
  assert.ok(lines.some((line) => /POST .*mount=.* 201 /.test(line)))
  const movesBlob = (line) => /"(PUT|PATCH) \S+\/blobs\//.test(line)
  const readsLayer = (line) => layers.some(({ digest }) => line.includes('"GET ') && line.includes(digest.slice(7)))
  assert.deepEqual(
    lines.filter((line) => movesBlob(line) || readsLayer(line)),
    [],
  )
}

for (const options of [{}, { htpasswd: true }, { tls: true }, { htpasswd: true, tls: true }]) {
  test(`BuildKit's images in distribution, with ${Object.keys(options).join(' and ') || 'plain HTTP'}`, async (t) => {
    const [registry, second] = await Promise.all([0, 1].map(() => realRegistryFor(t, 'distribution2', options)))
    const at = (name) => `${registry.host}/${name}`
    const create = (inputs) =>
      runAction({ annotations: JSON.stringify(description), ...inputs }, { registries: [registry, second] })
    const push = (flags, name, cpu) =>
      skopeoFor(registry)(['copy', '--preserve-digests', ...flags, `oci:${layout}`, `docker://${at(name)}`], { cpu })
    for (const cpu of cpus) await push([], `build-${cpu}:1`, cpu)
    await push(['--all'], 'whole:1')
    const apart = { images: at('build-{arch}:1'), platforms: 'linux/amd64, linux/arm64', tags: at('app:1.0') }

    await t.test('one platform in each repository becomes one annotated tag, by mounts alone', async () => {
      const { outputs, lines } = await logged(registry, () => create(apart))
      assertOnlyMounts(lines)
      const pulled = await assertPulls(registry, 'app:1.0', outputs.digest)
      assert.deepEqual([pulled.manifests, pulled.annotations], [images, description])
    })

    await t.test('a rerun writes nothing', async () => {
      const { outputs, lines } = await logged(registry, () => create(apart))
      assert.equal(outputs.changed, 'false')
      assert.deepEqual(
        lines.filter((line) => !/"(GET|HEAD) /.test(line)),
        [],
      )
    })

    await t.test('put there whole, they keep their attestations', async () => {
      const { outputs, lines, summary } = await logged(registry, () =>
        create({ images: at('whole:1'), tags: at('attested:1.0') }),
      )
      assertOnlyMounts(lines)
      assert.deepEqual((await assertPulls(registry, 'attested:1.0', outputs.digest)).manifests, entries)
      assert.equal(summary.match(/provenance, sbom/g).length, 2)
    })

    await t.test('both work into a second registry', async () => {
      const tags = `${second.host}/app:1.0`
      await assertPulls(second, 'app:1.0', succeeds(await create({ ...apart, tags })).outputs.digest)
      const { outputs } = succeeds(await create({ images: at('whole:1'), tags, annotations: '' }))
      assert.equal(outputs.digest, root.digest)
      await assertPulls(second, 'app:1.0', root.digest)
    })

    if (options.htpasswd) {
      await t.test('without a login, nothing is published', async () => {
        fails(
          await runAction({ ...apart, tags: at('app:2.0') }, { env: { NODE_EXTRA_CA_CERTS: registry.caFile } }),
          /401/,
        )
        assert.deepEqual(await registry.tags('app'), ['1.0'])
      })
    }
  })
}

test('Docker images, one with a foreign layer, make a Docker list that distribution takes', async (t) => {
  const [source, target] = await Promise.all([0, 1].map(() => realRegistryFor(t, 'distribution2')))
  const foreign = foreignLayer()
  const windows = image('windows(10.0.20348.2113)/amd64', {
    docker: true,
    layers: [foreign, layer({ 'Files/a': 'a' })],
  })
  const sources = [
    await source.seed('build', windows),
    await source.seed('build', image('linux/amd64', { docker: true })),
  ]
  succeeds(await runAction({ images: sources, tags: `${target.host}/app:1.0` }))
  assert.equal((await target.manifest('app', '1.0')).mediaType, mediaTypes.dockerList)
  assert.deepEqual(await target.missingBelow('app', '1.0'), [])
  assert.equal(await target.hasBlob('app', foreign.digest), false)
  await skopeoFor(target)(['copy', `docker://${target.host}/app:1.0`, `dir:${tempDir()}`])
})

test('the schema can fail', () => {
  assert.throws(() => assertValidIndex({ schemaVersion: 2, manifests: [{ ...images[0], digest: 'none' }] }), /digest/)
})
