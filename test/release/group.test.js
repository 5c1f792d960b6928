import assert from 'node:assert/strict'
import { test } from 'node:test'
import { stringify } from 'yaml'
import { folderOf } from '../build/scene.js'
import { elf, image, layer, referrer } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, runCli, succeeds } from '../support/run.js'
import { newKey, signIn } from '../support/trust/signatures.js'
import { BOTH, imagesOf, indexOf, lines, scene, tagsWritten } from './scene.js'

async function setUp(t, ...options) {
  const parts = await scene(t, ...options)
  const { at, built } = parts
  /** The entries `app` and `worker`, with these further inputs. */
  const group = (app, worker) =>
    stringify({
      app: { images: built('app'), repository: at('app'), ...app },
      worker: { images: built('worker'), repository: at('worker'), ...worker },
    })
  return { ...parts, group }
}

test('each image gets what a step of its own would give it, with one summary and one set of outputs', async (t) => {
  const { at, run, built, held } = await setUp(t, { auth: 'bearer' })
  const group = `
    # Numbers stay as they are typed.
    app: &app
      images: ${JSON.stringify(built('app'))}
      repository: ${at('app')}
      tags: [1.10, latest]
    worker:
      <<: *app
      images: |
        ${built('worker').join('\n        ')}
      repository: ${at('worker')}
      annotations: {role: "a, b"}
      max-size: null
  `
  const { outputs, summary, log } = succeeds(
    await run({ group, tags: 'unused', annotations: 'all=1', 'max-size': '1MB' }),
  )
  const results = JSON.parse(outputs.results)
  const alone = succeeds(await run({ images: built('app'), tags: at('alone:1'), annotations: 'all=1' })).outputs
  assert.deepEqual(Object.keys(results), ['app', 'worker'])
  assert.deepEqual([results.app.digest, results.app.published, results.app.passed], [alone.digest, true, true])
  assert.deepEqual(JSON.parse(results.worker.index).annotations, { role: 'a, b' })
  assert.deepEqual([held('1.10'), held('latest', 'worker')], [results.app.digest, results.worker.digest])
  assert.deepEqual(lines(outputs.tags), [...results.app.tags, ...results.worker.tags])
  assert.deepEqual([outputs.published, outputs.changed, outputs.digest], ['true', 'true', undefined])
  assert.equal(Object.keys(JSON.parse(outputs.previous)).length, 4)
  assert.match(summary, /^## Published 2 images\n[\s\S]*<summary>app<[\s\S]*<summary>worker</)
  assert.match(log, /worker: linux\/arm64 +sha256:/)
})

test('JSON works on the command line, which prints a reference for each image', async (t) => {
  const { at, built, held } = await setUp(t)
  const entry = (name) => ({ images: built(name), tags: at(`${name}:1`), verify: true, 'max-size': 1_000_000 })
  const group = JSON.stringify({ app: entry('app'), worker: entry('worker') }, null, '\t')
  const { stdout } = succeeds(await runCli(['create', '--group', group.replaceAll('\n', '\r\n')]))
  assert.deepEqual(
    lines(stdout.trim()),
    ['app', 'worker'].map((name) => `${at(name)}@${held('1', name)}`),
  )
})

test('nothing is written unless every image passes, and errors and findings name the entry', async (t) => {
  const { first, at, built, group, refuses, run } = await setUp(t)
  const wrong = first.seed(
    'build',
    image('linux/arm64', { layers: [layer({ app: elf('amd64') })], entrypoint: ['/app'] }),
  )
  const broken = { group: group({}, { images: [built('worker')[0], wrong] }), tags: '1', verify: true }
  for (const command of ['create', 'check']) {
    const { outputs, summary } = await refuses({ ...broken, command }, /^worker: .*linux\/arm64/)
    assert.deepEqual(
      JSON.parse(outputs.findings).map(({ entry, rule }) => [entry, rule]),
      [['worker', 'wrong-binary']],
    )
    const { app, worker } = JSON.parse(outputs.results)
    assert.deepEqual([app.passed, worker.passed, outputs.passed], [true, false, 'false'])
    assert.match(summary, /Checks of `worker`/)
  }
  await refuses(
    { group: group({ images: at('gone:1') }, { images: at('gone:2') }), tags: '1' },
    /^app: .*gone:1[\s\S]*^worker: .*gone:2/m,
  )
  const checked = fails(
    await run({ ...broken, command: 'check', group: group({ images: at('gone:1') }, { images: wrong }) }),
  )
  assert.deepEqual(
    JSON.parse(checked.outputs.findings).map(({ entry }) => entry),
    ['app', 'worker'],
  )
  first.seed('worker', indexOf('old'), '1')
  await refuses({ group: group(), tags: '1', 'immutable-tags': '*' }, /^worker: .*`immutable-tags`/)
})

test('no tag moves until all content is everywhere', async (t) => {
  const { first, second, at, group, run } = await setUp(t)
  second.intercept(({ method, kind }) => method === 'PUT' && kind === 'manifest' && refusal(403, 'DENIED'))
  const inputs = { group: group({}, { repository: [at('worker'), `${second.host}/worker`] }), tags: '1' }
  fails(await run(inputs), /^worker: [\s\S]*No tag was moved/)
  assert.deepEqual(tagsWritten(first), [])
})

test('a layer that several images share is read once and sent once', async (t) => {
  const { first, second, run } = await setUp(t)
  const shared = layer({ size: 100_000 })
  const entry = (name, ...below) => {
    const content = image('linux/amd64', {
      layers: [...below, layer({ app: elf('amd64'), name })],
      entrypoint: ['/app'],
    })
    return [name, { images: first.seed(`build-${name}`, content), repository: `${second.host}/${name}` }]
  }
  const group = stringify(Object.fromEntries([entry('a'), ...[...'bcdefg'].map((name) => entry(name, shared))]))
  const downloads = () =>
    first.requests.filter(({ method, reference }) => method === 'GET' && reference === shared.digest)
  succeeds(await run({ command: 'check', group }))
  assert.equal(downloads().length, 1)
  succeeds(await run({ group, tags: '1' }))
  assert.equal(downloads().length, 1)
  for (const name of 'abcdefg') assert.deepEqual(second.missingBelow(name, '1'), [])
})

test('each image goes by its own signers, programs and referrers', async (t) => {
  const { first, group, refuses, run } = await setUp(t)
  const [ours, theirs] = [newKey(), newKey()]
  const [app, worker] = [imagesOf('app'), imagesOf('worker')]
  for (const each of [...app, ...worker]) signIn.bundle(first, 'build', each, ours)
  await refuses({ group: group({ signers: ours.line }, { signers: theirs.line }), tags: '1' }, /^worker: /)
  const images = app.map((each) => first.seed('build', each))
  await refuses(
    { group: group({ verify: true }, { images, 'require-programs': 'ffmpeg' }), tags: '1' },
    /^worker: [\s\S]*ffmpeg/,
  )
  const notes = [app[0], worker[0]].map((each) => referrer(each))
  for (const each of notes) first.seed('build', each)
  succeeds(await run({ group: group({}, { referrers: false }), tags: '1' }))
  assert.deepEqual(
    [!!first.manifest('app', notes[0].digest), !!first.manifest('worker', notes[1].digest)],
    [true, false],
  )
})

test('two entries may not write one tag, even with the same image', async (t) => {
  const { at, built, group, refuses } = await setUp(t)
  for (const command of ['create', 'check'])
    await refuses(
      { command, group: group({}, { repository: at('app'), images: built('app') }), tags: '1' },
      /app and worker would both write .*app:1\./,
    )
  const beside = group({ tags: '1' }, { repository: at('app'), tags: '2' })
  await refuses({ group: beside, 'platform-tags': '{arch}' }, /app and worker would both write .*app:amd64/)
})

test('a slip in the map is named', async (t) => {
  const { refuses } = await setUp(t)
  const slips = {
    '- app': /`group`: It is not a map/,
    '{}': /It names no image/,
    'app: ghcr.io/acme/app': /"app" has no map of inputs/,
    'app: {}\napp: {}': /Line 2 repeats a key/,
    'app:\n  tags: a\nb\n': /Line 3 is not valid YAML/,
    'app: {forward-only: *}': /`group`: /,
    'app: {image: x}': /^app: "image" is not an input.\nWrite `images`/,
    'app: {dry-run: true}': /^app: `dry-run` cannot be set for a single image of a `group`/,
    'app: {registry-auth: x}': /^app: `registry-auth` cannot be set for a single image/,
    'app: {format: [oci]}': /^app: `format` takes one value/,
    'app: {platforms: amd 64}': /^app: `platforms`: /,
    'app: {files: x}': /^app: The command create does not use `files`/,
    'app: {tags: x}': /^app: `images` is empty/,
  }
  await Promise.all(Object.entries(slips).map(([group, pattern]) => refuses({ group }, pattern)))
})

test('build makes a group too, and sends a layer that its images share once', async (t) => {
  const { first, at, run, held } = await setUp(t)
  const cwd = folderOf({ 'a.txt': 'a' })
  const group = stringify({ app: { repository: at('app') }, worker: { repository: at('worker'), config: ['USER 1'] } })
  const inputs = { command: 'build', group, files: 'a.txt:/a.txt', tags: '1', platforms: BOTH.join() }
  const { app, worker } = JSON.parse(succeeds(await run(inputs, { cwd })).outputs.results)
  assert.deepEqual([held('1'), held('1', 'worker')], [app.digest, worker.digest])
  assert.notEqual(app.digest, worker.digest)
  const [{ digest }] = first.manifest('app', app.manifests[0].digest).json.layers
  assert.equal(first.writes().filter(({ query }) => query.digest === digest).length, 1)
})

test('a group in a join is published once every set is complete', async (t) => {
  const { at, run, built, held } = await setUp(t)
  const job = (images) => {
    const entries = ['app', 'worker'].map((name) => [name, { repository: at(name), images: images[name] ?? '' }])
    const group = stringify(Object.fromEntries(entries))
    return run({ group, join: 'run-7', 'join-wait': '0s', tags: '1', platforms: BOTH.join() })
  }
  const [app, worker] = [built('app'), built('worker')]
  succeeds(await job({ app: app[0], worker: worker[0] }))
  const { outputs, summary } = succeeds(await job({ app: app[1] }))
  assert.deepEqual([outputs.published, held('1')], ['false', undefined])
  assert.match(summary, /worker: linux\/arm64 .* awaited/)
  fails(await job({}), /^worker: The `join` is not complete/)
  const results = JSON.parse(succeeds(await job({ worker: worker[1] })).outputs.results)
  assert.deepEqual([held('1'), held('1', 'worker')], [results.app.digest, results.worker.digest])
})
