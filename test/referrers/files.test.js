import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { image, writeLayout } from '../support/images.js'
import { fails, succeeds, tempDir } from '../support/run.js'
import { assertArrived, decorated, routeFor } from '../support/trust/referrers.js'
import { bundleJson, bundleReferrer, newKey, signIn } from '../support/trust/signatures.js'

const amd64 = decorated('linux/amd64')
const key = newKey()

for (const transport of ['oci', 'oci-archive', 'docker-archive']) {
  test(`all that is attached travels through ${transport}:, and verifies there`, async (t) => {
    const { source, target, run, create } = await routeFor(t, {}, { referrers: transport === 'oci' })
    const [file, arm64] = [`${transport}:${join(tempDir(), 'out')}:app:1`, image('linux/arm64')]
    signIn.simple(source, 'build', arm64, key)
    const images = [amd64.seed(source, 'build'), source.seed('build', arm64)]
    succeeds(await run({ images, tags: file }))
    succeeds(await run({ command: 'copy', images: file, tags: `${target.host}/release:all` }))
    assertArrived(target, amd64)
    succeeds(await create(file, { signers: key.line, platforms: 'linux/arm64' }))
  })
}

test("a layout's catalogue cannot relabel a signed image", async (t) => {
  const { create } = await routeFor(t)
  const { subject } = amd64
  const folder = writeLayout(tempDir(), [subject, bundleReferrer(subject, bundleJson(key, subject))])
  const catalogue = JSON.parse(readFileSync(join(folder, 'index.json')))
  succeeds(await create(`oci:${folder}`, { signers: key.line }))
  catalogue.manifests[0].platform = { os: 'linux', architecture: 'riscv64' }
  writeFileSync(join(folder, 'index.json'), JSON.stringify(catalogue))
  const { errors } = fails(await create(`oci:${folder}`, { signers: key.line }))
  assert.match(errors.join(), /lists it as linux\/riscv64, and its config says linux\/amd64/)
})
