// The fixtures were written by release 0.1.0 from `source`. They are never written again: later releases add their own.
import assert from 'node:assert/strict'
import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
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
    'sha256:e152d73ba271cda936e310e72d5dcdecd7e8a46e22fe4fc7175e80e61922514c',
    'sha256:e152d73ba271cda936e310e72d5dcdecd7e8a46e22fe4fc7175e80e61922514c',
  ])
})

for (const file of ['layout', 'archive.tar.gz', 'archive.tar.zst']) {
  test(`the ${file} of 0.1.0 opens`, async () => {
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
