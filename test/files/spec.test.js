import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import fc from 'fast-check'
import { causesOf } from '../../src/base/errors.ts'
import { applySpec } from '../../src/options/spec/apply.ts'
import { outputsOf } from '../support/files.js'
import { attested, image } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runAction, runCli, succeeds, tempDir, tempFile } from '../support/run.js'

const specFor = (host) => `
image: ${host}/app:1.10.0
tags: [1.10, latest]
annotations:
  org.opencontainers.image.version: 1.10
  note: Grüße
manifests:
  - image: ${host}/app:amd64
    platform: &linux
      architecture: amd64
      os: linux
      features: [sse]
  -
    image: ${host}/app:armv6
    platform:
      <<: *linux
      architecture: arm
      variant: v6
  - image: ${host}/app:windows
    platform:
      variant:
      osversion: 10.0.20348.10
      osfeatures: [win32k]
anotations: {}
`

async function seeded(t, options) {
  const registry = await registryFor(t, options)
  registry.seed('app', attested(image('linux/amd64')), 'amd64')
  registry.seed('app', image('linux/arm'), 'armv6')
  registry.seed('app', image('windows/amd64'), 'windows')
  return registry
}

test('a spec gives the sources, platforms, tags and annotations, all as text, and unknown keys warn with their line', async (t) => {
  const registry = await seeded(t)
  const { outputs, warnings } = succeeds(await runAction({ spec: tempFile('spec.yml', specFor(registry.host)) }))
  for (const tag of ['1.10.0', '1.10', 'latest']) assert.equal(registry.manifest('app', tag).digest, outputs.digest)
  assert.equal(outputs.platforms, 'linux/amd64,linux/arm/v6,windows(10.0.20348.10+win32k)/amd64')
  assert.deepEqual(JSON.parse(outputs.index).annotations, { note: 'Grüße', 'org.opencontainers.image.version': '1.10' })
  assert.match(warnings.join('\n'), /spec.yml, line 24: the key "anotations" is not known/)
  assert.match(warnings.join('\n'), /spec.yml, line 12: the key "features" is not known/)
})

test('a spec and a Docker config mean the same with a BOM, as UTF-16 and with CRLF', async (t) => {
  const registry = await seeded(t, { auth: 'basic' })
  const { username, password } = registry.credentials
  const config = JSON.stringify({ auths: { [registry.host]: { auth: btoa(`${username}:${password}`) } } }, null, 2)
  const digests = new Set()
  for (const save of [
    (text) => text,
    (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
    (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  ]) {
    const cwd = tempDir()
    writeFileSync(join(cwd, 'config.json'), save(config))
    writeFileSync(join(cwd, 'spec.yml'), save(specFor(registry.host)))
    digests.add((await outputsOf(['create', '--spec', 'spec.yml'], { cwd, env: { DOCKER_CONFIG: cwd } })).digest)
  }
  assert.deepEqual([...digests], [registry.manifest('app', 'latest').digest])
})

test("manifest-tool's templates work in `images`", async (t) => {
  const registry = await seeded(t)
  const outputs = await outputsOf([
    'create',
    `${registry.host}/app:ARCHVARIANT`,
    '--platform',
    'linux/amd64,linux/arm/v6',
    '--dry-run',
  ])
  assert.deepEqual(outputs.platforms, ['linux/amd64', 'linux/arm/v6'])
})

test('a faulty spec is refused with the line of the fault', async () => {
  const [target, source] = ['image: 127.0.0.1:1/app:1\n', 'manifests:\n  - image: 127.0.0.1:1/app:a\n']
  for (const [text, message] of [
    ['', /the spec must be a mapping/],
    [target, /`manifests` is missing/],
    [`${target}${source}  - platform: {os: linux}\n`, /line 4: `image` is missing/],
    [`${target}${source}    platform: linux/amd64\n`, /line 4: `platform` must be a mapping/],
    [`${target}${source}  - image: 127.0.0.1:1/app\n`, /line 4: .* neither a tag nor a digest/],
    [`${target}${source}tags:\n  - a\n  - b/c\n`, /line 6: "b\/c" is not a tag/],
    [`${target}${source}${target}`, /line 4: Map keys must be unique/],
    [`${target}${source}---\n${target}`, /line 4: a second document/],
  ])
    assert.equal(fails(await runCli(['create', '--spec', tempFile('spec.yml', text)]), message).code, 2)
  fails(await runCli(['create', '--spec', 'absent.yml']), /absent.yml does not exist/)
  fails(await runCli(['create', '--spec', 'spec.yml', '-t', '1']), /`spec` and `tags` cannot both be set/)
})

test('any edit of a spec is read, or refused with a reason', async () => {
  const [cwd, sample] = [tempDir(), specFor('127.0.0.1:1')]
  const pieces = fc.constantFrom('', '\n', ': ', '- ', '[', '{', '*x', '&x ', '!!', '"', '\t', '<<: ', '~', '? ', '|')
  await fc.assert(
    fc.asyncProperty(fc.nat(sample.length), fc.nat(30), pieces, async (at, length, piece) => {
      writeFileSync(join(cwd, 'spec.yml'), sample.slice(0, at) + piece + sample.slice(at + length))
      await applySpec('spec.yml', { images: [], tags: [], annotations: [] }, { cwd, log: { warning() {} } }).then(
        ({ images, tags }) => assert.ok(images.length > 0 && tags.length > 0),
        (error) => assert.deepEqual([...new Set(causesOf(error).map(({ code }) => code))], ['usage'], error.stack),
      )
    }),
    { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) },
  )
})
