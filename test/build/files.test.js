import assert from 'node:assert/strict'
import { chmodSync, readdirSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { gunzipSync } from 'node:zlib'
import { digestOf, elf, foreignLayer, image, layer, mediaTypes, pe } from '../support/images.js'
import { seededBytes } from '../support/random.js'
import { fails, runAction, succeeds, tempDir } from '../support/run.js'
import { baseImage, folderOf, scene } from './scene.js'

const binaries = { 'dist/app-amd64': elf('amd64'), 'dist/app-arm64': elf('arm64'), 'dist/app-arm-v7': elf('arm') }
const app = ['--file', 'dist/app-{arch}{-variant}:/usr/local/bin/app', '--entrypoint', '/usr/local/bin/app']

test('the action puts each binary on its base, whose layers are mounted', async (t) => {
  const { registry, base, baseContent, cwd, pull } = await scene(t, binaries)
  const inputs = {
    command: 'build',
    base,
    files: 'dist/app-{arch}{-variant}:/usr/local/bin/app',
    entrypoint: '["/usr/local/bin/app", "--listen", "{os}"]',
    platforms: 'all',
    tags: `${registry.host}/app:1`,
  }
  const scratch = tempDir()
  const { outputs, summary } = succeeds(await runAction(inputs, { cwd, env: { RUNNER_TEMP: scratch } }))
  assert.equal(outputs.platforms, 'linux/amd64,linux/arm/v7,linux/arm64/v8')
  assert.match(summary, /Published/)
  assert.deepEqual(readdirSync(scratch), [])
  assert.deepEqual(registry.missingBelow('app', '1'), [])
  const { manifest, config, top, blobs } = await pull('arm64')
  const original = baseContent.children[2]
  assert.deepEqual(manifest.annotations, {
    'org.opencontainers.image.base.digest': original.digest,
    'org.opencontainers.image.base.name': base,
  })
  const created = '1970-01-01T00:00:00Z'
  assert.deepEqual(config, {
    ...original.platform,
    created,
    config: { Entrypoint: ['/usr/local/bin/app', '--listen', '{os}'], Env: ['PATH=/usr/bin:/bin', 'LANG=C'] },
    rootfs: { type: 'layers', diff_ids: blobs.map((bytes) => digestOf(gunzipSync(bytes))) },
    history: [...original.config.json.history, { created, created_by: 'oci-stitch build', comment: 'files' }],
  })
  assert.deepEqual(Object.keys(top), ['usr/local/bin/app'])
  assert.deepEqual(top['usr/local/bin/app'].content, elf('arm64'))
  assert.equal(top['usr/local/bin/app'].mode, 0o755)
  const baseLayers = baseContent.children.map(({ layers }) => layers[0].digest)
  const downloads = registry.requests.filter(({ method, kind }) => method === 'GET' && kind === 'blob')
  assert.ok(downloads.length > 0 && !downloads.some(({ reference }) => baseLayers.includes(reference)))
})

test('a folder keeps its links, long names and executable bits, and nothing else of this machine', async (t) => {
  const long = `${'deep/'.repeat(40)}${'n'.repeat(120)}`
  const files = {
    'site/b.txt': { content: 'b', mode: 0o600 },
    'site/a.sh': { content: '#!/bin/sh\n', mode: 0o700 },
    'site/big': seededBytes(700_000, 1),
    'site/empty': { directory: true },
    'site/grüße 日本.txt': '',
    'site/far': { symlink: long },
    'site/out': { symlink: '/etc/hosts' },
    [`site/${long}`]: 'long',
    named: { symlink: 'site/b.txt' },
  }
  const { build, pull } = await scene(t, files)
  const args = ['--file', 'site:/srv/www', '--file', 'named:/etc/', '--file', 'site/*.txt:/opt/texts/']
  succeeds(await build(args, { env: { SOURCE_DATE_EPOCH: '1700000000' } }))
  const { top, config } = await pull()
  const seen = (name) => [top[name].type, top[name].mode, top[name].linkname ?? top[name].content.toString()]
  assert.deepEqual(seen('srv/www/a.sh'), ['file', 0o755, '#!/bin/sh\n'])
  assert.deepEqual(seen('srv/www/b.txt'), ['file', 0o644, 'b'])
  assert.deepEqual(seen('srv/www/empty/'), ['directory', 0o755, ''])
  assert.deepEqual(seen('srv/www/far'), ['symlink', 0o777, long])
  assert.deepEqual(seen('srv/www/out'), ['symlink', 0o777, '/etc/hosts'])
  assert.deepEqual(seen(`srv/www/${long}`), ['file', 0o644, 'long'])
  assert.deepEqual(seen('etc/named'), ['file', 0o644, 'b'])
  assert.deepEqual(seen('opt/texts/grüße 日本.txt'), ['file', 0o644, ''])
  assert.deepEqual(top['srv/www/big'].content, files['site/big'])
  assert.deepEqual(Object.keys(top), Object.keys(top).sort())
  for (const { uid, gid, mtime } of Object.values(top)) assert.deepEqual([uid, gid, +mtime], [0, 0, 1_700_000_000_000])
  assert.equal(config.created, '2023-11-14T22:13:20Z')
  assert.deepEqual(config.config.Cmd, ['/bin/sh'])
})

test('another checkout gives the same digest, and the layer is pinned', async (t) => {
  const files = { ...binaries, 'etc/a': 'a', 'etc/b/c': 'c' }
  const { run, registry, pull } = await scene(t, files)
  const other = folderOf(Object.fromEntries(Object.entries(files).reverse()))
  chmodSync(join(other, 'etc/a'), 0o664)
  utimesSync(join(other, 'etc/a'), 5, 5)
  const args = ['build', '--platform', 'linux/amd64', '-t', `${registry.host}/app:1`, '--file', 'etc:/etc/app', ...app]
  const [first, second] = [await run(args), await run(args, { cwd: other, env: { TZ: 'Asia/Tokyo' } })].map(succeeds)
  assert.equal(first.stdout, second.stdout)
  const { config, manifest, top } = await pull()
  assert.deepEqual(config.rootfs.diff_ids, ['sha256:b5d4b34c9f9d7142369591561ef94d45b3db6d3f63c7d0603171e0764af9fda1'])
  assert.equal(manifest.annotations, undefined)
  assert.ok(top['usr/'] && top['usr/local/bin/'], 'scratch has no folders of its own')
})

test('a target inside an added folder does not go into the next build', async (t) => {
  const { run, base } = await scene(t, { 'a.txt': 'a' })
  const args = ['build', '--base', base, '--file', '.:/srv', '-t', 'oci:out:v1', '-t', 'oci-archive:out.tar']
  assert.equal(succeeds(await run(args)).stdout, succeeds(await run(args)).stdout)
})

test('a layout serves as the base, and its path stays out of the image', async (t) => {
  const { run, base, registry, pull } = await scene(t, binaries)
  succeeds(await run(['create', base, '-t', 'oci:base']))
  succeeds(await run(['build', '--base', 'oci:base', '-t', `${registry.host}/app:1`, ...app]))
  assert.deepEqual(Object.keys((await pull()).manifest.annotations), ['org.opencontainers.image.base.digest'])
  assert.deepEqual(registry.missingBelow('app', '1'), [])
})

test("files follow the base's links, and its folders keep their modes", async (t) => {
  const layers = [
    layer({ 'bin/': { directory: true }, 'usr/bin/': { directory: true }, sbin: { symlink: 'usr/bin' } }),
    layer({ bin: { symlink: 'usr/bin' }, './tmp/': { directory: true, mode: 0o1777 }, '.wh.sbin': '' }),
  ]
  const files = { ...binaries, 'root/tmp/seed': 'x', 'root/sbin/tool': 'y' }
  const { build, pull } = await scene(t, files, baseImage('linux/amd64', { layers }))
  succeeds(await build(['--file', 'dist/app-amd64:/bin/app', '--file', 'root:/', '--entrypoint', 'app']))
  const { top } = await pull()
  assert.deepEqual(Object.keys(top), ['sbin/', 'sbin/tool', 'tmp/', 'tmp/seed', 'usr/bin/', 'usr/bin/app'])
  assert.deepEqual([top['tmp/'].mode, top['usr/bin/app'].mode], [0o1777, 0o755])
})

test('a Docker base gives OCI types, or Docker types on request', async (t) => {
  const labels = { kept: 'yes', 'org.opencontainers.image.base.name': 'older' }
  const base = baseImage('linux/amd64', { docker: true, labels, config: { history: undefined } })
  const { build, pull } = await scene(t, binaries, base)
  const typesIn = ({ root, manifest }) =>
    [root, manifest, manifest.config, ...manifest.layers].map(({ mediaType }) => mediaType)
  const { ociIndex, ociManifest, ociConfig, ociLayer, dockerList, dockerManifest, dockerConfig, dockerLayer } =
    mediaTypes
  assert.doesNotMatch(succeeds(await build(app)).stderr, /warning/)
  const built = await pull()
  assert.deepEqual(typesIn(built), [ociIndex, ociManifest, ociConfig, ociLayer, ociLayer])
  assert.deepEqual(built.config.config.Labels, { kept: 'yes' })
  assert.equal(built.config.history.length, 2)
  succeeds(await build([...app, '--format', 'docker']))
  assert.deepEqual(typesIn(await pull()), [dockerList, dockerManifest, dockerConfig, dockerLayer, dockerLayer])
})

test('a Windows layer has Files and Hives, and foreign layers stay where they are', async (t) => {
  const base = image('windows(10.0.20348.1)/amd64', { docker: true, layers: [foreignLayer()] })
  const { build, pull } = await scene(t, { 'app.exe': pe('amd64'), 'two/A': '', 'two/a': '' }, base)
  const args = ['--platform', 'windows/amd64', '--file', 'app.exe:C:\\tools\\', '--entrypoint', 'C:\\tools\\app.exe']
  succeeds(await build(args))
  const { top, entry, manifest } = await pull()
  assert.deepEqual(Object.keys(top), ['Files/', 'Files/tools/', 'Files/tools/app.exe', 'Hives/'])
  assert.ok(top['Files/tools/app.exe'].pax['MSWINDOWS.rawsd'])
  assert.equal(entry.platform['os.version'], '10.0.20348.1')
  assert.deepEqual(manifest.layers[0].urls, base.json.layers[0].urls)
  fails(await build(['--file', 'two:/two']), /claimed by both/)
})

test('wrong calls are refused, and nothing is written', async (t) => {
  const { build, run, registry } = await scene(t, { ...binaries, 'odd/.wh.x': '', a: 'a', b: 'b' })
  const cases = [
    [[], /nothing to build/],
    [['--file', 'a'], /not SOURCE:DESTINATION/],
    [['--file', 'a:etc/a'], /not SOURCE:DESTINATION/],
    [['--file', 'a:/etc/../../a'], /holds "\.\."/],
    [['--file', 'gone-{arch}:/a'], /there is no "gone-amd64"/],
    [['--file', 'a:/x', '--file', 'b:/x'], /"\/x" in the image is claimed by both .*a and .*b/],
    [['--file', 'a:/x/y', '--file', 'b:/x'], /"\/x" in the image is claimed/],
    [['--file', 'a:/x', '--file', 'b:/x/y'], /"\/x" in the image is claimed/],
    [['--file', 'dist/*:/app'], /matches 3 files/],
    [['--file', 'a:/usr/local/bin'], /would replace the folder \/usr\/local\/bin/],
    [['--file', 'odd:/odd'], /marks a deleted file/],
    [[...app, '--platform', 'linux/s390x'], /no image for linux\/s390x. It has:\n.*amd64\n.*arm\/v7\n.*arm64/],
    [[...app, '--platform', 'all,linux/amd64'], /beside others/],
  ]
  await Promise.all(cases.map(async ([args, pattern]) => fails(await build(args), pattern)))
  fails(await build(app, { env: { SOURCE_DATE_EPOCH: '2024-01-01' } }), /SOURCE_DATE_EPOCH/)
  fails(await run(['build', '--dry-run', '--platform', 'all', ...app]), /scratch has none/)
  fails(await run(['create', '--dry-run', '--platform', 'all', `${registry.host}/base:v1`]), /"all" is not a platform/)
  assert.deepEqual(registry.writes(), [])
})

test('under join each job builds the platforms whose files it has', async (t) => {
  const { build, registry } = await scene(t, {})
  const args = [...app, '--platform', 'all', '--join', 'run-1', '--join-wait', '0s', '--json']
  const job = (...names) => build(args, { cwd: folderOf(Object.fromEntries(names.map((n) => [n, binaries[n]]))) })
  fails(await job(), /has no files to build any of these platforms/)
  assert.equal(JSON.parse(succeeds(await job('dist/app-amd64')).stdout).published, false)
  const last = JSON.parse(succeeds(await job('dist/app-arm64', 'dist/app-arm-v7')).stdout)
  assert.equal(registry.manifest('app', '1').digest, last.digest)
  const alone = await build([...app, '--platform', 'all', '--json'], { cwd: folderOf(binaries) })
  assert.equal(JSON.parse(succeeds(alone).stdout).digest, last.digest)
})

test('under append, the platforms that are not built stay', async (t) => {
  const { build, registry } = await scene(t, binaries)
  for (const platform of ['linux/amd64', 'linux/arm64'])
    succeeds(await build([...app, '--append', '--platform', platform]))
  const { manifests } = registry.manifest('app', '1').json
  assert.deepEqual(
    manifests.map(({ platform }) => platform.architecture),
    ['amd64', 'arm64'],
  )
})

test('what may hold a secret warns when a folder brings it along, and not when it is named', async (t) => {
  const files = { 'site/index.html': 'hello', 'site/.git/config': 'token', 'site/api/.env': 'password' }
  const { build } = await scene(t, files)
  const { stderr } = succeeds(await build(['--file', 'site:/srv/www']))
  assert.match(stderr, /may hold secrets.*\n +\/srv\/www\/\.git\n +\/srv\/www\/api\/\.env\n/)
  assert.doesNotMatch(succeeds(await build(['--file', 'site/api/.env:/app/'])).stderr, /secrets/)
})
