import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import { image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { succeeds, tempDir } from '../support/run.js'
import { amd64, arm64, armv6, armv7, assertHolds, digestsIn, digestsOf, findingsOf, scene } from './scene.js'

const hex = ({ digest }) => digest.split(':')[1]

function workspaceWith(...paths) {
  const cwd = tempDir()
  for (const path of paths) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true })
    writeFileSync(join(cwd, path), '')
  }
  return { cwd }
}

test('a source is a tag, a digest, both with the digest winning, or a bare digest in the target', async (t) => {
  const { registry, at, create, sources, pulled } = await scene(t)
  const bare = image('linux/s390x', { algorithm: 'sha512' })
  registry.seed('app', bare)
  sources(armv7)
  const images = [`docker://${at('build:amd64')}`, at(`build@${arm64.digest}`), at(`build:amd64@${armv7.digest}`)]
  succeeds(await create({ images: [...images, bare.digest] }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, armv7, arm64, bare))
})

test('capitals are lowered in a repository, with one notice, and never in a tag', async (t) => {
  const { registry, at, create, pulled } = await scene(t)
  registry.seed('acme/app', amd64, 'RC1-amd64')
  registry.seed('acme/app', arm64, 'RC1-arm64')
  const { notices, outputs } = succeeds(
    await create({
      images: [at('Acme/App:RC1-amd64'), at('Acme/App:RC1-a*')],
      repository: at('ACME/app'),
      tags: 'RC1',
    }),
  )
  assert.deepEqual(digestsIn(pulled('RC1', 'acme/app')), digestsOf(amd64, arm64))
  assert.equal(outputs.tags, at('acme/app:RC1'))
  assert.deepEqual(notices, [`Repository names are lower case, so ${at('acme/app')} is used.`])
})

test('a name with neither tag nor digest never means latest', async (t) => {
  const { registry, at, refuses } = await scene(t)
  registry.seed('build', amd64, 'latest')
  await refuses({ images: at('build') }, /neither a tag nor a digest.*\n.*starts with \.\//)
  await refuses({ tags: at('app') }, /not a tag that can be written/)
})

test('a folder of digests is read at any depth, and other files in it only warn', async (t) => {
  const { registry, create, pulled } = await scene(t)
  for (const each of [amd64, arm64]) registry.seed('app', each)
  const files = [hex(amd64), `again/${hex(amd64)}`, `a/b c/sha256-${hex(arm64)}`, 'notes.txt']
  const workspace = workspaceWith(...files.map((name) => `my digests/${name}`))
  const { warnings } = succeeds(await create({ images: 'digests:my digests' }, workspace))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
  assert.match(warnings.join(), /are ignored:\n {2}notes\.txt$/)
  assert.deepEqual(
    registry
      .writes()
      .map(({ reference }) => reference)
      .sort(),
    ['1.0', ...digestsOf(amd64, arm64).sort()],
  )
})

test('digests of two flavours fail as duplicates, naming both files and the artifact pattern', async (t) => {
  const { registry, refuses } = await scene(t)
  const lite = image('linux/amd64', { seed: 'lite' })
  for (const each of [amd64, lite]) registry.seed('app', each)
  const workspace = workspaceWith(`d/full/${hex(amd64)}`, `d/lite/${hex(lite)}`)
  const { errors } = await refuses({ images: 'digests:d' }, /linux\/amd64 is claimed by two images/, workspace)
  assertHolds(
    errors[0],
    join('d/full', hex(amd64)),
    join('d/lite', hex(lite)),
    'download-artifact',
    'Nothing was pushed.',
  )
})

test("another image's digest is named by its file, with a hint at the artifact pattern", async (t) => {
  const { registry, at, refuses } = await scene(t)
  registry.seed('app', amd64)
  const workspace = workspaceWith(`d/${hex(amd64)}`, `d/${hex(arm64)}`)
  const { errors } = await refuses({ images: 'digests:d' }, /download-artifact/, workspace)
  assertHolds(errors[0], `${join('d', hex(arm64))} names ${arm64.digest}, which is not in ${at('app')}.`)
})

test('every source that names nothing is reported in one run', async (t) => {
  const { at, images, refuses } = await scene(t)
  const absent = ['digests:absent', 'digests:other', 'digests:other/a.txt', at('build:s390x'), at('build:2.*')]
  const { errors } = await refuses({ images: [...images, ...absent] }, /./, workspaceWith('other/a.txt'))
  assert.equal(errors.length, absent.length)
  assertHolds(
    errors.join('\n'),
    'absent does not exist',
    'No file in other is named by a digest, or holds one. It has:\n  a.txt',
    'other/a.txt is a file',
    at('build:s390x'),
    'matches 2.*. It has:\n  amd64\n  arm64',
  )
})

test('a glob takes the matching tags of every page, but no signature and no join slot', async (t) => {
  const { registry, at, create, pulled } = await scene(t, { pageSize: 2 })
  registry.seed('build', armv6, '1.4-armv6')
  registry.seed('build', armv7, '1.4-armv7')
  registry.seed(
    'build',
    image('linux/386'),
    '1x4-386',
    `sha256-${'0'.repeat(64)}.sig`,
    `join-${'0'.repeat(20)}-linux-386`,
  )
  succeeds(await create({ images: [at('build:1.4-*'), at('build:s*'), at('build:j*')], 'ignore-missing': true }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(armv6, armv7))
})

test('a template is filled once for each platform, and takes only that platform from an index', async (t) => {
  const { registry, at, create, pulled } = await scene(t)
  registry.seed('linux-amd64', index([amd64, image('linux/arm/v7', { seed: 'stale' })]), '1.4')
  registry.seed('linux-arm', armv7, '1.4-v7')
  const platforms = 'linux/arm/v7, linux/x86_64'
  succeeds(await create({ images: at('{os}-{arch}:1.4{-variant}'), platforms }))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, armv7))
})

test("a template's variant labels an arm image whose config has none", async (t) => {
  const { registry, at, create, pulled } = await scene(t)
  for (const seed of ['v6', 'v7']) registry.seed('build', image('linux/arm', { seed }), `arm${seed}`)
  const result = succeeds(await create({ images: at('build:{arch}{variant}'), platforms: 'linux/arm/v6,linux/arm/v7' }))
  assert.deepEqual(
    pulled().manifests.map(({ platform }) => platform.variant),
    ['v6', 'v7'],
  )
  assert.deepEqual(result.warnings, [])
})

test('a template fails without platforms, and where a tag holds the wrong or a broken image', async (t) => {
  const { registry, at, refuses } = await scene(t)
  await refuses({ images: at('build:{arch}') }, /is a template, and there are no `platforms`/)
  registry.seed('build', amd64, 's390x')
  registry.deleteBlob('build', arm64.config.digest)
  const result = await refuses({ images: at('build:{arch}'), platforms: 'linux/s390x, linux/arm64' })
  assertHolds(findingsOf(result).join('\n'), 'error missing-content', 'error missing-platform linux/s390x')
  assertHolds(result.errors.join(), `linux/amd64 (${at('build:s390x')})`)
})

test("ignore-missing warns of what does not exist, and waives only a template's platform", async (t) => {
  const { at, images, create, pulled, refuses } = await scene(t)
  const inputs = { platforms: 'linux/amd64, linux/arm64, linux/s390x', 'ignore-missing': 'TRUE' }
  await refuses({ ...inputs, images: [...images, at('build:s390x')] }, /no image for linux\/s390x/)
  const { warnings } = succeeds(await create({ ...inputs, images: at('build:{arch}') }))
  assertHolds(warnings.join(), at('build:s390x'))
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
})

test('ignore-missing hides no denial, no outage, and no lack of any image', async (t) => {
  const { registry, at, images, refuses } = await scene(t)
  const answers = { denied: refusal(403, 'DENIED'), down: refusal(503, 'UNAVAILABLE') }
  registry.intercept(({ reference }) => answers[reference])
  const inputs = { 'ignore-missing': true, retries: 0 }
  const { errors } = await refuses({ ...inputs, images: [...images, at('build:denied'), at('build:down')] })
  assert.deepEqual(
    errors.map((text) => /\b(403|503)\b/.exec(text)?.[1]),
    ['403', '503'],
  )
  await refuses({ ...inputs, images: at('build:absent') }, /no image to put into the index/)
})
