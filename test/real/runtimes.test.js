import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { after, before, test } from 'node:test'
import { attestation, image, index, layer, referrer } from '../support/images.js'
import { startRuntimes } from '../support/real/runtimes.js'
import { startRealRegistry } from '../support/real.js'
import { runCli, succeeds, tempDir, tempFile } from '../support/run.js'
import { exec, node24, tool } from '../support/tools.js'

const here = process.arch === 'x64' ? 'amd64' : process.arch
const other = image(here === 'amd64' ? 'linux/arm64' : 'linux/amd64')
const source = `#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int count, char **words) {
  char folder[64];
  printf("%s %s %d %s\\n", words[count - 1], getenv("GREETING"), getuid(), getcwd(folder, sizeof folder));
}`
const config = ['USER 1234', 'ENV GREETING="hello, world"', 'WORKDIR /data', 'CMD ["argument"]']
const printed = 'argument hello, world 1234 /data\n'

let started
let registry
let program
const at = (name) => `${registry.host}/${name}`
const stitch = async (...args) => succeeds(await runCli(args)).stdout.trim()

before(async () => {
  ;[started, registry] = await Promise.all([startRuntimes(), startRealRegistry('distribution2')])
  program = join(tempDir(), 'app')
  await exec('gcc', ['-static', '-O1', '-o', program, tempFile('app.c', source)], { env: { PATH: process.env.PATH } })
})
after(() => Promise.all([started?.stop(), registry?.close()]))

/** Publishes an image of this machine's CPU that no runtime has seen yet, and gives its manifest as content. */
async function built(name, ...flags) {
  const settings = [...config, `LABEL name=${name}`].flatMap((line) => ['--config', line])
  await stitch(
    'build',
    '--file',
    `${program}:/app`,
    '--entrypoint',
    '/app',
    '--platform',
    `linux/${here}`,
    ...settings,
    ...flags,
    '-t',
    at(`${name}:built`),
  )
  const [{ platform, ...descriptor }] = (await registry.manifest(name, 'built')).json.manifests
  return { descriptor, digest: descriptor.digest, platform, reference: `${at(name)}@${descriptor.digest}` }
}

function inEveryRuntime(title, prepare, { except } = {}) {
  test(title, async (t) => {
    const { reference, archive } = await prepare()
    for (const [name, runtime] of Object.entries(started.runtimes)) {
      if (name === except) continue
      await t.test(name, async () => {
        await (archive ? runtime.load(archive) : runtime.pull(reference))
        assert.equal(await runtime.run(reference), printed)
      })
    }
  })
}

inEveryRuntime('what build publishes runs, with its config', async () => {
  await built('plain')
  return { reference: at('plain:built') }
})

inEveryRuntime('what create publishes runs, beside an attestation, a zstd twin and a SOCI index', async () => {
  const own = await built('whole')
  const folder = tempDir()
  await exec('skopeo', [
    'copy',
    '--src-tls-verify=false',
    '--dest-decompress',
    `docker://${own.reference}`,
    `dir:${folder}/plain`,
  ])
  await exec('skopeo', ['copy', '--dest-compress-format=zstd', `dir:${folder}/plain`, `oci:${folder}/zstd:1`])
  const artifactType = 'application/vnd.amazon.soci.index.v2+json'
  const soci = { content: referrer(undefined, { artifactType }), platform: own.platform, artifactType }
  const sources = [
    `oci:${folder}/zstd:1`,
    await registry.seed('parts', index([soci, other, attestation(other, { style: 'artifact' })]), '1'),
    own.reference,
  ]
  await stitch('create', ...sources, '--verify', '-t', at('whole:1'))
  assert.equal((await registry.manifest('whole', '1')).json.manifests.length, 5)
  return { reference: at('whole:1') }
})

for (const [name, format, attach] of [
  ['bare', 'oci-archive', async () => {}],
  ['sbom', 'oci-archive', (own) => registry.seed('sbom', referrer(own))],
  ['saved', 'docker-archive', (own) => registry.seed('saved', referrer(own))],
  ['signed', 'oci-archive', signWithCosign],
]) {
  inEveryRuntime(`${format}: loads and runs: ${name}`, async () => {
    const own = await built(name)
    await attach(own)
    const [archive, reference] = [join(tempDir(), 'app.tar'), at(`${name}:loaded`)]
    await stitch(
      'create',
      own.reference,
      await registry.seed('other', other),
      '-t',
      `${format}:${archive}:${reference}`,
    )
    const { report } = JSON.parse(await stitch('inspect', `${format}:${archive}`, '--json'))
    assert.equal(report.images[0].manifests.flatMap(({ referrers }) => referrers).length, name === 'bare' ? 0 : 1)
    return { reference, archive }
  })
}

for (const [compression, except] of [['gzip:2'], ['zstd', 'Docker']]) {
  const codec = compression.split(':')[0]
  // Docker reads zstd only from version 23 on.
  inEveryRuntime(
    `a tarball of many blocks runs with compression: ${compression}`,
    async () => {
      const [own, tarball] = [await built(codec, '--file', `${tool('crane')}:/${codec}`), join(tempDir(), 'saved.tar')]
      await exec('skopeo', ['copy', '--src-tls-verify=false', `docker://${own.reference}`, `docker-archive:${tarball}`])
      const reference = at(`${codec}:1`)
      succeeds(await runCli(['create', tarball, '--compression', compression, '-t', reference], { node: node24() }))
      const [{ digest }] = (await registry.manifest(codec, '1')).json.manifests
      const { layers } = (await registry.manifest(codec, digest)).json
      assert.notEqual(digest, own.digest)
      assert.ok(
        layers.every(({ mediaType }) => mediaType.endsWith(`+${codec}`)) && layers.some(({ size }) => size > 2 ** 22),
      )
      return { reference }
    },
    { except },
  )
}

async function signWithCosign({ reference }) {
  const options = { cwd: tempDir(), env: { COSIGN_PASSWORD: '' } }
  await exec('cosign', ['generate-key-pair'], options)
  const older = ['--new-bundle-format=false', '--use-signing-config=false', '--tlog-upload=false']
  await exec('cosign', ['sign', '--yes', '--key', 'cosign.key', '--allow-http-registry', ...older, reference], options)
}

test('who may start a file: an error where no runtime starts it, and a warning where only some do', async (t) => {
  const content = readFileSync(program)
  const script = '#!/interpreter\n'
  const closed = { 'home/': { directory: true, mode: 0o700 }, app: { symlink: 'home/app' } }
  const cases = {
    'mode 755': { app: content },
    'mode 744': { app: { content, mode: 0o744 } },
    'mode 700': { app: { content, mode: 0o700 } },
    'mode 644': { app: { content, mode: 0o644 } },
    'a closed folder': { ...closed, 'home/app': content },
    'a script of mode 744': { interpreter: content, app: { content: script, mode: 0o744 } },
    'an owner in a PAX record': { app: { content, mode: 0o700, owner: [3_000_000, 0] } },
  }
  for (const [place, [name, files]] of Object.entries(cases).entries()) {
    await t.test(name, async () => {
      const user = name.includes('PAX') ? '3000000' : '1234'
      const made = image(`linux/${here}`, {
        layers: [layer(files)],
        entrypoint: ['/app'],
        user,
        env: ['GREETING=hello'],
      })
      const reference = await registry.seed('modes', made, `case${place}`)
      const starts = []
      for (const runtime of Object.values(started.runtimes)) {
        await runtime.pull(reference)
        starts.push(
          await runtime.run(reference).then(
            () => true,
            () => false,
          ),
        )
      }
      const [finding] = JSON.parse((await runCli(['check', reference, '--json'])).stdout).findings
      assert.equal(
        finding?.level,
        starts.every(Boolean) ? undefined : starts.some(Boolean) ? 'warning' : 'error',
        String(starts),
      )
    })
  }
})
