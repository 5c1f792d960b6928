import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { archiveOf, blobPath, catalogueFiles, FULL_NAME, layoutFiles, NAME, outputsOf } from '../support/files.js'
import { attested, image, index, layer, referrer, tar, writeLayout } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir, tempFile } from '../support/run.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]
const planned = (...args) => outputsOf(['create', '--dry-run', ...args])
const digestsOf = ({ manifests }) => manifests.map(({ digest }) => digest)

test('archives that a matrix hands over give the index that pushed images give', async (t) => {
  const registry = await registryFor(t)
  const cwd = tempDir()
  const exported = {
    annotations: { [NAME]: 'ci', [FULL_NAME]: 'docker.io/library/app:ci', 'org.opencontainers.image.created': '2026' },
    artifactType: 'application/vnd.oci.image.config.v1+json',
  }
  mkdirSync(join(cwd, 'built (1)'))
  writeFileSync(
    join(cwd, 'built (1)/amd64.tar'),
    tar(catalogueFiles([[amd64, { ...exported, platform: amd64.platform }]])),
  )
  writeFileSync(join(cwd, 'built (1)/arm64.tar'), gzipSync(tar(layoutFiles([attested(arm64)]))))
  const { outputs } = succeeds(
    await runAction({ images: './built (1)/*.tar', tags: `${registry.host}/app:1` }, { cwd }),
  )

  const pushed = await planned(registry.seed('build', amd64, 'a'), registry.seed('build', attested(arm64), 'b'))
  assert.equal(outputs.digest, pushed.digest)
  assert.equal(registry.manifest('app', '1').digest, pushed.digest)
  assert.deepEqual(registry.missingBelow('app', '1'), [])
})

test('entries may come in any order, after ./, as links, and behind large ones', async () => {
  const big = image('linux/amd64', { layers: [layer({ size: 700_000 }), layer({ size: 600_001, seed: 1 })] })
  const { [blobPath(big.config)]: config, [blobPath(big)]: manifest, ...rest } = layoutFiles([big])
  const entries = Object.entries({
    ...rest,
    [blobPath(big.config)]: { symlink: '../../store/config' },
    [blobPath(big)]: { link: './real/manifest' },
    store: { symlink: 'real' },
    'real/config': config,
    'real/manifest': manifest,
  })
  const path = archiveOf([
    ['index.json', 'replaced by the later one'],
    ...entries.reverse().map(([name, file]) => [`./${name}`, file]),
  ])
  assert.equal((await outputsOf(['copy', path, '-t', `oci:${tempDir()}`])).digest, big.digest)
})

test('a name is a tag, a whole reference, or what Docker would take for it', async () => {
  const named = (name, fullName) => ({ annotations: { [NAME]: name, [FULL_NAME]: fullName } })
  const path = archiveOf(
    catalogueFiles([
      [amd64, named('latest', 'docker.io/library/app:latest')],
      [arm64, named('latest', 'ghcr.io/acme/db:latest')],
      [index([arm64]), named('ghcr.io/acme/db:2')],
    ]),
  )
  const digestAt = async (suffix) => (await outputsOf(['inspect', `oci-archive:${path}${suffix}`])).digest
  assert.equal(await digestAt(':app'), amd64.digest)
  assert.equal(await digestAt(':ghcr.io/acme/db:latest'), arm64.digest)
  assert.equal(await digestAt(':2'), index([arm64]).digest)
  fails(
    await runCli(['inspect', `oci-archive:${path}:latest`]),
    /ambiguous.*\n.*library\/app:latest\n.*acme\/db:latest/,
  )
  fails(await runCli(['inspect', `oci-archive:${path}:3`]), /no image named "3". It has:\n.*app:latest/)
})

test('a digest finds a manifest inside an index', async () => {
  const folder = writeLayout(tempDir(), [index([amd64, arm64])])
  assert.deepEqual((await planned(`ocidir://${folder}@${arm64.digest}`)).platforms, ['linux/arm64'])
  fails(await runCli(['inspect', `oci:${folder}@${image('linux/386').digest}`]), /does not hold sha256:.* It lists/)
})

test('with no name, every distinct image counts, and no referrer', async () => {
  const signature = image('linux/amd64', { seed: 'signature' })
  const path = archiveOf(
    catalogueFiles([
      [amd64, { annotations: { [NAME]: 'amd64' } }],
      [amd64, { annotations: { [NAME]: 'latest' } }],
      [index([arm64]), {}],
      [arm64, {}],
      [referrer(amd64), { annotations: { [NAME]: 'sbom' } }],
      [image('linux/386'), { annotations: { 'io.containerd.manifest.subject': amd64.digest } }],
      [signature, { annotations: { [NAME]: `${amd64.digest.replace(':', '-')}.sig` } }],
    ]),
  )
  assert.deepEqual(digestsOf(await planned(path)), [amd64.digest, arm64.digest])
  assert.equal((await outputsOf(['inspect', path])).report.images.length, 2)
})

test('names that are versions are ambiguous, and are listed', async () => {
  const folder = writeLayout(tempDir(), { 1.1: amd64, 1.2: image('linux/amd64', { seed: 2 }), arm: arm64 })
  const result = fails(
    await runCli(['create', '--dry-run', folder]),
    /ambiguous.*linux\/amd64.*\n {2}1\.1\n {2}1\.2\n {2}arm\n/,
  )
  assert.equal(result.code, 2)
  assert.deepEqual(digestsOf(await planned(`oci:${folder}:1.1`, `oci:${folder}:arm`)), [amd64.digest, arm64.digest])
})

test('** finds layouts at any depth, and takes none of their blobs for a digest file', async () => {
  const cwd = tempDir()
  writeLayout(join(cwd, 'out/a/deep'), [amd64])
  writeFileSync(join(cwd, 'out/arm.tar'), tar(layoutFiles([arm64])))
  const outputs = await outputsOf(['create', '--dry-run', './out/**'], { cwd })
  assert.deepEqual(digestsOf(outputs), [amd64.digest, arm64.digest])
})

test('digest files and the metadata of buildx and bake name images in the target repository', async (t) => {
  const registry = await registryFor(t)
  for (const each of [amd64, arm64]) registry.seed('app', each)
  const metadata = ({ digest }) => ({ 'containerimage.digest': digest, 'image.name': '127.0.0.1:1/elsewhere:1' })
  const folder = tempDir()
  for (const { digest } of [amd64, arm64]) writeFileSync(join(folder, digest.slice(7)), '')
  const utf16 = (json) => Buffer.from(`\ufeff${JSON.stringify(json)}\r\n`, 'utf16le')
  for (const paths of [
    [folder],
    [`${folder}/*`],
    [tempFile('a.json', utf16(metadata(amd64))), tempFile('digest.txt', `app@${arm64.digest}\r\n`)],
    [tempFile('bake.json', JSON.stringify({ a: metadata(amd64), b: metadata(arm64), 'buildx.build.warnings': [] }))],
  ]) {
    const outputs = await planned(...paths, '--repository', `${registry.host}/app`)
    assert.deepEqual(digestsOf(outputs), [amd64.digest, arm64.digest])
  }
})

test('`ignore-missing` passes over a file that is absent, and not one that is broken', async () => {
  const whole = archiveOf(layoutFiles([amd64]))
  assert.deepEqual((await planned(whole, './absent.tar', './none/*.tar', '--ignore-missing')).platforms, [
    'linux/amd64',
  ])
  const hollow = archiveOf({ 'index.json': layoutFiles([arm64])['index.json'] })
  fails(await runCli(['create', '--dry-run', '--ignore-missing', whole, hollow]), /incomplete: its manifest/)
})
