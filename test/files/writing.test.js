import assert from 'node:assert/strict'
import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gunzipSync } from 'node:zlib'
import { failing, request } from '../support/faults.js'
import { blobPath, entriesOf, filesIn, lacking, NAME, namesOf, outputsOf, untar } from '../support/files.js'
import { attested, image, index, referrer, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'

const [amd64, arm64, s390x] = ['amd64', 'arm64', 's390x'].map((arch) => image(`linux/${arch}`))
const source = writeLayout(tempDir(), { amd64, arm64, s390x })
const from = (name) => `oci:${source}:${name}`
const archiveAt = (cwd, name) => untar(readFileSync(join(cwd, name)))

test('an archive is compressed by its name, and holds the same either way', async () => {
  const cwd = tempDir()
  const tags = ['a.tar', 'a.tar.gz', 'new/a.tar.zst'].flatMap((name) => ['-t', `oci-archive:${name}:1`])
  const { digest, reference } = await outputsOf(['create', from('amd64'), from('arm64'), ...tags], { cwd })
  assert.equal(reference, `oci-archive:a.tar@${digest}`)
  assert.deepEqual(namesOf(archiveAt(cwd, 'a.tar')), { 1: digest })
  assert.deepEqual(
    [amd64, arm64].flatMap((each) => lacking(archiveAt(cwd, 'a.tar'), each)),
    [],
  )
  assert.deepEqual(gunzipSync(readFileSync(join(cwd, 'a.tar.gz'))), readFileSync(join(cwd, 'a.tar')))
  assert.equal(readFileSync(join(cwd, 'new/a.tar.zst')).toString('hex', 0, 4), '28b52ffd')
  succeeds(await runCli(['copy', './new/a.tar.zst', '-t', './again.tar'], { cwd }))
  assert.deepEqual(readFileSync(join(cwd, 'again.tar')), readFileSync(join(cwd, 'a.tar')))
})

test('manifest.json gives Docker linux/amd64, or else the first image, under its full name', async () => {
  const cwd = tempDir()
  const forDocker = async (content, target) => {
    succeeds(await runCli(['copy', writeLayout(tempDir(), [content]), '-t', target], { cwd }))
    return JSON.parse(archiveAt(cwd, target.split(':')[1])['manifest.json'])
  }
  const item = ({ config, layers }, ...RepoTags) => [
    { Config: blobPath(config), RepoTags, Layers: layers.map(blobPath) },
  ]
  assert.deepEqual(
    await forDocker(index([arm64, amd64]), 'docker-archive:a.tar:app'),
    item(amd64, 'docker.io/library/app:latest'),
  )
  assert.deepEqual(
    await forDocker(index([attested(s390x), arm64]), 'oci-archive:b.tar:ghcr.io/acme/app:1'),
    item(s390x, 'ghcr.io/acme/app:1'),
  )
  fails(
    await runCli(['copy', writeLayout(tempDir(), [referrer()]), '-t', 'docker-archive:c.tar'], { cwd }),
    /Docker could not load/,
  )
})

test('a layout keeps its other names, its own fields and its sound blobs, and has a damaged one mended', async () => {
  const folder = writeLayout(tempDir(), { old: s390x, moved: amd64 })
  const catalogue = JSON.parse(filesIn(folder)['index.json'])
  catalogue.manifests[0].future = 'field'
  writeFileSync(join(folder, 'index.json'), JSON.stringify({ ...catalogue, annotations: { by: 'someone' } }))
  writeFileSync(join(folder, blobPath(arm64.config)), Buffer.alloc(arm64.config.bytes.length))
  const annotation = ['--annotation', 'index-descriptor:channel=beta', '--platform', 'linux/arm64']
  const { digest, previous } = await outputsOf(['create', from('arm64'), '-t', `oci:${folder}:moved`, ...annotation])

  const files = filesIn(folder)
  assert.deepEqual(previous, { [`oci:${folder}:moved`]: amd64.digest })
  assert.deepEqual(
    entriesOf(files).map(({ digest, annotations, future }) => [digest, annotations, future]),
    [
      [digest, { channel: 'beta', [NAME]: 'moved' }, undefined],
      [s390x.digest, { [NAME]: 'old' }, 'field'],
    ],
  )
  assert.deepEqual(JSON.parse(files['index.json']).annotations, { by: 'someone' })
  assert.deepEqual(
    [arm64, s390x].flatMap((each) => lacking(files, each)),
    [],
  )
})

test('writers of one new layout all keep their names', async () => {
  const cwd = tempDir()
  const names = ['amd64', 'arm64', 's390x']
  const runs = [...names, ...names].map((name, at) =>
    runCli(['copy', from(name), '-t', `oci:out:${name}-${at}`], { cwd }),
  )
  for (const result of await Promise.all(runs)) succeeds(result)
  const files = filesIn(join(cwd, 'out'))
  assert.equal(Object.keys(namesOf(files)).length, 6)
  assert.deepEqual(
    [amd64, arm64, s390x].flatMap((each) => lacking(files, each)),
    [],
  )
  assert.deepEqual(readdirSync(join(cwd, 'out')).sort(), ['blobs', 'index.json', 'oci-layout'])
})

test('a name that is added while a run is under way stays, and a killed writer holds no lock', async (t) => {
  const registry = await registryFor(t)
  const folder = writeLayout(tempDir(), { first: s390x })
  mkdirSync(join(folder, 'index.json.lock'))
  utimesSync(join(folder, 'index.json.lock'), 1, 1)
  const meanwhile = () => void writeLayout(folder, { first: s390x, second: arm64 })
  registry.intercept(failing(request('GET', 'blob', amd64.layers[0].digest), meanwhile))
  succeeds(await runCli(['copy', registry.seed('app', amd64, 'third'), '-t', `oci:${folder}`]))
  assert.deepEqual(Object.keys(namesOf(filesIn(folder))), ['first', 'second', 'third'])
})

test('`append` does not undo what another writer gave the name meanwhile', async (t) => {
  const registry = await registryFor(t)
  const folder = writeLayout(tempDir(), { 1: index([s390x]) })
  const theirs = index([s390x, arm64])
  registry.intercept(
    failing(request('GET', 'blob', amd64.layers[0].digest), () => void writeLayout(folder, { 1: theirs })),
  )
  fails(
    await runCli(['create', '--append', registry.seed('app', amd64, 'a'), '-t', `oci:${folder}:1`]),
    /changed by someone else/,
  )
  assert.deepEqual(namesOf(filesIn(folder)), { 1: theirs.digest })
})

for (const target of ['oci:out', 'oci:out:1', 'oci-archive:out.tar.gz', 'docker-archive:out.tar:app:1']) {
  test(`\`append\` builds on ${target}`, async () => {
    const cwd = tempDir()
    for (const name of ['arm64', 'amd64'])
      succeeds(await runCli(['create', '--append', from(name), '-t', target], { cwd }))
    const { platforms } = await outputsOf(['copy', target.split(':', 2).join(':'), '-t', 'oci:whole'], { cwd })
    assert.deepEqual(platforms, ['linux/amd64', 'linux/arm64'])
  })
}

test('a failure leaves old files as they were, and a dry run makes nothing', async (t) => {
  const registry = await registryFor(t)
  const cwd = tempDir()
  const tags = ['-t', 'oci:layout:1', '-t', 'oci-archive:a.tar:1']
  succeeds(await runCli(['copy', from('amd64'), ...tags], { cwd }))
  const before = [readdirSync(cwd, { recursive: true }).sort(), filesIn(cwd)]
  const next = registry.seed('app', index([amd64, arm64]), '2')
  succeeds(await runCli(['copy', next, '--dry-run', ...tags, '-t', 'oci:new/layout', '-t', './new/b.tar'], { cwd }))
  fails(await runCli(['copy', next, '--immutable-tags', '*', ...tags], { cwd }), /immutable-tags/)
  registry.corruptBlob('app', arm64.layers[0].digest)
  fails(await runCli(['copy', next, ...tags], { cwd }), /corrupt/)
  assert.deepEqual([readdirSync(cwd, { recursive: true }).sort(), filesIn(cwd)], before)
})

test('an archive is replaced as a whole, even by a part of itself, and says what it loses', async () => {
  const cwd = tempDir()
  succeeds(await runCli(['copy', source, '-t', './a.tar'], { cwd }))
  const { stderr } = succeeds(await runCli(['copy', 'oci-archive:a.tar:arm64', '-t', './a.tar'], { cwd }))
  assert.match(stderr, /loses these names:\n\s+amd64\n\s+s390x/)
  assert.deepEqual(namesOf(archiveAt(cwd, 'a.tar')), { arm64: arm64.digest })
  assert.deepEqual(lacking(archiveAt(cwd, 'a.tar'), arm64), [])
})

test('what cannot be written is refused, and nothing else is written over', async () => {
  const cwd = tempDir()
  writeFileSync(join(cwd, 'notes.txt'), 'mine')
  for (const [target, message] of [
    ['oci-archive:notes.txt', /not overwritten, since it cannot be read as an archive of images/],
    ['oci:notes.txt', /is a file, and oci: writes a folder/],
    ['oci-archive:.', /is a folder/],
    ['oci-archive:a.tar.xz', /compression that cannot be written/],
    ['./out', /could be a folder or an archive/],
    ['oci:out-*', /is a pattern/],
    ['oci:out:a name', /cannot name an image/],
  ])
    fails(await runCli(['copy', from('amd64'), '-t', target], { cwd }), message)
  assert.deepEqual(filesIn(cwd), { 'notes.txt': Buffer.from('mine') })
})
