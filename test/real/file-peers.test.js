// Other tools read what we write, and we read what they write.
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { after, test } from 'node:test'
import { outputsOf } from '../support/files.js'
import { attested, digestOf, image, index, layer, referrer } from '../support/images.js'
import { startRealRegistry } from '../support/real.js'
import { runCli, succeeds, tempDir } from '../support/run.js'
import { exec } from '../support/tools.js'

const [near, far] = await Promise.all([startRealRegistry('distribution2'), startRealRegistry('distribution3')])
after(() => Promise.all([near.close(), far.close()]))

const text = layer({ 'words.txt': 'the same words again\n'.repeat(40_000) }, { level: 6 })
const [amd64, arm64] = ['amd64', 'arm64'].map((arch) => image(`linux/${arch}`, { layers: [text, layer({ arch })] }))
const release = index([amd64, arm64])
const [multi, single] = [await near.seed('app', release, '1'), await near.seed('app', amd64, 'amd64')]
const skopeoCopy = (cwd, ...args) =>
  exec('skopeo', ['copy', '--insecure-policy', '--src-tls-verify=false', '--dest-tls-verify=false', ...args], { cwd })

/** Pushes a file, has crane check every digest and diff ID of it, and returns the digest and the manifest. */
async function pushed(cwd, location, repository) {
  const { digest, index: json } = await outputsOf(['copy', location, '-t', `${far.host}/${repository}:1`], { cwd })
  await exec('crane', ['validate', '--remote', `${far.host}/${repository}:1`])
  return { digest, json: JSON.parse(json) }
}

test('registry to archive to registry keeps the digest, and the referrers', async () => {
  const [cwd, nested] = [tempDir(), index([attested(amd64), attested(arm64)])]
  const sbom = referrer(amd64)
  await near.seed('signed', amd64)
  await near.seed('signed', sbom)
  succeeds(await runCli(['copy', await near.seed('signed', nested, '1'), '-t', './a.tar.gz'], { cwd }))
  succeeds(await runCli(['copy', './a.tar.gz', '--repository', `${far.host}/signed`], { cwd }))
  assert.equal((await far.manifest('signed', '1')).digest, nested.digest)
  for (const reference of ['1', sbom.digest]) assert.deepEqual(await far.missingBelow('signed', reference), [])
})

test('we read what skopeo writes', async () => {
  const cwd = tempDir()
  for (const target of ['oci:layout:1', 'oci-archive:oci.tar:1']) {
    await skopeoCopy(cwd, '--all', `docker://${multi}`, target)
    assert.equal((await pushed(cwd, target, 'skopeo')).digest, release.digest)
  }
  await skopeoCopy(cwd, `docker://${single}`, 'docker-archive:docker.tar:app:1')
  assert.equal((await pushed(cwd, './docker.tar', 'skopeo')).json.config.digest, amd64.config.digest)
})

test('we read what crane writes', async () => {
  const cwd = tempDir()
  await exec('crane', ['pull', '--format=oci', '--annotate-ref', multi, 'layout'], { cwd })
  assert.equal((await pushed(cwd, './layout', 'crane')).digest, release.digest)
  for (const format of ['tarball', 'legacy']) {
    await exec('crane', ['pull', `--format=${format}`, single, `${format}.tar`], { cwd })
    assert.equal((await pushed(cwd, `./${format}.tar`, 'crane')).json.config.digest, amd64.config.digest)
  }
})

test('we read what buildah writes', async () => {
  const cwd = tempDir()
  const storage = ['--root', tempDir(), '--runroot', tempDir(), '--storage-driver', 'vfs']
  const buildah = async (...args) => (await exec('buildah', [...storage, ...args], { cwd })).stdout.trim()
  writeFileSync(join(cwd, 'hello'), 'hello')
  const container = await buildah('from', 'scratch')
  await buildah('copy', container, 'hello', '/hello')
  for (const [arch, target] of [
    ['amd64', 'oci-archive:a.tar'],
    ['arm64', 'docker-archive:b.tar:app:1'],
    ['s390x', 'oci:c:1'],
  ]) {
    await buildah('config', '--arch', arch, container)
    await buildah('commit', '--disable-compression=false', container, target)
  }
  // Without root, only buildah itself may remove the container's files.
  await buildah('rm', container)
  const { platforms } = await outputsOf(['create', './*.tar', './c', '-t', `${far.host}/buildah:1`], { cwd })
  assert.deepEqual(platforms, ['linux/amd64', 'linux/arm64', 'linux/s390x'])
  await exec('crane', ['validate', '--remote', `${far.host}/buildah:1`])
})

test('skopeo and crane read what we write', async () => {
  const cwd = tempDir()
  const files = ['oci:layout', 'oci-archive:a.tar', 'oci-archive:a.tar.gz', 'oci-archive:a.tar.zst']
  succeeds(
    await runCli(['copy', multi, ...files.flatMap((file) => ['-t', file]), '-t', 'docker-archive:d.tar'], { cwd }),
  )
  for (const [at, file] of files.entries()) {
    await skopeoCopy(cwd, '--all', '--preserve-digests', `${file}:1`, `docker://${far.host}/by-skopeo:${at}`)
    assert.equal((await far.manifest('by-skopeo', String(at))).digest, release.digest)
  }
  await exec('crane', ['push', 'layout', `${far.host}/by-crane:layout`], { cwd })
  assert.equal((await far.manifest('by-crane', 'layout')).digest, release.digest)

  await exec('crane', ['validate', '--tarball', 'd.tar'], { cwd })
  await exec('crane', ['push', 'd.tar', `${far.host}/by-crane:docker`], { cwd })
  await skopeoCopy(cwd, `docker-archive:d.tar:${multi}`, `docker://${far.host}/by-skopeo:docker`)
  for (const repository of ['by-crane', 'by-skopeo'])
    assert.equal((await far.manifest(repository, 'docker')).json.config.digest, amd64.config.digest)
})

test('skopeo takes its platform from a sparse layout', async () => {
  const cwd = tempDir()
  succeeds(await runCli(['copy', multi, '--platform', 'linux/arm64', '-t', 'oci:sparse'], { cwd }))
  await skopeoCopy(cwd, '--override-arch=arm64', 'oci:sparse:1', `docker://${far.host}/sparse:1`)
  assert.equal((await far.manifest('sparse', '1')).digest, arm64.digest)
})

test("zstd's own tool and we understand each other, also over several frames", async () => {
  const cwd = tempDir()
  const plain = image('linux/amd64', {
    layers: [layer({ 'words.txt': 'again\n'.repeat(400_000) }, { compression: 'none' })],
  })
  succeeds(await runCli(['copy', await near.seed('plain', plain, '1'), '-t', './a.tar', '-t', './a.tar.zst'], { cwd }))
  const archive = readFileSync(join(cwd, 'a.tar'))
  const zstd = async (stdin, ...flags) => (await exec('zstd', ['-c', ...flags], { stdin, encoding: 'buffer' })).stdout
  assert.equal(digestOf(await zstd(readFileSync(join(cwd, 'a.tar.zst')), '-d')), digestOf(archive))
  const skippable = Buffer.from('502a4d18020000000000', 'hex')
  const frames = [
    skippable,
    await zstd(archive.subarray(0, 5), '--stream-size=5'),
    await zstd(archive.subarray(5, 9000), '-19'),
    skippable,
    await zstd(archive.subarray(9000), '--no-check'),
  ]
  writeFileSync(join(cwd, 'b'), Buffer.concat(frames))
  assert.equal((await outputsOf(['copy', './b', '-t', 'oci:out'], { cwd })).digest, plain.digest)
})
