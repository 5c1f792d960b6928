// Inputs as people write them, and as other tools leave them behind.
import assert from 'node:assert/strict'
import { dirname } from 'node:path'
import { test } from 'node:test'
import { folderOf } from '../build/scene.js'
import { failing, faults, request } from '../support/faults.js'
import { blob, image } from '../support/images.js'
import { fails, runCli, succeeds, tempFile } from '../support/run.js'
import { cosignManifest, cosignTag, newKey } from '../support/trust/signatures.js'
import { amd64, arm64, digestsIn, digestsOf, scene } from './scene.js'

const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le')

test('a folder of files that hold digests is taken, in each form that a build step writes', async (t) => {
  const { create, at, pulled, refuses } = await scene(t)
  const inputs = (images) => ({ images, repository: at('build') })
  for (const second of [
    `${arm64.digest}\n`,
    utf16(`${arm64.digest}\r\n`),
    `${at('build')}@${arm64.digest}`,
    { json: { 'containerimage.digest': arm64.digest } },
  ]) {
    const cwd = folderOf({
      'd/amd64.txt': amd64.digest,
      'd/deeper/arm64.txt': second,
      'd/README': 'notes',
      'd/.keep': '',
    })
    for (const images of ['digests:d', './d']) {
      const { warnings } = succeeds(await create(inputs(images), { cwd }))
      assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64))
      assert.match(warnings[0], /hold no digest, and are ignored:\s+\.keep\s+README$/)
    }
  }
  const cwd = folderOf({ 'd/amd64.txt': amd64.digest, 'd/arm64.txt': '\n' })
  await refuses(inputs('digests:d'), /arm64.txt is empty/, { cwd })
})

test('beside files that are named by digests, what other files hold does not count', async (t) => {
  const { create, at, pulled } = await scene(t)
  const cwd = folderOf({ [`d/${amd64.digest.slice(7)}`]: '', 'd/base.txt': arm64.digest })
  succeeds(await create({ images: 'digests:d', repository: at('build') }, { cwd }))
  assert.deepEqual(digestsIn(pulled()), [amd64.digest])
})

test('a broken file is called what it is, alone and in a folder', async (t) => {
  const { refuses, at } = await scene(t)
  for (const [content, cause] of [
    [`{\n  "containerimage.digest": "${amd64.digest.slice(0, 30)}`, /is broken JSON/],
    [`"${amd64.digest}"\n`, /holds a bad digest: "sha256:.*with no quotes/s],
    [amd64.digest.slice(0, -1), /holds a bad digest/],
  ]) {
    const cwd = folderOf({ 'd/amd64': content, 'd/arm64': arm64.digest })
    for (const images of ['./d/amd64', 'digests:d']) await refuses({ images, repository: at('build') }, cause, { cwd })
  }
})

test("skopeo's dir: format is refused as what it is", async (t) => {
  const { refuses } = await scene(t)
  const cwd = folderOf({ 'd/manifest.json': amd64.bytes, 'd/version': 'Directory Transport Version: 1.1\n' })
  for (const images of ['./d', 'oci:d', 'dir:./d'])
    await refuses({ images }, /skopeo's dir: format.*skopeo copy/s, { cwd })
})

test('a spec that has not been rendered is called a template, and braces in an annotation are not', async (t) => {
  const { refuses, create, at, images } = await scene(t)
  const spec = (first, rest = '') => ({
    cwd: folderOf({ 'spec.yml': `${first}\nmanifests:\n  - image: ${images[0]}\n${rest}` }),
  })
  const inputs = { images: '', tags: '', spec: 'spec.yml' }
  const [target, cause] = [
    `image: ${at('app')}`,
    /spec.yml, line \d: the spec is a template that has not been rendered/,
  ]
  await refuses(inputs, cause, spec(`${target}:{{#if build.tag}}{{trimPrefix "v" build.tag}}{{else}}latest{{/if}}`))
  await refuses(inputs, cause, spec(`${target}:1\n{{#if build.tags}}\ntags:\n{{/if}}`))
  await refuses(inputs, cause, spec(`${target}:1`, 'tags:\n  - {{this}}\n'))
  succeeds(
    await create(
      inputs,
      spec(`${target}:1 # {{tag}}`, 'annotations:\n  image: "x"\n  usage: "docker inspect -f {{.Id}}"\n'),
    ),
  )
})

test('quotes around a whole annotation are taken off, and others at its start are refused', async (t) => {
  const { create, refuses, pulled } = await scene(t)
  succeeds(await create({ annotations: ['"a=Small, fast"', '"index:b=say ""hi"""', "'c=one'", 'd="kept"'] }))
  assert.deepEqual(pulled().annotations, { a: 'Small, fast', b: 'say "hi"', c: 'one', d: '"kept"' })
  for (const annotations of ['"a=two\nlines"', '"a=1","b=2"', '"a"=1'])
    await refuses({ annotations }, /do not enclose the whole line/)
})

test('an empty value does not blank an inherited label', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const [version, title, licenses] = ['version', 'title', 'licenses'].map((name) => `org.opencontainers.image.${name}`)
  const images = sources(image('linux/amd64', { labels: { [version]: '1.2', [title]: 'label' } }))
  succeeds(
    await create({
      images,
      'inherit-labels': true,
      annotations: [`manifest:${version}=`, `${title}=given`, `${licenses}=`],
    }),
  )
  assert.deepEqual(pulled().annotations, { [version]: '1.2', [title]: 'given', [licenses]: '' })
})

for (const [answer, verdict] of Object.entries({
  404: undefined,
  500: faults[500],
  'the config': { status: 200, body: amd64.config.bytes },
})) {
  test(`an image ID is called one, where the registry answers ${answer}`, async (t) => {
    const { refuses, registry, at } = await scene(t)
    const { digest } = amd64.config
    registry.intercept(failing(request('GET', 'manifest', digest), verdict, Infinity))
    const cause = /is an image ID.*the `digest` output/s
    await refuses({ images: `${at('build')}@${digest}`, retries: 0 }, cause)
    await refuses({ images: './id', repository: at('build'), retries: 0 }, cause, { cwd: folderOf({ id: digest }) })
    await refuses({ images: `${at('build')}@${amd64.layers[0].digest}` }, /^(?!.*image ID)/s)
  })
}

test('a tag with ARCH in its name is taken as it is where it exists, and is a template otherwise', async (t) => {
  const { create, registry, at, pulled } = await scene(t)
  const inputs = { images: at('build:ARCH-12'), platforms: 'linux/amd64' }
  registry.seed('build', amd64, 'amd64-12')
  succeeds(await create(inputs))
  assert.deepEqual(digestsIn(pulled()), [amd64.digest])
  const ticket = image('linux/amd64', { seed: 'ticket' })
  registry.seed('build', ticket, 'ARCH-12')
  succeeds(await create(inputs))
  assert.deepEqual(digestsIn(pulled()), [ticket.digest])
})

test('a slip in a flag, command, rule or choice gets a suggestion, and a strange word none', async () => {
  for (const [args, suggestion] of [
    [['create', '--dryrun'], '--dry-run'],
    [['create', '-dry-run'], '--dry-run'],
    [['create', '--platfrom=linux/amd64'], '--platform'],
    [['create', '--no-referers'], '--no-referrers'],
    [['craete'], 'create'],
    [['check', 'a:1', '--rule', 'wrong_binary=off'], 'wrong-binary'],
    [['check', 'a:1', '--rule', 'wrong-binary=warn'], 'warning'],
  ]) {
    assert.equal(fails(await runCli(args), new RegExp(`Did you mean ${suggestion}\\?`)).code, 2)
  }
  for (const args of [['push'], ['create', '--zebra']])
    assert.doesNotMatch(fails(await runCli(args)).stderr, /Did you mean/)
})

test("where an image has only cosign's older attestation, signers names it", async (t) => {
  const { refuses, registry, images } = await scene(t)
  const tag = cosignTag(amd64, 'att')
  registry.seed(
    'build',
    cosignManifest(blob({ payloadType: 'application/vnd.in-toto+json' }, 'application/vnd.dsse.envelope.v1+json')),
    tag,
  )
  await refuses(
    { images: images[0], signers: newKey().line },
    new RegExp(`the cosign attestation ${tag}: an attestation counts only as a Sigstore bundle`),
  )
})

test('the slips of a first day get the remedy that fits', async (t) => {
  const { registry, create } = await scene(t)
  registry.seed('app', image('linux/amd64'), '1-amd64')
  const template = { images: `${registry.host}/app:1-{arch}`, platforms: 'linux/amd64, linux/arm64' }
  fails(await create(template), /app:1-arm64.*\nCheck that the build for linux\/arm64 has run/)
  fails(await create({ tags: 'out.tar' }), /For a file, write \.\/out\.tar\./)
  fails(await create({ group: 'group.yml' }), /not the name of a file/)
  fails(await create({ images: dirname(tempFile('image.tar', 'tar')) }), /For the tarballs in a folder/)
})
