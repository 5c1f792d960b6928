import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout } from 'node:timers/promises'
import { fallbackTag, referrerEntry } from '../support/images/content.js'
import { attestation, image, index, referrer } from '../support/images.js'
import { succeeds } from '../support/run.js'
import { assertArrived, decorated, listedFor, routeFor } from '../support/trust/referrers.js'

const amd64 = decorated('linux/amd64')
const { subject, sbom, nested } = amd64

for (const [from, to] of [
  [{ pageSize: 1 }, { profile: 'gitlab' }],
  [{ profile: 'ghcr', redirectReferrers: true }, { profile: 'quay' }],
  [
    { profile: 'artifactory', pageSize: 2 },
    { profile: 'ecr', referrers: false, falseSubjectHeader: true },
  ],
  [{ profile: 'docker-hub' }, { profile: 'artifactory', referrers: false }],
  [{ profile: 'nexus', pageSize: 1 }, { profile: 'ghcr' }],
]) {
  test(`all that is attached travels from ${JSON.stringify(from)} to ${JSON.stringify(to)}`, async (t) => {
    const { source, target, create } = await routeFor(t, from, to)
    succeeds(await create(amd64.seed(source, 'build')))
    assertArrived(target, amd64)
    assert.deepEqual(source.writes(), [])
  })
}

for (const hasApi of [true, false]) {
  test(`subjects go first, the tag last, and a rerun writes nothing, ${hasApi ? 'with' : 'without'} the API`, async (t) => {
    const { source, target, create } = await routeFor(t, { referrers: !hasApi }, { referrers: hasApi })
    const images = [amd64.seed(source, 'build'), source.seed('build', image('linux/arm64'))]
    const { summary } = succeeds(await create(images))
    assertArrived(target, amd64)
    const order = target.writes().flatMap(({ kind, reference }) => (kind === 'manifest' ? [reference] : []))
    const at = ({ digest }) => order.indexOf(digest)
    assert.ok(at(subject) >= 0 && at(subject) < at(sbom) && at(sbom) < at(nested), order.join())
    assert.equal(order.at(-1), '1')
    for (const said of ['application/spdx', 'cosign signatures', 'cosign SBOM', 'needs a signature of its own'])
      assert.ok(summary.includes(said), said)
    target.resetRequests()
    succeeds(await create(images))
    assert.deepEqual(target.writes(), [])
  })
}

test('fallback entries are rebuilt from the manifests, and those that are gone or foreign are dropped', async (t) => {
  const { source, target, create } = await routeFor(t, { referrers: false }, { referrers: false })
  const [gone, foreign] = [referrer(subject, { content: 'gone' }), referrer(image('linux/386'))]
  const wrong = { content: sbom, artifactType: 'application/vnd.oci.empty.v1+json' }
  source.seed('build', index([wrong, gone, foreign]), fallbackTag(subject.digest))
  source.deleteManifest('build', gone.digest)
  succeeds(await create(source.seed('build', subject)))
  const expected = referrerEntry({ ...sbom, mediaType: sbom.descriptor.mediaType })
  assert.deepEqual(target.manifest('release', fallbackTag(subject.digest)).json.manifests, [expected])
  assert.equal(target.manifest('release', foreign.digest), undefined)
})

test('a fallback tag counts on a registry that has gained the API, and a listing that lacks tags is not believed', async (t) => {
  const { source, target, create } = await routeFor(t, { referrers: false })
  const from = amd64.seed(source, 'build')
  source.intercept(({ path }) => {
    if (path.includes('/referrers/')) return { status: 200, body: { schemaVersion: 2, manifests: null } }
    return path.endsWith('/tags/list') ? { status: 200, body: { tags: [] } } : undefined
  })
  succeeds(await create(from))
  assertArrived(target, amd64)
})

test('no manifest is downloaded to learn that a tag does not exist', async (t) => {
  const { source, create } = await routeFor(t, { referrers: false, pageSize: 1 })
  succeeds(await create(source.seed('build', subject, 'one', 'two')))
  const reads = source.requests.filter(({ kind }) => kind === 'manifest').map(({ method }) => method)
  assert.deepEqual(reads.sort(), ['GET', 'HEAD', 'HEAD', 'HEAD', 'HEAD'])
})

test('an index that keeps its digest keeps its referrers, and so do its attestations', async (t) => {
  const { source, target, create } = await routeFor(t, {}, { profile: 'gitlab' })
  const built = attestation(subject, { style: 'artifact' })
  const whole = index([built, subject])
  const [onIndex, onAttestation] = [referrer(whole), referrer(built)]
  for (const each of [onIndex, onAttestation]) source.seed('build', each)
  const { outputs, summary } = succeeds(await create(source.seed('build', whole)))
  assert.equal(outputs.digest, whole.digest)
  assert.deepEqual(listedFor(target, 'release', whole), [onIndex.digest])
  assert.deepEqual(listedFor(target, 'release', built), [onAttestation.digest])
  assert.doesNotMatch(summary, /signature of its own/)
})

test('the referrers of one subject are pushed one at a time', async (t) => {
  const { source, target, create } = await routeFor(t)
  let [open, most] = [0, 0]
  target.intercept(async ({ method, reference }) => {
    if (method !== 'PUT' || ![sbom.digest, amd64.note.digest].includes(reference)) return
    most = Math.max(most, ++open)
    await setTimeout(300)
    open--
  })
  succeeds(await create(amd64.seed(source, 'build')))
  assert.equal(most, 1)
})

test('a referrer that is copied by itself is listed under its subject', async (t) => {
  const { source, target, run } = await routeFor(t, {}, { referrers: false })
  succeeds(await run({ command: 'copy', images: source.seed('build', sbom), tags: `${target.host}/release:sbom` }))
  assert.deepEqual(listedFor(target, 'release', subject), [sbom.digest])
})

test('a dry run tells what would travel, and `referrers: false` does not look', async (t) => {
  const { source, target, create } = await routeFor(t)
  const from = amd64.seed(source, 'build')
  assert.match(
    succeeds(await create(from, { 'dry-run': true })).summary,
    /would be copied too[\s\S]*cosign attestations/,
  )
  assert.deepEqual(target.writes(), [])
  source.resetRequests()
  succeeds(await create(from, { referrers: false }))
  assert.deepEqual(target.tags('release'), ['1'])
  assert.ok(source.requests.every(({ path }) => !/referrers|tags\/list|sha256-/.test(path)))
})
