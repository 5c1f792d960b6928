import assert from 'node:assert/strict'
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { test } from 'node:test'
import { setTimeout as delay } from 'node:timers/promises'
import { folderTree } from '../../src/stores/files/file-tree.ts'
import { blobPath, filesIn, lacking, layoutFiles, namesOf, outputsOf, untar } from '../support/files.js'
import { attested, image, index, tar, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir } from '../support/run.js'

const [amd64, arm64, s390x] = ['amd64', 'arm64', 's390x'].map((arch) => image(`linux/${arch}`))
const source = writeLayout(tempDir(), { amd64, arm64, s390x })
const from = (name) => `oci:${source}:${name}`
const theirs = index([amd64, s390x])

for (const [guard, flags, cause] of [
  ['append', ['--append'], /changed by someone else/],
  ['immutable-tags', ['--immutable-tag', '1'], /may not move/],
]) {
  test(`${guard} sees an archive that is written during the transfer`, async (t) => {
    const registry = await registryFor(t)
    const path = join(tempDir(), 'app.tar')
    const bytes = tar(layoutFiles({ 1: theirs }))
    writeFileSync(path, tar(layoutFiles({ other: s390x })))
    registry.intercept(({ reference }) => void (reference === arm64.layers[0].digest && writeFileSync(path, bytes)))
    fails(await runCli(['create', registry.seed('build', arm64), '-t', `oci-archive:${path}:1`, ...flags]), cause)
    assert.deepEqual(readFileSync(path), bytes)
  })

  test(`${guard} sees what another writer does to a layout while it holds the lock`, async () => {
    const folder = writeLayout(tempDir(), { other: s390x })
    const lock = join(folder, 'index.json.lock')
    mkdirSync(lock)
    let hasEnded = false
    const running = runCli(['create', from('arm64'), '-t', `oci:${folder}:1`, ...flags]).finally(() => {
      hasEnded = true
    })
    const isAtLock = () => readdirSync(folder, { recursive: true }).some((path) => /^\.oci-.*oci-layout$/.test(path))
    while (!hasEnded && !isAtLock()) await delay(20)
    cpSync(writeLayout(tempDir(), { 1: theirs }), folder, { recursive: true })
    rmdirSync(lock)
    fails(await running, cause)
    assert.deepEqual(namesOf(filesIn(folder)), { 1: theirs.digest })
  })
}

test('immutable-tags goes by the tag of a whole reference', async () => {
  const cwd = tempDir()
  const write = (arch, name, pattern) =>
    runCli(['copy', from(arch), '-t', `docker-archive:app.tar:${name}`, '--immutable-tag', pattern], { cwd })
  succeeds(await write('amd64', 'registry.acme.example/app:latest', '*.*.*'))
  succeeds(await write('arm64', 'registry.acme.example/app:latest', '*.*.*'))
  succeeds(await write('amd64', 'ghcr.io/acme/app:v1', 'v*'))
  fails(await write('arm64', 'ghcr.io/acme/app:v1', 'v*'), /may not move/)
  assert.deepEqual(namesOf(untar(readFileSync(join(cwd, 'app.tar')))), { 'ghcr.io/acme/app:v1': amd64.digest })
})

test('a platform tag is never a source, however its layout is spelled and whichever of its names it is', async () => {
  const cwd = tempDir()
  const built = attested(amd64)
  const folder = writeLayout(join(cwd, 'out'), { '0-first': built, '1-amd64': built })
  const before = filesIn(folder)
  for (const images of ['oci:./out:1-amd64', 'oci:out']) {
    const args = ['create', images, '-t', 'oci:out:1', '--platform-tags', '{tag}-{arch}']
    fails(await runCli(args, { cwd }), /would overwrite one of the sources/)
  }
  assert.deepEqual(filesIn(folder), before)
})

test('fill-from also gives what the name that is appended to lacks', async (t) => {
  const registry = await registryFor(t)
  const folder = tempDir()
  succeeds(
    await runCli(['copy', registry.seed('app', theirs, '1'), '--platform', 'linux/amd64', '-t', `oci:${folder}`]),
  )
  assert.equal(filesIn(folder)[blobPath(s390x)], undefined)
  const append = ['create', '--append', from('arm64'), '-t', `oci:${folder}:1`]
  fails(await runCli(append), /linux\/s390x lacks its manifest.*fill-from/s)
  const { platforms } = await outputsOf([...append, '--fill-from', `${registry.host}/app`])
  assert.equal(String(platforms), 'linux/amd64,linux/arm64,linux/s390x')
  assert.deepEqual(lacking(filesIn(folder), s390x), [])
})

test('an archive that is replaced keeps its permissions', async () => {
  const path = join(tempDir(), 'private.tar')
  writeFileSync(path, '')
  chmodSync(path, 0o600)
  const { mode } = statSync(path)
  succeeds(await runCli(['copy', from('amd64'), '-t', path]))
  assert.equal(statSync(path).mode, mode)
})

test('an index.json that another writer replaces between the look and the read is read whole', async () => {
  const folder = writeLayout(tempDir(), { amd64 })
  const file = await folderTree(folder, 'out', new AbortController().signal).find('index.json')
  const longer = readFileSync(join(writeLayout(tempDir(), { amd64, arm64 }), 'index.json'))
  writeFileSync(join(folder, 'index.json'), longer)
  assert.deepEqual(await buffer(file.read()), longer)
})

test('nothing is added to a folder that holds the files of docker save', async () => {
  const folder = tempDir()
  writeFileSync(join(folder, 'manifest.json'), JSON.stringify([{ Config: 'c.json', RepoTags: ['a:1'], Layers: [] }]))
  fails(await runCli(['create', from('amd64'), '-t', `oci:${folder}:1`]), /holds the files of `docker save`/)
  assert.deepEqual(readdirSync(folder), ['manifest.json'])
})

for (const [state, damage, cause] of [
  [
    'two images have',
    (entries) => entries.map((each) => ({ ...each, annotations: entries[0].annotations })),
    /holds several images/,
  ],
  ['a lost manifest has', ([first]) => [{ ...first, digest: arm64.digest }], /cannot be read/],
]) {
  test(`append refuses a name that ${state}, and a plain create replaces it`, async () => {
    const folder = writeLayout(tempDir(), { 1: amd64, 2: s390x })
    const path = join(folder, 'index.json')
    const json = JSON.parse(readFileSync(path))
    const damaged = JSON.stringify({ ...json, manifests: damage(json.manifests) })
    writeFileSync(path, damaged)
    const args = ['create', from('arm64'), '-t', `oci:${folder}:1`]
    fails(await runCli([...args, '--append']), cause)
    assert.equal(readFileSync(path, 'utf8'), damaged)
    succeeds(await runCli([...args, '--platform', 'linux/arm64']))
    assert.equal(JSON.parse(readFileSync(path)).manifests.length, 1)
  })
}

test('one path is not written as two formats, and one tag not with two images', async (t) => {
  const cwd = tempDir()
  fails(
    await runCli(['create', from('amd64'), '-t', 'oci-archive:a.tar', '-t', 'docker-archive:a.tar'], { cwd }),
    /name the same path in different formats/,
  )
  assert.deepEqual(readdirSync(cwd), [])
  const registry = await registryFor(t)
  const target = ['--repository', `${registry.host}/app`]
  fails(
    await runCli(['copy', `${from('amd64')} name=1`, `${from('arm64')} name=1`, ...target]),
    /2 images would be named "1"/,
  )
  fails(await runCli(['copy', `${from('amd64')} name=team/app`, ...target]), /gives no tag/)
  assert.deepEqual(registry.writes(), [])
})
