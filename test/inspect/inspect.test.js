import assert from 'node:assert/strict'
import { test } from 'node:test'
import { archiveOf, blobPath, layoutFiles, outputsOf, without } from '../support/files.js'
import { attestation, image, index, layer, referrer } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { runAction, runCli, succeeds } from '../support/run.js'

const created = '2026-01-31T12:00:00Z'
const base = layer({ size: 10_000 })
const [amd64, arm64] = ['amd64', 'arm64'].map((arch) => image(`linux/${arch}`, { layers: [base], config: { created } }))
const provenance = attestation(amd64, { style: 'artifact' })
const release = index([amd64, arm64, provenance], { annotations: { title: 'two\nlines' } })
const sbom = referrer(arm64)
const short = ({ digest }) => digest.slice(0, 19)
const sizeOf = (...blobs) => blobs.reduce((total, { bytes }) => total + bytes.length, 0)

async function seeded(t) {
  const registry = await registryFor(t)
  registry.seed('app', sbom)
  return { registry, reference: registry.seed('app', release, '1') }
}

test('the terminal gets a tree, for which no layer is fetched', async (t) => {
  const { registry, reference } = await seeded(t)
  const { stdout } = succeeds(await runCli(['inspect', reference]))
  assert.deepEqual(stdout.replace(/[\d.]+ k?B/g, 'SIZE').split('\n'), [
    reference,
    `└─ index  ${release.digest}  SIZE`,
    '   ├─ annotations',
    '   │  └─ title=two\\nlines',
    `   ├─ linux/amd64  ${short(amd64)}  SIZE  1 layer  ${created}`,
    `   │  └─ attestation: provenance  ${short(provenance)}  SIZE`,
    `   └─ linux/arm64  ${short(arm64)}  SIZE  1 layer  ${created}`,
    `      └─ referrer: application/spdx+json  ${short(sbom)}  SIZE`,
    '',
  ])
  assert.deepEqual(
    registry.requests.filter(({ reference: asked }) => asked === base.digest),
    [],
  )
})

test('the action gives the tree as JSON and as a summary, for the `platforms` alone', async (t) => {
  const { registry, reference } = await seeded(t)
  const { outputs, summary } = succeeds(
    await runAction({ command: 'inspect', images: reference, platforms: 'linux/arm64' }),
  )
  const [root] = JSON.parse(outputs.report).images
  assert.deepEqual(
    [root.source, root.reference, root.names],
    [reference, `${registry.host}/app@${release.digest}`, ['1']],
  )
  assert.deepEqual(root.annotations, { title: 'two\nlines' })
  const [{ kind, platform, digest, size, present, referrers, ...rest }, ...others] = root.manifests
  assert.deepEqual([kind, platform, digest, rest.created], ['image', 'linux/arm64', arm64.digest, created])
  assert.deepEqual([size, present, others], [sizeOf(...arm64.blobs), null, []])
  assert.deepEqual(
    referrers.map((each) => [each.type, each.digest]),
    [['application/spdx+json', sbom.digest]],
  )
  assert.deepEqual([outputs.digest, outputs.platforms], [release.digest, 'linux/arm64'])
  assert.match(summary, new RegExp(`linux/arm64.*${arm64.digest}.*2026`))
  assert.doesNotMatch(summary, /amd64/)
})

test('`platforms` that hide every image are named in a warning', async (t) => {
  const { reference } = await seeded(t)
  const warningsFor = async (platforms) =>
    succeeds(await runAction({ command: 'inspect', images: reference, platforms })).warnings
  assert.deepEqual(await warningsFor('linux/s390x'), [`${reference} has no image for linux/s390x.`])
  assert.deepEqual(await warningsFor('linux/s390x, linux/arm64'), [])
})

test('a file shows what is present, what is missing and what is damaged', async () => {
  const s390x = image('linux/s390x')
  const files = { ...layoutFiles([index([amd64, index([arm64]), s390x])]), [blobPath(s390x.config)]: 'damaged' }
  const path = archiveOf(without(files, blobPath(base), blobPath(arm64)))
  const [root] = (await outputsOf(['inspect', path])).report.images
  const [partial, nested, damaged] = root.manifests
  assert.deepEqual([partial.present, partial.size], [sizeOf(amd64.config), sizeOf(...amd64.blobs)])
  assert.deepEqual(
    [root.present, root.size],
    [sizeOf(amd64.config, ...s390x.layers), sizeOf(...amd64.blobs, ...s390x.blobs)],
  )
  assert.equal(nested.manifests[0].missing, true)
  assert.match(damaged.problems[0], /is corrupt/)
  const { stdout } = succeeds(await runCli(['inspect', path]))
  assert.match(
    stdout,
    /0 of 3 images whole\n.*linux\/amd64 .* \d+ B of 12\.0 kB present.*linux\/arm64 \S* \S+ +missing/s,
  )
})

test('an index that refers to one of its own entries is shown once round', async (t) => {
  const registry = await registryFor(t)
  const loop = index([amd64], { subject: amd64 })
  const [root] = (await outputsOf(['inspect', registry.seed('app', loop, '1')])).report.images
  assert.deepEqual(
    root.manifests[0].referrers.map(({ digest }) => digest),
    [loop.digest],
  )
})
