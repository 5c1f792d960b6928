// Current BuildKit makes an attestation both an entry of its index and a referrer of its image.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { amd64, arm64, findingsOf } from '../create/scene.js'
import { attestation, image, index, referrer } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'

const provenance = (of, revision, predicateTypes = ['https://slsa.dev/provenance/v1']) =>
  attestation(of, {
    style: 'artifact',
    predicateTypes,
    predicate: { runDetails: { metadata: { buildkit_metadata: { vcs: { revision } } } } },
  })
const built = (of, revision = 'a'.repeat(40)) => index([of, provenance(of, revision)])
const earlier = provenance(amd64, 'e'.repeat(40), ['https://slsa.dev/provenance/v1', 'https://spdx.dev/Document'])

async function setUp(t) {
  const [source, target] = [await registryFor(t), await registryFor(t, { referrers: false })]
  source.seed('build', earlier)
  const images = [built(amd64), built(arm64)].map((each) => source.seed('build', each))
  const create = (inputs) => runAction({ images, tags: `${target.host}/app:1`, ...inputs })
  return { source, target, images, create, has: ({ digest }) => target.manifest('app', digest) !== undefined }
}

test("an attestation that the index lists gets no list of referrers, and an earlier build's stays behind", async (t) => {
  const { target, images, create, has } = await setUp(t)
  succeeds(await create())
  succeeds(await runCli(['copy', images[0], '-t', `${target.host}/app:copy`]))
  assert.deepEqual(target.tags('app'), ['1', 'copy'])
  assert.deepEqual([has(built(amd64).children[1]), has(earlier)], [true, false])
  const folder = tempDir()
  succeeds(await create({ tags: `oci:${folder}:1` }))
  assert.equal(JSON.parse(readFileSync(join(folder, 'index.json'))).manifests.length, 1)
})

test('other referrers of the image, and those of its attestation, still travel', async (t) => {
  const { source, create, has } = await setUp(t)
  const attached = [referrer(amd64), referrer(built(amd64).children[1])]
  for (const each of attached) source.seed('build', each)
  succeeds(await create())
  assert.deepEqual(attached.map(has), [true, true])
})

for (const off of [{ attestations: false }, { 'exclude-platforms': 'unknown/unknown' }]) {
  test(`${Object.keys(off)} keeps every attestation out, also through a join`, async (t) => {
    const { source, target, images, create, has } = await setUp(t)
    succeeds(await create({ ...off, images: [source.seed('build', amd64), images[1]] }))
    const joining = {
      join: 'run',
      'join-wait': '0s',
      'join-repository': `${source.host}/build`,
      platforms: 'linux/amd64, linux/arm64',
    }
    for (const each of images) succeeds(await create({ ...off, ...joining, images: each }))
    assert.deepEqual(target.tags('app'), ['1'])
    assert.deepEqual([earlier, built(amd64).children[1], built(arm64).children[1]].map(has), [false, false, false])
  })
}

test('an image that is named by its digest takes what is attached to it, since no index says which is its own', async (t) => {
  const { source, create, has } = await setUp(t)
  succeeds(await create({ images: source.seed('build', amd64) }))
  assert.ok(has(earlier))
})

test('what stays behind does not meet require-attestations', async (t) => {
  const { images, create } = await setUp(t)
  fails(await create({ images: images[0], 'require-attestations': 'sbom' }), /no attestation of the kind sbom/)
  fails(
    await create({ 'require-attestations': 'provenance', attestations: false }),
    /no attestation of the kind provenance/,
  )
  succeeds(await create({ 'require-attestations': 'provenance' }))
})

test('mixed-revisions reads the commit from the provenance where there is no label', async (t) => {
  const { source, create } = await setUp(t)
  const [one, other] = ['a'.repeat(40), 'b'.repeat(40)]
  const labelled = image('linux/arm64', { labels: { 'org.opencontainers.image.revision': one.slice(0, 7) } })
  const beside = async (second) =>
    succeeds(
      await create({ images: [built(amd64, one), second].map((each) => source.seed('build', each)), verify: true }),
    )
  const mixed = await beside(built(arm64, other))
  assert.deepEqual(findingsOf(mixed), ['warning mixed-revisions'])
  assert.match(mixed.warnings[0], new RegExp(`"${one}": linux/amd64\\s+"${other}": linux/arm64`))
  for (const same of [built(arm64, one), built(arm64, `${one}-dirty`), built(labelled, other), arm64])
    assert.deepEqual(findingsOf(await beside(same)), [])
})
