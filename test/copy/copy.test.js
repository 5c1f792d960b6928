import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { filesIn, lacking, namesOf, outputsOf, untar } from '../support/files.js'
import { attested, blob, image, index, manifestOf, referrer, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir } from '../support/run.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]
const release = index([arm64, amd64])

const contents = {
  'an image': image('linux/amd64', { docker: true }),
  'an index, spaced and out of order': manifestOf(release.json, {
    ...release,
    bytes: JSON.stringify(release.json, null, 3),
  }),
  'a nested index': index([attested(amd64), index([attested(arm64)])]),
  'an empty index': index([]),
  'an artifact': referrer(undefined, { content: 'chart' }),
  'an image whose config is not JSON': manifestOf(
    { ...amd64.json, config: blob('?', amd64.config.descriptor.mediaType).descriptor },
    { blobs: [blob('?'), ...amd64.layers] },
  ),
  'sha512 content': index([image('linux/amd64', { algorithm: 'sha512' })]),
}

for (const [what, content] of Object.entries(contents)) {
  test(`${what} keeps its bytes through an archive`, async (t) => {
    const [near, far, cwd] = [await registryFor(t), await registryFor(t), tempDir()]
    succeeds(await runCli(['copy', near.seed('app', content, '1.0'), '-t', 'oci-archive:a.tar'], { cwd }))
    const { stdout } = succeeds(await runCli(['copy', './a.tar', '--repository', `${far.host}/app`], { cwd }))
    assert.equal(stdout, `${far.host}/app@${content.digest}\n`)
    assert.deepEqual(far.manifest('app', '1.0').bytes, content.bytes)
    assert.deepEqual(far.missingBelow('app', '1.0'), [])
  })
}

test('an entry that is no manifest is copied as a blob', async () => {
  const opaque = blob('notes', 'application/x-notes')
  const content = manifestOf({ ...release.json, manifests: [opaque.descriptor] }, { blobs: [opaque] })
  const folder = tempDir()
  succeeds(await runCli(['copy', writeLayout(tempDir(), [content]), '-t', `oci:${folder}`]))
  assert.deepEqual(lacking(filesIn(folder), content), [])
})

test('within a registry blobs are mounted, the outputs are set, and a rerun writes nothing', async (t) => {
  const registry = await registryFor(t, { auth: 'bearer' })
  const images = registry.seed('staging', release, 'rc')
  const inputs = { command: 'copy', images, repository: `${registry.host}/app`, tags: '1.0, latest' }
  const { outputs, summary } = succeeds(await runAction(inputs, { registries: [registry] }))
  assert.equal(outputs.reference, `${registry.host}/app@${release.digest}`)
  assert.equal(outputs.tags, `${registry.host}/app:1.0\n${registry.host}/app:latest`)
  assert.deepEqual([outputs.platforms, outputs.published, outputs.changed], ['linux/arm64,linux/amd64', 'true', 'true'])
  assert.match(summary, /Copied .*staging:rc/)
  assert.deepEqual(registry.missingBelow('app', 'latest'), [])
  assert.deepEqual(
    registry.requests.filter(({ method, kind }) => method === 'GET' && kind === 'blob'),
    [],
  )

  registry.resetRequests()
  assert.equal(succeeds(await runAction(inputs, { registries: [registry] })).outputs.changed, 'false')
  assert.deepEqual(registry.writes(), [])
})

test('several images go into one archive, with name= where their tags collide, and back out', async (t) => {
  const [near, far, cwd] = [await registryFor(t), await registryFor(t), tempDir()]
  const [app, db, tool] = [near.seed('app', release, '1.0'), near.seed('db', amd64, '1.0'), near.seed('tool', arm64)]
  fails(
    await runCli(['copy', app, db, '-t', './all.tar'], { cwd }),
    /2 images would be named "1.0".*\n.*app:1.0\n.*db:1.0\n.*name=/,
  )
  succeeds(await runCli(['copy', app, `${db} name=db-1.0`, tool, '-t', './all.tar'], { cwd }))
  const files = untar(readFileSync(join(cwd, 'all.tar')))
  assert.deepEqual(namesOf(files), { '1.0': release.digest, 'db-1.0': amd64.digest, [tool]: arm64.digest })
  assert.deepEqual(
    JSON.parse(files['manifest.json']).flatMap(({ RepoTags }) => RepoTags),
    [app],
  )

  const { tags } = await outputsOf(['copy', './all.tar', '--repository', `${far.host}/mirror`], { cwd })
  assert.deepEqual(tags, [`${far.host}/mirror:1.0`, `${far.host}/mirror:db-1.0`])
  assert.equal(far.manifest('mirror', 'db-1.0').digest, amd64.digest)
  assert.deepEqual(far.missingBelow('mirror', '1.0'), [])
})

test("a tag of one repository does not push another's out of a layout, unless that is asked for", async (t) => {
  const [registry, folder] = [await registryFor(t), tempDir()]
  const copy = (line) => runCli(['copy', line, '-t', `oci:${folder}`])
  succeeds(await copy(registry.seed('app', release, '1.0')))
  succeeds(await copy(registry.seed('app', arm64, '1.0')))
  fails(await copy(registry.seed('db', amd64, '1.0')), /holds .*app:1.0, and .*db:1.0 would take its name/)
  assert.deepEqual(namesOf(filesIn(folder)), { '1.0': arm64.digest })
  succeeds(await copy(`${registry.host}/db:1.0 name=1.0`))
  assert.deepEqual(namesOf(filesIn(folder)), { '1.0': amd64.digest })
})

test('a glob mirrors its tags, `push-by-digest` none, and `platform=` takes one image', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', release, '1.0', '1.1')
  registry.seed('app', amd64, '1.2', '2.0')
  const copy = (line, name, ...flags) =>
    outputsOf(['copy', `${registry.host}/${line}`, '--repository', `${registry.host}/${name}`, ...flags])
  await copy('app:1.*', 'mirror')
  assert.deepEqual(registry.tags('mirror'), ['1.0', '1.1', '1.2'])
  await copy('app:1.0', 'bare', '--push-by-digest')
  assert.deepEqual([registry.tags('bare'), registry.missingBelow('bare', release.digest)], [[], []])
  await copy('app:1.0 platform=linux/arm64', 'one')
  assert.equal(registry.manifest('one', '1.0').digest, arm64.digest)
})

test('parked entries travel as children', async (t) => {
  const [near, far, cwd] = [await registryFor(t), await registryFor(t), tempDir()]
  const inner = index([arm64])
  const outer = index([amd64], {
    annotations: { 'vnd.act3-ace.data.extra-manifests': JSON.stringify([inner.descriptor]) },
  })
  near.seed('app', inner)
  succeeds(await runCli(['copy', near.seed('app', outer, '1'), '-t', 'oci:out'], { cwd }))
  succeeds(await runCli(['copy', './out', '-t', `${far.host}/app:1`], { cwd }))
  assert.deepEqual(far.missingBelow('app', inner.digest), [])
  assert.deepEqual(far.manifest('app', inner.digest).bytes, inner.bytes)
})

test('a registry that refuses a nested index leads to `create`', async (t) => {
  const [near, far] = [await registryFor(t), await registryFor(t, { refuseNestedIndex: true })]
  const args = [near.seed('app', index([attested(amd64), attested(arm64)]), '1'), '-t', `${far.host}/app:1`]
  fails(await runCli(['copy', ...args]), /nested index.*`create`/)
  succeeds(await runCli(['create', ...args]))
})

test('a wrong call, or an index that has lost an image, fails before any write', async (t) => {
  const registry = await registryFor(t)
  const [app, other, tag] = [
    registry.seed('app', release, '1'),
    registry.seed('app', amd64, '2'),
    `${registry.host}/new:1`,
  ]
  for (const [args, message] of [
    [[app], /nowhere to copy to/],
    [[app, tag], /are sources, the last one too/],
    [['-t', tag], /`images` is empty/],
    [[app, other, '-t', tag], /To combine them into one index, use `create`/],
    [[`${other} set-platform=linux/386`, '-t', tag], /`copy`, which copies images unchanged/],
    [[app, '-t', tag, '--platform', 'linux/amd64'], /a registry accepts an index only with all its images/],
    [[app, '-t', tag, '--since', other], /`since` is for layouts and archives/],
  ])
    assert.equal(fails(await runCli(['copy', ...args]), message).code, 2)
  registry.deleteManifest('app', arm64.digest)
  fails(await runCli(['copy', app, '-t', tag]), new RegExp(arm64.digest))
  assert.deepEqual(registry.writes(), [])
})

test('an index is written by its digest once, however many tags it gets', async (t) => {
  const registry = await registryFor(t)
  const content = index([image('linux/amd64'), image('linux/arm64')])
  const tags = ['1', '2', '3'].flatMap((tag) => ['-t', `${registry.host}/app:${tag}`])
  succeeds(await runCli(['copy', registry.seed('build', content, '1'), ...tags]))
  assert.equal(registry.writes().filter(({ reference }) => reference === content.digest).length, 1)
})
