import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { archiveOf, blobPath, catalogueFiles, entriesOf, filesIn, namesOf, outputsOf } from '../support/files.js'
import { fallbackTag } from '../support/images/content.js'
import { blob, image, index, referrer, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { runCli, succeeds, tempDir } from '../support/run.js'

const amd64 = image('linux/amd64')
const release = index([amd64, image('linux/arm64')])
const sbom = referrer(amd64)
const [bundle, countersignature] = [referrer(release, { content: 'bundle' }), referrer(sbom)]
const signatureTag = `${fallbackTag(release.digest)}.sig`
const signedBy = (who) =>
  image('linux/amd64', { layers: [blob(who, 'application/vnd.dev.cosign.simplesigning.v1+json')] })
const listedBy = (manifest) => manifest.json.manifests.map(({ digest }) => digest)

function seedSigned(registry) {
  for (const each of [sbom, bundle, countersignature]) registry.seed('app', each)
  registry.seed('app', signedBy('ci'), signatureTag)
  return registry.seed('app', release, '1')
}

for (const file of ['oci:out', 'oci-archive:out.tar']) {
  test(`signatures and SBOMs travel through ${file}, and are no images there`, async (t) => {
    const [near, far, cwd] = [await registryFor(t), await registryFor(t, { referrers: false }), tempDir()]
    succeeds(await runCli(['copy', seedSigned(near), '-t', file], { cwd }))
    const { digest } = await outputsOf(['copy', file, '--repository', `${far.host}/app`], { cwd })
    assert.equal(digest, release.digest)
    for (const each of [sbom, bundle, countersignature]) {
      assert.deepEqual(listedBy(far.manifest('app', fallbackTag(each.json.subject.digest))), [each.digest])
      assert.deepEqual(far.missingBelow('app', each.digest), [])
    }
    assert.equal(far.manifest('app', signatureTag).digest, signedBy('ci').digest)
  })
}

test('a layout lists them as oras, containerd, regctl and cosign expect, and adds to what it has', async (t) => {
  const [registry, folder] = [await registryFor(t), tempDir()]
  const earlier = referrer(release, { content: 'earlier' })
  const theirs = writeLayout(tempDir(), { 1: release, [signatureTag]: signedBy('qa'), note: earlier })
  for (const source of [theirs, seedSigned(registry)]) succeeds(await runCli(['copy', source, '-t', `oci:${folder}`]))

  const files = filesIn(folder)
  const json = (name) => JSON.parse(files[blobPath({ digest: namesOf(files)[name] })])
  const annotated = (key) =>
    Object.fromEntries(
      entriesOf(files).flatMap(({ digest, annotations }) => (annotations[key] ? [[digest, annotations[key]]] : [])),
    )
  assert.deepEqual(
    annotated('io.containerd.manifest.subject'),
    Object.fromEntries(
      [earlier, sbom, bundle, countersignature].map((each) => [each.digest, each.json.subject.digest]),
    ),
  )
  assert.deepEqual(listedBy({ json: json(fallbackTag(release.digest)) }), [earlier.digest, bundle.digest].sort())
  assert.deepEqual(
    json(signatureTag).layers,
    ['qa', 'ci'].map((who) => signedBy(who).layers[0].descriptor),
  )
  assert.deepEqual(Object.values(annotated('kind')), [
    'dev.cosignproject.cosign/imageIndex',
    'dev.cosignproject.cosign/sigs',
  ])

  succeeds(await runCli(['copy', registry.seed('app', amd64, '2'), '-t', `oci:${folder}`]))
  assert.doesNotMatch(filesIn(folder)['index.json'].toString(), /cosignproject/)
})

test('what `cosign save` wrote gets its tags back', async (t) => {
  const registry = await registryFor(t)
  const marked = (kind) => ({ annotations: { kind: `dev.cosignproject.cosign/${kind}` } })
  const path = archiveOf(
    catalogueFiles([
      [release, marked('imageIndex')],
      [signedBy('ci'), marked('sigs')],
    ]),
  )
  succeeds(await runCli(['copy', path, '-t', `${registry.host}/app:1`]))
  assert.deepEqual(registry.tags('app'), ['1', signatureTag])
})

test('they stay behind with `referrers: false`, and with a platform that is left out', async (t) => {
  const [registry, cwd] = [await registryFor(t), tempDir()]
  succeeds(await runCli(['copy', seedSigned(registry), '--no-referrers', '-t', 'oci:bare'], { cwd }))
  assert.equal(entriesOf(filesIn(join(cwd, 'bare'))).length, 1)
  succeeds(await runCli(['copy', seedSigned(registry), '--platform', 'linux/arm64', '-t', 'oci:arm'], { cwd }))
  const files = filesIn(join(cwd, 'arm'))
  assert.deepEqual(
    [bundle, sbom].map((each) => blobPath(each) in files),
    [true, false],
  )
})
