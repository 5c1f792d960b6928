import assert from 'node:assert/strict'
import { existsSync, mkdirSync, readdirSync, readFileSync, truncateSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gunzipSync, gzipSync } from 'node:zlib'
import { cacheServiceFor } from '../support/cache-service.js'
import { elf, image, index, layer } from '../support/images.js'
import { fails, runCli, succeeds, tempDir, tempFile } from '../support/run.js'
import { amd64, arm64, findingsOf, miscompiled, scene } from './scene.js'

const release = index([amd64, miscompiled])

test("with GitHub's cache a second check downloads nothing, and comes to the same verdict", async (t) => {
  const [{ check, downloads, registry }, service] = [await scene(t, { auth: 'bearer' }), await cacheServiceFor(t)]
  const run = (content, inputs) => check(content, { cache: true, ...inputs }, { env: service.env })
  const cold = fails(await run(release))
  assert.equal(downloads().length, 4)
  assert.match(service.entries[0].key, /^oci-stitch-v1-[0-9a-f]{16}-/)
  const warm = fails(await run(release))
  assert.deepEqual([downloads(), downloads('manifest'), service.entries.length], [[], [], 1])
  assert.deepEqual([warm.outputs, warm.warnings], [cold.outputs, []])
  assert.doesNotMatch(cold.log + warm.log, /signature-of-the-url/)

  // Neither the tag nor the verdict is kept.
  succeeds(await run(index([amd64, arm64])))
  assert.deepEqual(downloads().sort(), [arm64.config.digest, arm64.layers[0].digest].sort())

  // Nor is presence.
  registry.deleteManifest('app', amd64.digest)
  registry.deleteBlob('app', arm64.layers[0].digest)
  const gone = fails(await run(undefined, { images: `${registry.host}/app:1` }))
  assert.deepEqual(findingsOf(gone), ['error missing-content linux/amd64', 'error missing-content linux/arm64'])
})

test('a missing, read-only, broken or silent cache service only costs time', async (t) => {
  const [{ check }, service] = [await scene(t), await cacheServiceFor(t, { readOnly: true })]
  const warningsOf = async (inputs, env = service.env) =>
    succeeds(await check(amd64, { cache: true, ...inputs }, { env })).warnings.join('\n')
  assert.match(await warningsOf({}, {}), /^[^\n]*no cache service\.$/)
  assert.equal(await warningsOf(), '')
  service.readOnly = false
  await warningsOf()
  service.entries[0].bytes = Buffer.from('no archive')
  assert.match(await warningsOf(), /its archive is damaged/)
  assert.equal(await warningsOf(), '')
  service.answer = [400, { msg: 'bad request' }]
  assert.match(await warningsOf(), /^[^\n]*could not be restored[^\n]*bad request$/)
  service.answer = 'stall'
  assert.match(await warningsOf({ timeout: '1s' }), /took more than 1s/)
})

async function onCommandLine(t) {
  const { registry, downloads, at } = await scene(t)
  const home = tempDir()
  const folder = join(home, 'oci-stitch', 'v1')
  function run(args, XDG_CACHE_HOME = home) {
    registry.resetRequests()
    return runCli([...args, '--cache'], { env: { XDG_CACHE_HOME } })
  }
  const entry = (kind, { digest }) => join(folder, `${kind}-${digest.replace(':', '-')}`)
  return { registry, downloads, at, run, folder, entry }
}

test('damaged entries are noticed, replaced, and change no verdict', async (t) => {
  const { registry, downloads, run, entry } = await onCommandLine(t)
  const args = ['check', registry.seed('app', release, '1')]
  fails(await run(args))
  writeFileSync(entry('content', miscompiled), arm64.bytes)
  writeFileSync(entry('content', miscompiled.config), arm64.config.bytes)
  writeFileSync(entry('scan', miscompiled.layers[0]), readFileSync(entry('scan', amd64.layers[0])))
  truncateSync(entry('scan', amd64.layers[0]), 40)
  fails(await run(args), /is damaged.*ELF binary for amd64/s)
  assert.equal(downloads().length, 3)
  assert.doesNotMatch(fails(await run(args)).stderr, /damaged/)
  assert.deepEqual(downloads(), [])
  assert.match(fails(await run(args, tempFile('no-folder')), /ELF binary for amd64/).stderr, /so runs may be slower/)
})

test('a cache of the first release serves its manifests and configs, and its scans are made again', async (t) => {
  const { registry, downloads, run, folder, entry } = await onCommandLine(t)
  const [source, [layer]] = [registry.seed('app', miscompiled, '1'), miscompiled.layers]
  const program = { kind: 'file', executable: true, binary: { format: 'ELF', architecture: 'arm64' } }
  mkdirSync(folder, { recursive: true })
  for (const content of [miscompiled, miscompiled.config]) writeFileSync(entry('content', content), content.bytes)
  writeFileSync(
    entry('scan', layer),
    gzipSync(JSON.stringify({ layer: layer.digest, diffId: layer.diffId, files: [[program, ['app']]] })),
  )
  assert.doesNotMatch(fails(await run(['check', source]), /ELF binary for amd64/).stderr, /damaged/)
  assert.deepEqual([downloads(), downloads('manifest')], [[layer.digest], []])
  fails(await run(['check', source]), /ELF binary for amd64/)
  assert.deepEqual(downloads(), [])
})

test('a scan is believed by check, and not by a run that publishes', async (t) => {
  const { registry, at, run, entry } = await onCommandLine(t)
  const [source, [layer]] = [registry.seed('app', miscompiled, '1'), miscompiled.layers]
  fails(await run(['check', source]))
  const scan = gunzipSync(readFileSync(entry('scan', layer))).toString()
  writeFileSync(entry('scan', layer), gzipSync(scan.replace('amd64', 'arm64')))
  succeeds(await run(['check', source]))
  fails(await run(['create', source, '--verify', '-t', at('app:latest')]), /ELF binary for amd64/)
  assert.deepEqual(registry.writes(), [])
})

test('the cache keeps no text of a script, and a script is still followed', async (t) => {
  const { registry, run, folder, downloads } = await onCommandLine(t)
  const [base, scripts] = [
    layer({ 'bin/sh': elf('arm64') }),
    layer({ run: '#!/bin/sh\nTOKEN=hunter2\nexec "$@" --password hunter2' }),
  ]
  const withApp = (app) =>
    image('linux/arm64', { layers: [base, scripts, layer({ app })], entrypoint: ['/run', '/app'] })
  const args = ['check', registry.seed('app', withApp(elf('amd64')), '1')]
  const cold = fails(await run(args), /the command \/app is an ELF binary for amd64/)
  assert.equal(fails(await run(args)).stdout, cold.stdout)
  assert.deepEqual(downloads(), [])
  for (const name of readdirSync(folder).filter((each) => !each.startsWith('content')))
    assert.doesNotMatch(gunzipSync(readFileSync(join(folder, name))).toString(), /hunter2/)
  const next = withApp(elf('arm64'))
  succeeds(await run(['check', registry.seed('app', next, '2')]))
  assert.deepEqual(downloads().sort(), [next.config, scripts, next.layers[2]].map(({ digest }) => digest).sort())
})

test('a scan of the second release is made again', async (t) => {
  const { registry, downloads, run, folder, entry } = await onCommandLine(t)
  const [source, [{ digest, diffId }]] = [registry.seed('app', miscompiled, '1'), miscompiled.layers]
  const program = {
    kind: 'file',
    access: { mode: 0o755, uid: 0, gid: 0 },
    binary: { format: 'ELF', architecture: 'arm64' },
  }
  mkdirSync(folder, { recursive: true })
  writeFileSync(
    entry('scan', { digest }),
    gzipSync(JSON.stringify({ layer: digest, revision: 2, diffId, files: [[program, ['app']]] })),
  )
  assert.doesNotMatch(fails(await run(['check', source]), /ELF binary for amd64/).stderr, /damaged/)
  assert.ok(downloads().includes(digest))
})

test('a config that only the cache still has does not get a tag', async (t) => {
  const { registry, at, run } = await onCommandLine(t)
  const source = registry.seed('app', amd64, '1')
  succeeds(await run(['check', source]))
  registry.deleteBlob('app', amd64.config.digest)
  fails(await run(['create', source, '-t', at('app:latest')]), /missing-content/)
  assert.deepEqual(registry.writes(), [])
})

test('the folder is cut down by dropping what has gone unused for longest', async (t) => {
  const { registry, run, folder } = await onCommandLine(t)
  mkdirSync(folder, { recursive: true })
  for (const [name, usedAt] of Object.entries({ older: 1000, newer: 2000 })) {
    writeFileSync(join(folder, name), '')
    truncateSync(join(folder, name), 200 * 2 ** 20)
    utimesSync(join(folder, name), usedAt, usedAt)
  }
  succeeds(await run(['check', registry.seed('app', amd64, '1')]))
  assert.deepEqual(
    [existsSync(join(folder, 'older')), existsSync(join(folder, 'newer')), readdirSync(folder).length],
    [false, true, 4],
  )
})
