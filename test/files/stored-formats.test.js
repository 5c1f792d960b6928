// The fixtures were written from `source`, those in 0.1.0/ by that release.
// They are never written again: later releases add their own.
import assert from 'node:assert/strict'
import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { gunzipSync } from 'node:zlib'
import { filesIn, lacking, namesOf, outputsOf } from '../support/files.js'
import { fallbackTag } from '../support/images/content.js'
import { blob, digestOf, image, index, referrer, writeLayout } from '../support/images.js'
import { runCli, succeeds, tempDir } from '../support/run.js'

const fixture = (name) => fileURLToPath(new URL(`fixtures/0.1.0/${name}`, import.meta.url))
const [amd64, arm64] = ['amd64', 'arm64'].map((arch) => image(`linux/${arch}`, { layers: [blob(arch)] }))
const release = index([amd64, arm64])
const sbom = referrer(release)
const signature = image('linux/amd64', { layers: [blob('signature')] })
const name = 'ghcr.io/acme/app:1.4'
const source = writeLayout(tempDir(), { [name]: release, sbom, [`${fallbackTag(release.digest)}.sig`]: signature })

const archiveDigests = {
  /** As 0.1.0 writes it. */
  noReferrers: 'sha256:bb17856d11f202dff2d4c822803d79f1bbe1fd95a6cac6399c7e64934788637a',
  /** As 0.1.0 writes it. containerd cannot load this form, so it is only read. */
  namedReferrers: 'sha256:e152d73ba271cda936e310e72d5dcdecd7e8a46e22fe4fc7175e80e61922514c',
  unnamedReferrers: 'sha256:80e4c8177cd679beedffa2209d2a1ff531bd90468234a61cb38f1a627a282404',
}

test('the same content gives the same bytes, in this release and every other', async () => {
  const cwd = tempDir()
  succeeds(
    await runCli(['copy', source, '-t', 'oci:layout', '-t', 'oci-archive:a.tar', '-t', 'docker-archive:b.tar'], {
      cwd,
    }),
  )
  const digests = ['layout/index.json', 'layout/oci-layout', 'a.tar', 'b.tar'].map((path) =>
    digestOf(readFileSync(join(cwd, path))),
  )
  assert.deepEqual(digests, [
    'sha256:4bf2bd1bff6fcb997bfe01b88bc827e31f8b0b69283898485054a4aa978c0f74',
    'sha256:18f0797eab35a4597c1e9624aa4f15fd91f6254e5538c1e0d193b2a95dd4acc6',
    archiveDigests.unnamedReferrers,
    archiveDigests.unnamedReferrers,
  ])
  succeeds(await runCli(['copy', source, '--no-referrers', '-t', 'oci-archive:c.tar'], { cwd }))
  assert.equal(digestOf(readFileSync(join(cwd, 'c.tar'))), archiveDigests.noReferrers)
})

test('the stored archives have their digests', () => {
  const digests = ['archive.tar.gz', '../unnamed-referrers.tar.gz'].map((file) =>
    digestOf(gunzipSync(readFileSync(fixture(file)))),
  )
  assert.deepEqual(digests, [archiveDigests.namedReferrers, archiveDigests.unnamedReferrers])
})

for (const file of ['layout', 'archive.tar.gz', 'archive.tar.zst', '../unnamed-referrers.tar.gz']) {
  test(`the stored ${file} opens`, async () => {
    const folder = tempDir()
    assert.equal((await outputsOf(['copy', fixture(file), '-t', `oci:${folder}`])).digest, release.digest)
    assert.equal(namesOf(filesIn(folder))[name], release.digest)
    assert.deepEqual(
      [release, sbom, signature].flatMap((each) => lacking(filesIn(folder), each)),
      [],
    )
  })
}

test('the sparse archive of 0.1.0 opens, and its layout can be added to', async () => {
  const folder = tempDir()
  cpSync(fixture('layout'), folder, { recursive: true })
  const { stderr } = await runCli(['copy', fixture('sparse.tar.gz'), '-t', 'oci:out'])
  assert.match(stderr, /linux\/amd64 lacks its manifest.*fill-from: ghcr.io\/acme\/app\n/s)
  succeeds(await runCli(['copy', fixture('sparse.tar.gz'), '-t', `oci:${folder}:again`]))
  assert.deepEqual(namesOf(filesIn(folder)), { ...namesOf(filesIn(fixture('layout'))), again: release.digest })
})
