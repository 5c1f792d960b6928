import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fallbackTag } from '../support/images/content.js'
import { realRegistryFor } from '../support/real.js'
import { runAction, succeeds, tempDir } from '../support/run.js'
import { testData } from '../support/tools.js'

const layout = testData('images', 'layouts', 'regclient-testrepo')
const json = (...path) => JSON.parse(readFileSync(join(layout, ...path)))
const manifest = (digest) => json('blobs', ...digest.split(':'))
const named = (name) =>
  json('index.json').manifests.find(({ annotations }) => annotations?.['org.opencontainers.image.ref.name'] === name)

/** Each subject at or below a manifest, with the referrers that regctl has listed for it. */
function referrersBelow(digest, found = new Map()) {
  if (found.has(digest)) return found
  const list = named(fallbackTag(digest))
  const referrers = list ? manifest(list.digest).manifests : []
  found.set(digest, referrers.map((entry) => entry.digest).sort())
  for (const next of [...(manifest(digest).manifests ?? []), ...referrers]) referrersBelow(next.digest, found)
  return found
}

// In `loop`, an index refers to the image that it lists.
for (const name of ['v2', 'child', 'loop']) {
  test(`the referrers of regctl's ${name} travel through a registry of each kind, an archive and a layout`, async (t) => {
    const [withApi, without] = await Promise.all(['referrers', 'distribution3'].map((kind) => realRegistryFor(t, kind)))
    const stops = [
      `oci:${layout}:${name}`,
      `${withApi.host}/app:1`,
      `oci-archive:${join(tempDir(), 'app.tar')}:1`,
      `oci:${join(tempDir(), 'app')}:1`,
      `${without.host}/app:1`,
    ]
    for (const [at, tags] of stops.slice(1).entries())
      succeeds(await runAction({ command: 'copy', images: stops[at], tags }))
    const expected = [...referrersBelow(named(name).digest)].filter(([, referrers]) => referrers.length > 0)
    assert.ok(expected.length > 0)
    for (const [subject, referrers] of expected) {
      const list = await without.manifest('app', fallbackTag(subject))
      assert.deepEqual(list?.json.manifests.map(({ digest }) => digest).sort(), referrers)
      assert.deepEqual(await without.missingBelow('app', fallbackTag(subject)), [])
    }
  })
}
