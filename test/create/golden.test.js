// Users pin and sign these digests. A change to any of them breaks every rerun after an upgrade.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attested, digestOf, image, index } from '../support/images.js'
import { runCli, succeeds } from '../support/run.js'
import { amd64, arm64, armv6, armv7, scene } from './scene.js'

const windows = { os: 'windows', architecture: 'amd64', 'os.version': '10.0.20348.2113', 'os.features': ['win32k'] }
const cases = {
  'OCI images': {
    contents: [arm64, amd64],
    digest: 'sha256:deeafa7c423ee9fdc2886965b47ff1709d823e6cfca14fa615a474566d01d92f',
  },
  'Docker images': {
    contents: ['linux/arm/v7', 'linux/amd64'].map((platform) => image(platform, { docker: true })),
    digest: 'sha256:72f74f9042f496e748c11b6df6c77dffe5cd24b768fc6b046c5f9ea38e238139',
  },
  'attestations, Windows, further fields and annotations': {
    contents: [
      image(windows),
      attested(arm64, { style: 'artifact', annotations: { carried: 'yes' } }),
      attested(amd64),
      index([armv7, { content: armv6, urls: ['https://example.com/m'], future: { b: 1, a: 2 } }]),
    ],
    annotations: ['z=<é&😀>', '10=ten', '9=', 'Z="\\', 'size=1', 'manifest-descriptor[linux/arm/v7]:k=v'],
    digest: 'sha256:84b40322f28c478424e4fcb5d9b82c1a50dc1572cf8f7fdd8608d80eb90dce0e',
  },
}

for (const [name, { contents, annotations = [], digest }] of Object.entries(cases)) {
  test(`the digest of ${name} is fixed, from either front end and in either order`, async (t) => {
    const { at, create, sources } = await scene(t)
    const images = sources(...contents)
    const { outputs } = succeeds(await create({ images, annotations }))
    assert.equal(outputs.digest, digest)
    const flags = annotations.toReversed().flatMap((each) => ['--annotation', each])
    const env = { LC_ALL: 'tr_TR.UTF-8', TZ: 'Asia/Tokyo' }
    const cli = succeeds(await runCli(['create', ...images.toReversed(), '-t', at('other:1'), ...flags], { env }))
    assert.equal(cli.stdout, `${at('other')}@${digest}\n`)
  })
}

test('the JSON is compact, with its fields in a fixed order and its annotations sorted', async (t) => {
  const { create, sources } = await scene(t)
  const annotations = ['size=', '9=', '10=', 'manifest-descriptor:k=v']
  const { outputs } = succeeds(await create({ images: sources(armv7), annotations }))
  const expected = [
    '{"schemaVersion":2,"mediaType":"application/vnd.oci.image.index.v1+json","manifests":[',
    `{"mediaType":"application/vnd.oci.image.manifest.v1+json","digest":"${armv7.digest}","size":${armv7.bytes.length},`,
    '"annotations":{"k":"v"},"platform":{"architecture":"arm","os":"linux","variant":"v7"}}',
    '],"annotations":{"10":"","9":"","size":""}}',
  ].join('')
  assert.equal(outputs.index, expected)
  assert.equal(outputs.digest, digestOf(expected))
})
