// Real layouts, archives and specs, against the facts that the test data records of them.
import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { after, test } from 'node:test'
import { parse } from 'yaml'
import { outputsOf } from '../support/files.js'
import { image } from '../support/images.js'
import { startRealRegistry } from '../support/real.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds, tempDir, tempFile } from '../support/run.js'
import { exec, testData } from '../support/tools.js'

const expected = JSON.parse(readFileSync(testData('images/expected.json'), 'utf8'))
const registry = await startRealRegistry('distribution3')
after(() => registry.close())

const isManifest = ({ mediaType }) => /manifest|index/.test(mediaType)
const inspected = async (location) => (await outputsOf(['inspect', location])).report.images
const childrenOf = (node) => node.manifests.flatMap((child) => [child, ...child.attestations])

function assertNode(node, facts) {
  const platform = (facts.platform ?? facts.configPlatform)?.replace(/^(\w+)(\/.*):(.*)$/, '$1($3)$2')
  assert.deepEqual([node.digest, node.missing], [facts.digest, facts.state === 'missing'])
  if (node.kind === 'image' && node.problems.length === 0) assert.equal(node.platform, platform ?? null)
  assert.equal(node.layers, facts.layers ?? 0)
  const [children, wanted] = [childrenOf(node), facts.manifests ?? []]
  assert.deepEqual(children.map(({ digest }) => digest).sort(), wanted.map(({ digest }) => digest).sort())
  for (const each of wanted)
    assertNode(
      children.find(({ digest }) => digest === each.digest),
      each,
    )
}

async function assertLayout(path, { roots, missing, badSize }) {
  const names = roots.flatMap(({ ref }) => ref ?? [])
  assert.deepEqual((await outputsOf(['list', path])).names, names.sort())
  const images = roots.filter((root) => isManifest(root) && !root.subject && !/^sha256-\w{64}$/.test(root.ref))
  const byDefault = images.length > 0 ? await inspected(path) : []
  assert.deepEqual(new Set(byDefault.map(({ digest }) => digest)), new Set(images.map(({ digest }) => digest)))
  for (const root of roots) {
    const location = `oci:${path}${root.ref ? `:${root.ref}` : `@${root.digest}`}`
    if (!isManifest(root)) fails(await runCli(['inspect', location]), /is not an image: its media type/)
    else assertNode(byDefault.find(({ digest }) => digest === root.digest) ?? (await inspected(location))[0], root)
  }
  const copied = await runCli(['copy', path, '-t', 'oci-archive:all.tar'])
  if (images.length === 0) fails(copied, /holds no image/)
  else if (badSize.length > 0) fails(copied, new RegExp(`${badSize[0]} is corrupt: its size`))
  else if (missing.length > 0) assert.equal(fails(copied).stderr.match(/lacks its manifest/g).length, missing.length)
  else succeeds(copied)
}

async function assertSaved(path, images, repository) {
  for (const [at, { repoTags, config, platform, layers }] of images.entries()) {
    const location = `docker-archive:${path}${repoTags ? `:${repoTags[0]}` : ''}`
    const { platforms } = await outputsOf(['copy', location, '-t', `${registry.host}/${repository}:${at}`])
    const { json } = await registry.manifest(repository, String(at))
    assert.deepEqual([platforms, json.config.digest, json.layers.length], [[platform], config, layers])
    // skopeo unpacks each layer, so reading its archive checks what we pushed against the diff IDs.
    const saved = `${tempDir()}/saved.tar`
    await exec('skopeo', [
      'copy',
      '--insecure-policy',
      '--src-tls-verify=false',
      `docker://${registry.host}/${repository}:${at}`,
      `docker-archive:${saved}:app:1`,
    ])
    assert.equal((await outputsOf(['inspect', saved])).report.images[0].layers, layers)
  }
}

for (const [at, [name, { oci, docker }]] of Object.entries(expected).entries()) {
  test(name, async () => {
    let path = testData(name)
    if (name.endsWith('.xz')) {
      fails(await runCli(['inspect', path]), /compressed with xz/)
      path = tempFile('unpacked.tar', (await exec('xz', ['-dc', path], { encoding: 'buffer' })).stdout)
    }
    if (oci?.roots.length) await assertLayout(path, oci)
    else if (docker) await assertSaved(path, docker, `saved-${at}`)
    else fails(await runCli(['inspect', path]), /is not an image: it holds neither index.json nor manifest.json/)
  })
}

for (const name of readdirSync(testData('specs/manifest-tool'))) {
  test(`the spec ${name}`, async (t) => {
    const local = await registryFor(t)
    const text = readFileSync(testData('specs/manifest-tool', name), 'utf8')
      .replaceAll('__REGISTRY__', 'acme')
      .replace(/image: +/g, `image: ${local.host}/`)
    const spec = parse(text)
    const partsOf = (reference) => reference.slice(local.host.length + 1).split(':')
    for (const [at, { image: reference, platform }] of spec.manifests.entries()) {
      // Windows images differ by the build in their configs, which the spec leaves out.
      const build = platform.os === 'windows' ? `(10.0.${at}.1)` : ''
      const [repository, tag] = partsOf(reference)
      local.seed(repository, image(`${platform.os}${build}/${platform.architecture}`, { seed: at }), tag)
    }
    const { platforms, tags } = await outputsOf(['create', '--spec', tempFile(name, text)])
    const declared = spec.manifests.map(({ platform: { os, architecture, variant } }) =>
      [os, architecture, variant].filter(Boolean).join('/'),
    )
    assert.deepEqual(platforms.map((platform) => platform.replace(/\(.*\)/, '')).sort(), declared.sort())
    assert.equal(tags.length, 1 + (spec.tags?.length ?? 0))
    assert.deepEqual(local.manifest(...partsOf(spec.image)).json.annotations, spec.annotations)
  })
}
