import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import fc from 'fast-check'
import { stringify } from 'yaml'
import { decodePending, encodePending } from '../../src/tags/pending.ts'
import { folderOf } from '../build/scene.js'
import { forAll, parsedOrRefused } from '../oci/properties.js'
import { image, index, referrer } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'
import { listedFor } from '../support/trust/referrers.js'
import { cosignTag, newKey, signIn } from '../support/trust/signatures.js'
import { BOTH, imagesOf, indexOf, lines, scene, tagsWritten } from './scene.js'

async function setUp(t, ...options) {
  const parts = await scene(t, ...options)
  const { second, at, run, built } = parts
  const common = { repository: [at('app'), `${second.host}/app`], tags: '1.9.1, latest' }
  const defer = async (inputs, runOptions) =>
    succeeds(await run({ images: built('a'), ...common, 'defer-tags': true, ...inputs }, runOptions))
  const finish = ({ outputs }, runOptions) => run({ finish: outputs.pending }, runOptions)
  return { ...parts, common, defer, finish }
}

const subjectOf = ({ outputs }) => ({ digest: outputs.digest, descriptor: JSON.parse(outputs.descriptor) })

test('the first step pushes by digest, and the second writes the tags with no source left', async (t) => {
  const { first, second, at, run, held, built, common, defer, finish } = await setUp(
    t,
    { auth: 'bearer' },
    { auth: 'basic' },
  )
  const more = { annotations: ['a=1', 'index-descriptor:b=2'], 'platform-tags': '{tag}-{arch}' }
  const deferred = await defer(more)
  const { digest, published, pending } = deferred.outputs
  assert.deepEqual([published, first.tags('app'), second.tags('app')], ['false', [], []])
  assert.deepEqual([held(digest), held(digest, 'app', second)], [digest, digest])
  assert.match(deferred.summary, /Pushed by digest[\s\S]*No tag has moved/)
  assert.ok(!pending.includes('\n') && !pending.includes(first.credentials.password))

  first.intercept(({ repository }) => repository === 'build' && refusal(404, 'NAME_UNKNOWN'))
  const { outputs, summary } = succeeds(await finish(deferred))
  assert.deepEqual([held('latest'), held('1.9.1', 'app', second)], [digest, digest])
  assert.equal(held('latest-arm64', 'app', second), imagesOf('a')[1].digest)
  const { pending: _pending, ...described } = deferred.outputs
  assert.deepEqual(outputs, { ...described, published: 'true' })
  assert.match(summary, /^## Published/)
  assert.ok(!first.requests.some(({ repository }) => repository === 'build'))

  assert.equal(succeeds(await finish(deferred)).outputs.changed, 'false')
  assert.deepEqual([...first.writes(), ...second.writes()], [])
  const images = built('a').map((reference) => reference.replace('/build', '/app'))
  assert.equal(succeeds(await run({ images, ...common, ...more, tags: at('x:1') })).outputs.digest, digest)
})

for (const referrers of [true, false])
  test(`signatures that were attached meanwhile reach every target before a tag: referrers ${referrers}`, async (t) => {
    const { first, second, defer, finish } = await setUp(t, {}, { referrers: false })
    const deferred = await defer({ referrers })
    const subject = subjectOf(deferred)
    for (const sign of Object.values(signIn)) sign(first, 'app', subject, newKey())
    const ofImage = referrer(imagesOf('a')[0])
    first.seed('app', ofImage)
    const missedAtTag = []
    const check = ({ method, reference }) => {
      const isThere = second.manifest('app', cosignTag(subject)) && listedFor(second, 'app', subject)?.length === 1
      if (method === 'PUT' && /^(1\.9\.1|latest)$/.test(reference)) missedAtTag.push(!isThere)
    }
    for (const registry of [first, second]) registry.intercept(check)
    succeeds(await finish(deferred))
    assert.deepEqual(missedAtTag, [false, false, false, false])
    assert.equal(Boolean(second.manifest('app', ofImage.digest)), referrers)
  })

test('the guards go by what the tags hold at the finish', async (t) => {
  const { first, second, at, held, defer, finish, refuses } = await setUp(t)
  const forward = await defer({ 'forward-only': 'latest' })
  const immutable = await defer({ 'immutable-tags': '*.*.*' })
  const [keeping, listed] = [await defer({ tags: 'wide' }), await defer({ tags: 'wide', platforms: BOTH.join() })]

  second.seed('app', indexOf('other'), '1.9.1')
  await refuses(
    { finish: immutable.outputs.pending },
    /1\.9\.1 matches \*\.\*\.\* in `immutable-tags`[\s\S]*No tag was moved/,
  )
  first.seed('app', index([...imagesOf('b'), image('linux/s390x')]), 'wide')
  await refuses({ finish: keeping.outputs.pending }, /linux\/s390x would be lost/)
  succeeds(await finish(listed))
  const later = indexOf('later')
  first.seed('app', later, '1.10.0', 'latest')
  const { outputs } = succeeds(await finish(forward))
  assert.deepEqual([outputs['held-back'], held('latest')], [at('app:latest'), later.digest])
  await refuses(
    { images: at('app:1.10.0'), tags: at('app:1.9.1'), 'immutable-tags': '*', 'defer-tags': true },
    /immutable/,
  )
})

test('an append is finished only onto what it started from', async (t) => {
  const { first, at, held, defer, finish } = await setUp(t)
  first.seed('app', index([image('linux/s390x')]), '1')
  const inputs = { repository: at('app'), tags: '1', append: true }
  const [one, other] = [await defer(inputs), await defer({ ...inputs, annotations: 'a=b' })]
  assert.equal(succeeds(await finish(one)).outputs.platforms.split(',').length, 3)
  fails(await finish(other), /was changed by someone else/)
  succeeds(await finish(one))
  assert.equal(held('1'), one.outputs.digest)
})

test('a group is finished as a whole, and an index that is gone stops it', async (t) => {
  const { first, at, held, built, defer, finish } = await setUp(t)
  const entry = (name) => ({ images: built(name), repository: at(name) })
  const deferred = await defer({ group: stringify({ app: entry('app'), worker: entry('worker') }) })
  const { app, worker } = JSON.parse(deferred.outputs.results)
  const gone = first.manifest('worker', worker.digest)
  first.deleteManifest('worker', worker.digest)
  fails(await finish(deferred), /^worker: The pending index .* is gone[\s\S]*`defer-tags` again[\s\S]*No tag was moved/)
  assert.deepEqual(tagsWritten(first), [])
  await defer({ group: stringify({ worker: entry('worker') }) })
  const results = JSON.parse(succeeds(await finish(deferred)).outputs.results)
  assert.deepEqual([held('latest'), held('latest', 'worker')], [app.digest, gone.digest])
  assert.deepEqual(results.worker, { ...worker, published: true })
})

test('what a clean-up has removed meanwhile is restored from another target, or stops the finish', async (t) => {
  const { first, second, held, defer, finish, refuses } = await setUp(t)
  const [amd64, arm64] = imagesOf('a')
  const layer = amd64.layers[0].digest
  const deferred = await defer()
  for (const registry of [first, second]) registry.deleteBlob('app', layer)
  await refuses(
    { finish: deferred.outputs.pending },
    new RegExp(`is incomplete. No target has:\\s+${layer} of linux/amd64`),
  )
  await defer()
  assert.ok(second.hasBlob('app', layer))

  first.deleteBlob('app', layer)
  first.deleteManifest('app', arm64.digest)
  second.deleteBlob('app', arm64.config.digest)
  const { outputs, notices } = succeeds(await finish(deferred))
  assert.deepEqual([held('latest'), held('latest', 'app', second)], [outputs.digest, outputs.digest])
  assert.equal(notices.filter((text) => /restored from another target/.test(text)).length, 2)
})

test('a target whose blobs may not be read does not stop the finish', async (t) => {
  const { first, held, defer, finish } = await setUp(t)
  const deferred = await defer()
  first.intercept(({ kind }) => kind === 'blob' && refusal(403, 'DENIED'))
  const { outputs, warnings } = succeeds(await finish(deferred))
  assert.equal(held('latest'), outputs.digest)
  assert.match(warnings.join(), /may not be read, so it is not known whether the pending index is still complete/)
})

test('a group of 256 has a pending that a step can start with, and a warning of its large outputs', async (t) => {
  const { first, second, at, built, defer, finish } = await setUp(t)
  const images = built('a')
  const names = Array.from({ length: 256 }, (_, number) => `acme/service-${number}`)
  const group = JSON.stringify(
    Object.fromEntries(names.map((name) => [name, { repository: at(name), annotations: `a=${name}` }])),
  )
  const tags = ['1.4.0', '1.4', '1', 'latest']
  const deferred = await defer({ images, group, tags, 'forward-only': '*' }, { timeout: 300_000 })
  assert.ok(deferred.outputs.pending.length < 30_000, `${deferred.outputs.pending.length} characters`)
  assert.ok(
    deferred.log.search(/::warning::The outputs of this step take .* 1 MB/) < deferred.log.indexOf('::group::Transfer'),
  )
  assert.equal(deferred.warnings.length, 1)
  succeeds(await finish(deferred, { timeout: 300_000 }))
  assert.deepEqual([first.tags(names[255]), second.writes()], [tags.toSorted(), []])
})

test('the job that completes a join has the pending, which a later rerun outdates', async (t) => {
  const { at, held, built, defer, finish } = await setUp(t)
  const job = (images) =>
    defer({ images, repository: at('app'), join: 'run-7', 'join-wait': '0s', platforms: BOTH.join() })
  const [amd64, arm64] = built('a')
  assert.equal((await job(amd64)).outputs.pending, undefined)
  const [outdated, rerun] = [await job(arm64), await job(built('b')[1])]
  assert.equal(held('latest'), undefined)
  succeeds(await finish(await job(undefined)))
  const { outputs, warnings } = succeeds(await finish(outdated))
  assert.deepEqual([outputs.published, held('latest')], ['false', rerun.outputs.digest])
  assert.match(warnings.join(), /No tag is written, since a job of the `join` has replaced its image/)
})

test('build defers too, and a file among the targets is written at the finish', async (t) => {
  const { at, held, run, defer, finish, built, refuses } = await setUp(t)
  const [cwd, elsewhere] = [folderOf({ 'a.txt': 'a' }), tempDir()]
  const inputs = {
    command: 'build',
    images: '',
    files: 'a.txt:/a.txt',
    repository: '',
    tags: ['oci:out:1', at('app:1')],
  }
  const deferred = await defer(inputs, { cwd })
  assert.deepEqual([deferred.outputs.repository, existsSync(join(cwd, 'out'))], [at('app'), false])
  assert.deepEqual(lines(succeeds(await finish(deferred, { cwd: elsewhere })).outputs.tags), [at('app:1'), 'oci:out:1'])
  const { outputs } = succeeds(await run({ command: 'check', images: 'oci:out:1' }, { cwd: elsewhere }))
  assert.equal(outputs.digest, held('1'))
  await refuses({ images: built('a'), tags: 'oci:out:1', 'defer-tags': true }, /needs a registry/)
  assert.equal((await defer({ 'dry-run': true })).outputs.pending, undefined)
})

test('finish takes only the inputs of every command, and refuses a damaged pending by name', async (t) => {
  const { defer, refuses } = await setUp(t)
  const { pending } = (await defer()).outputs
  await refuses({ finish: pending, tags: 'other' }, /`tags` cannot be set beside `finish`/)
  await refuses({ finish: pending, 'defer-tags': true }, /`defer-tags` cannot be set beside `finish`/)
  for (const finish of [
    pending.slice(0, -20),
    pending.replace('latest', 'lstest'),
    pending.replaceAll('"', ''),
    'true',
  ])
    await refuses({ finish }, /`finish` is not a `pending` output, or is damaged/)
  await refuses({ finish: pending.replace('"version":1', '"version":3') }, /version 3, and this release/)
  await refuses(
    { finish: '' },
    /The same goes for `group` and `finish`\. GitHub drops the output of a job if it holds a masked/,
  )
  succeeds(await runCli(['create', '--finish', JSON.stringify(JSON.parse(pending), null, 2), '--retries', '1']))
})

// A pending outlives a release. What is spelled here must be read for ever, so add to it rather than change it.
const digest = `sha256:${'a'.repeat(64)}`
const stored = `{"version":1,"images":[{"annotations":{"b":"2"},"appendBase":{"digest":null,"tag":"ghcr.io/acme/app:1.4.0"},"digest":"${digest}","droppedPlatform":"error","entry":"app","excludePlatforms":["linux/386"],"forwardOnly":["*"],"immutableTags":["*.*.*"],"platformTags":["{tag}-{arch}"],"referrers":true,"repository":["ghcr.io/acme/app"],"slots":{"repository":"ghcr.io/acme/slots","tags":[["join-x","${digest}"]]},"tags":["ghcr.io/acme/app:1.4.0"]}],"checksum":"5cc4d883690da91f"}`

test('a pending of version 1 is read whole', () => {
  assert.deepEqual(decodePending(stored), JSON.parse(stored).images)
})

test('a pending with any one character changed or lost is refused', () => {
  forAll(fc.nat(stored.length - 1), fc.constantFrom('', 'a', '0', '"', ',', '}'), (at, character) => {
    const text = stored.slice(0, at) + character + stored.slice(at + 1)
    assert.equal(parsedOrRefused(decodePending, text) === undefined, text !== stored)
  })
})

const storedCompressed =
  '{"version":2,"data":"Gx8CACwK7GaLf0RduWjqcrBTfAUxYSlH3viSGT/hZdgMHgS2LfWLqJVMI71inhjNotPVBzbG5hIcNXcE/bst5Ao39jaIP1CAEYiG6JyTWYKtuZmKLRtKU7f5CHV66ESa9UnUZZH1w40hUcL4fiBtRrhWeuzN/WDhX3tEj/pBXcH3kFpN6DiaDxLIRNzTPYikRUM1UA31MxW0wgJ43SNxHOD5o1kb7HLj2PCbsKogUEUbFP7k2Me4ri9Do7V7xNN4xZ/k8XtE/5O41PBjVCc/4R6jLla3/cowp4kwzhx0H+ETCbCKJ7N17IJ/+AOpvU5xppgOZwc=","checksum":"5cc4d883690da91f"}'

test('a pending of version 2 is read whole', () => {
  assert.deepEqual(decodePending(storedCompressed), JSON.parse(stored).images)
  assert.throws(() => decodePending(storedCompressed.replace(/(?<="data":".{20})./, '+')), /is damaged/)
})

test('256 images fit, each from a join of four jobs and with eight tags in three registries', () => {
  const hash = (text) => createHash('sha256').update(text).digest('hex')
  const [template] = decodePending(stored)
  const imageOf = (name, jobs) => {
    const repository = ['ghcr.io/acme', 'docker.io/acme', 'quay.io/acme'].map((prefix) => `${prefix}/${name}`)
    const tags = repository.flatMap((each) => Array.from({ length: 8 }, (_, at) => `${each}:1.4.${at}-bookworm`))
    const slot = (_, at) => [`join-${hash(name).slice(0, 20)}-linux-${at}`, `sha256:${hash(name + at)}`]
    const slots = { repository: repository[0], tags: Array.from({ length: jobs }, slot) }
    return { ...template, entry: name, digest: `sha256:${hash(`index ${name}`)}`, repository, tags, slots }
  }
  const groupOf = (jobs) => Array.from({ length: 256 }, (_, number) => imageOf(`service-${number}`, jobs))
  const pending = encodePending(groupOf(4))
  assert.ok(pending.length < 128 * 1024)
  assert.deepEqual(decodePending(pending), groupOf(4))
  assert.throws(() => encodePending(groupOf(12)), /no step can start with an input of more than 128 KiB/)
})
