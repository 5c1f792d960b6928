// Whole real root file systems start, and get no finding. With the modules of another CPU they do not, and get one.
import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { blob, image, layer, mediaTypes, writeLayout } from '../support/images.js'
import { runInChroot } from '../support/real/chroot.js'
import { debianFolder } from '../support/real/debian.js'
import { CPUS, fileIn } from '../support/real/small-roots.js'
import { runCli, tempDir } from '../support/run.js'
import { exec } from '../support/tools.js'

const PYTHON = ['python3', '-c', 'import yaml._yaml, markupsafe._speedups; print("started")']
const nodeFor = (architecture) => {
  const addons = ['re2', 'iconv'].map(
    (name) => `require("/usr/lib/${CPUS[architecture].triplet}/nodejs/${name}/build/Release/${name}.node")`,
  )
  return ['node', '-e', `${addons.join('; ')}; console.log("started")`]
}
const DART = ['/opt/sass/dart', '/opt/sass/sass.snapshot', '--version']

async function layerOf(folder, ...args) {
  const { stdout } = await exec('tar', ['-c', '--owner=0', '--group=0', '-C', folder, ...args], { encoding: 'buffer' })
  return { ...blob(stdout, mediaTypes.ociTar), tar: stdout }
}

/** Whether it starts, and the findings of `check` as "level rule: message". */
async function startAndCheck(architecture, layers, cmd, ...flags) {
  const { platform, qemu } = CPUS[architecture]
  const layout = writeLayout(tempDir(), [image(platform, { layers, cmd })])
  const { stdout } = await runCli(['check', `oci:${layout}`, '--json', ...flags])
  const run = await runInChroot(Buffer.concat(layers.map(({ tar }) => tar)), cmd, { qemu })
  const findings = JSON.parse(stdout).findings.map(({ level, rule, message }) => `${level} ${rule}: ${message}`)
  return { ...run, findings }
}

for (const architecture of ['amd64', 'arm64']) {
  test(`Debian for ${architecture}, with Python and Node: every program in it can start`, async () => {
    const folder = await debianFolder(architecture)
    const layers = [await layerOf(folder, '.')]
    const isBinary = (path) => readFileSync(join(folder, path)).readUInt32BE() === 0x7f454c46
    const programs = ['/usr/bin', '/usr/sbin']
      .flatMap((bin) =>
        readdirSync(join(folder, bin), { withFileTypes: true }).map((each) => each.isFile() && `${bin}/${each.name}`),
      )
      .filter((path) => path && isBinary(path))
    assert.ok(programs.length > 200)
    for (const cmd of [PYTHON, nodeFor(architecture)]) {
      const { output, findings } = await startAndCheck(architecture, layers, cmd, '--require-programs', programs.join())
      assert.deepEqual([output, findings], ['started\n', []])
    }
  })

  test(`musl for ${architecture}, with a program that was built on Alpine`, async () => {
    const folder = await debianFolder(architecture)
    const packaged = `../../.tools/musl/node_modules/sass-embedded-linux-musl-${architecture.replace('amd', 'x')}/dart-sass/src/`
    const sass = ['dart', 'sass.snapshot'].map((name) => [
      `opt/sass/${name}`,
      readFileSync(fileURLToPath(new URL(packaged + name, import.meta.url))),
    ])
    const loader = `/lib/ld-musl-${CPUS[architecture].musl}.so.1`
    const sound = await startAndCheck(architecture, [layer([[loader.slice(1), fileIn(folder, loader)], ...sass])], DART)
    assert.deepEqual([sound.succeeded, sound.findings], [true, []], sound.output)
    const onGlibc = await startAndCheck(
      architecture,
      [await layerOf(folder, '--exclude=*musl*', '.'), layer(sass)],
      ['sh', '-c', DART.join(' ')],
    )
    assert.equal(onGlibc.succeeded, false)
    assert.match(onGlibc.findings.join(), /^error cannot-start: .*needs the dynamic loader "\/lib\/ld-musl/s)
  })
}

test('the modules of amd64 in an image for arm64', async () => {
  const [own, other] = [await debianFolder('arm64'), await debianFolder('amd64')]
  const base = await layerOf(own, '--exclude=*.node', '--exclude=./usr/lib/python3/dist-packages', '.')
  const python = await layerOf(other, './usr/lib/python3/dist-packages')
  const addons = await layerOf(
    other,
    '--transform=s/x86_64-linux-gnu/aarch64-linux-gnu/',
    './usr/lib/x86_64-linux-gnu/nodejs',
  )
  const withAddons = await startAndCheck('arm64', [base, addons], nodeFor('arm64'))
  assert.equal(withAddons.succeeded, false)
  assert.match(withAddons.findings.join(), /^error wrong-binary: .*Node addon.*iconv\.node.*re2\.node/s)
  // These two packages do without their extension modules.
  const withModules = await startAndCheck('arm64', [base, python], ['python3', '-c', 'import yaml, markupsafe'])
  assert.equal(withModules.succeeded, true, withModules.output)
  assert.match(withModules.findings.join(), /^warning wrong-binary: .*Python extension module.*_speedups.*_yaml/s)
})

test('what real Node and Python are told to run', async () => {
  const base = await layerOf(await debianFolder('amd64'), '.')
  const files = {
    'srv/main.js': "require('./lib')",
    'srv/lib/index.js': '1',
    'srv/other.js': "require('./absent')",
    'shop/__main__.py': '1',
  }
  const lines = [
    'node srv/main',
    'node srv/lib',
    'node srv',
    'node srv/other.js',
    'python3 -m shop',
    'python3 -m json.tool -h',
    'python3 -m srv',
    'python3 shop',
    'python3 main.py',
  ]
  for (const line of lines) {
    const { succeeded, findings, output } = await startAndCheck('amd64', [base, layer(files)], line.split(' '))
    assert.equal(findings.length === 0, succeeded, `${line}: ${output} ${findings}`)
  }
})
