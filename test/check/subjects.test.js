import assert from 'node:assert/strict'
import { rmSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { scene as createScene } from '../create/scene.js'
import { image, index, referrer, writeLayout } from '../support/images.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'
import { amd64, arm64, assertHolds, findingsOf, messagesOf, miscompiled, scene } from './scene.js'

test('one source is judged as it is published, with no push scope', async (t) => {
  const { check, registry, at } = await scene(t, { auth: 'bearer' })
  const published = index([arm64, index([amd64]), arm64])
  const { outputs } = succeeds(await check(published, { tags: at('release:1') }))
  assert.deepEqual(
    [outputs.digest, outputs.reference, outputs.findings],
    [published.digest, at(`app@${published.digest}`), '[]'],
  )
  const asked = registry.requests
    .filter(({ kind }) => kind === 'token')
    .map(({ search }) => search)
    .join()
  assert.match(asked, /pull/)
  assert.doesNotMatch(asked, /push/)
  assert.equal(succeeds(await check(amd64)).outputs.digest, amd64.digest)
})

test('several sources are judged as the index that create makes', async (t) => {
  const { create, images, sources } = await createScene(t)
  const inputs = {
    images: [...images, ...sources(image('linux/386'))],
    annotations: 'a=b',
    platforms: 'linux/amd64, linux/arm64',
  }
  const checked = succeeds(await create({ ...inputs, command: 'check', 'require-annotations': 'a=b' }))
  assert.deepEqual(findingsOf(checked), ['warning extra-platform linux/386'])
  const created = succeeds(await create({ ...inputs, verify: true }))
  assert.deepEqual(findingsOf(created), findingsOf(checked))
  assert.equal(checked.outputs.digest, created.outputs.digest)
  assert.deepEqual(findingsOf(fails(await create({ command: 'check', images: images[0] }))), [
    'error dropped-platform linux/arm64',
  ])
})

test('create runs every rule with `verify`, and otherwise those that cost nothing or are asked for', async (t) => {
  const { create, refuses, sources, registry } = await createScene(t)
  const images = sources(amd64, miscompiled)
  await refuses({ images, verify: true }, /an ELF binary for amd64.*Nothing was pushed/s)
  await refuses({ images, rules: 'wrong-binary=error' }, /an ELF binary for amd64/)
  await refuses({ images, 'max-size': '1kB', 'require-attestations': 'sbom' }, /no attestation.*the limit is 1.0 kB/s)
  succeeds(await create({ images }))
  assert.ok(
    !registry.requests.some(({ method, path }) => method === 'GET' && path.endsWith(miscompiled.layers[0].digest)),
  )
  registry.corruptBlob('build', miscompiled.layers[0].digest)
  await refuses({ images, rules: 'wrong-binary=warning' }, /is corrupt/)
})

test('a source that cannot be read is a finding, and the others are still judged', async (t) => {
  const { check, registry, at } = await scene(t)
  const none = fails(await check(undefined, { images: at('app:none'), rules: 'missing-content=off' }), /app:none/)
  assert.deepEqual([findingsOf(none), none.errors.length], [['error missing-content'], 1])
  const images = [at('app:none'), registry.seed('app', miscompiled)]
  const some = fails(await check(undefined, { images, platforms: 'linux/amd64, linux/arm64' }))
  assert.deepEqual(findingsOf(some), [
    'error missing-content',
    'error missing-platform linux/amd64',
    'error wrong-binary linux/arm64',
  ])
  assert.equal(some.outputs.digest, undefined)
  registry.intercept(() => ({ status: 503 }))
  assert.equal(fails(await check(amd64, { retries: 0 }), /503/).outputs.findings, '[]')
})

test('an artifact is judged by the rules that apply to it', async (t) => {
  const { check, registry } = await scene(t)
  const chart = referrer(undefined, { artifactType: 'application/vnd.example.chart', content: 'chart' })
  assert.deepEqual(findingsOf(succeeds(await check(chart))), [])
  const borrowed = { os: undefined, architecture: undefined, rootfs: undefined }
  const disguised = image('linux/amd64', { layers: chart.layers, config: borrowed })
  assert.deepEqual(findingsOf(succeeds(await check(undefined, { images: registry.seed('app', disguised) }))), [])
  registry.deleteBlob('app', chart.layers[0].digest)
  const result = fails(await check(undefined, { images: `${registry.host}/app:1`, 'max-size': '1' }))
  assert.deepEqual(findingsOf(result), ['error missing-content', 'error too-large'])
  assert.deepEqual(findingsOf(succeeds(await check(index([])))), ['warning missing-content'])
})

test('a sparse layout shows which blobs it lacks, and which have another size', async () => {
  const layout = writeLayout(tempDir(), { 1: index([amd64, arm64]) })
  const pathOf = ({ digest }) => join(layout, 'blobs', ...digest.split(':'))
  rmSync(pathOf(amd64.layers[0]))
  truncateSync(pathOf(arm64.layers[0]), 9)
  const result = fails(await runAction({ command: 'check', images: `oci:${layout}` }))
  assert.deepEqual(findingsOf(result).slice(0, 3), [
    'error missing-content linux/amd64',
    'error invalid-manifest linux/arm64',
    'notice wrong-binary linux/amd64',
  ])
  assertHolds(messagesOf(result), 'is 9 bytes')
})

test('the command line prints the report, and refuses wrong inputs with 2', async () => {
  const layout = writeLayout(tempDir(), { 1: index([amd64, miscompiled]) })
  const { code, stdout, stderr } = await runCli(['check', layout])
  assert.equal(code, 1)
  assert.match(stdout, /^wrong-binary +ERROR +ok +ERROR$/m)
  for (const text of [stdout, stderr]) assertHolds(text, 'the entrypoint /app is an ELF binary for amd64')
  assert.equal(JSON.parse((await runCli(['check', layout, '--json'])).stdout).passed, false)
  const comment = await runCli(['check', layout, '--comment'])
  assert.deepEqual([comment.code, /for the action only/.test(comment.stderr)], [2, true])
  const flags = [
    '--max-growth=-1%',
    '--max-size=big',
    '--rule=wrong=off',
    '--require-attestation=vex',
    '--require-annotation==a',
  ]
  const wrong = await runCli(['check', layout, ...flags])
  assert.deepEqual([wrong.code, wrong.stderr.match(/^error/gm).length], [2, flags.length])
})
