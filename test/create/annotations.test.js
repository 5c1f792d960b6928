import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, image, index, mediaTypes } from '../support/images.js'
import { succeeds } from '../support/run.js'
import { amd64, arm64, digestsIn, digestsOf, findingsOf, scene } from './scene.js'

const oci = (name) => `org.opencontainers.image.${name}`
const dockerImages = ['linux/amd64', 'linux/arm64'].map((platform) => image(platform, { docker: true }))

test('each level lands in its place, and no image is rewritten', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const annotations = [
    'plain=1',
    'index:index=2',
    'manifest:plain=loses to the index level',
    'manifest:remapped=3',
    'manifest-descriptor[linux/arm64/v8]:all=own',
    'manifest-descriptor:all=4',
    'manifest[linux/amd64]:one=5',
    'index-descriptor:outer=6',
    'index,manifest-descriptor[linux/amd64]:both=7',
  ]
  const { outputs, notices } = succeeds(await create({ images: sources(attested(amd64), arm64), annotations }))
  assert.deepEqual(pulled().annotations, { plain: '1', index: '2', remapped: '3', both: '7' })
  assert.deepEqual(
    pulled().manifests.map((entry) => entry.annotations),
    [{ all: '4', one: '5', both: '7' }, { all: 'own' }, attestation(amd64).entryAnnotations],
  )
  assert.deepEqual(digestsIn(pulled()), digestsOf(amd64, arm64, attestation(amd64)))
  assert.deepEqual(JSON.parse(outputs.descriptor).annotations, { outer: '6' })
  assert.equal(notices.length, 1)
})

test('a value keeps its commas, equals signs, colons and hashes, and may be empty', async (t) => {
  const { create, pulled } = await scene(t)
  const annotations =
    '\ufeff# comment\r\n  k=a, b, c  \r\n\r\nurl=https://example.com/?a=b#c\r\nempty=\r\ntwice=1\r\ntwice=2\r\n__proto__=é😀'
  succeeds(await create({ annotations }))
  assert.deepEqual(Object.entries(pulled().annotations), [
    ['__proto__', 'é😀'],
    ['empty', ''],
    ['k', 'a, b, c'],
    ['twice', '2'],
    ['url', 'https://example.com/?a=b#c'],
  ])
})

test("docker/metadata-action's text and json outputs give one index", async (t) => {
  const { at, create, pulled } = await scene(t)
  const labels = {
    [oci('created')]: '2026-01-31T12:00:00.123Z',
    [oci('description')]: 'Small, fast',
    [oci('licenses')]: '',
  }
  const annotations = Object.entries(labels).map(([key, value]) => `manifest:${key}=${value}`)
  const tags = [at('app:1.0'), at('app:latest')]
  const text = succeeds(await create({ tags, annotations }))
  const json = succeeds(
    await create({ tags, annotations: JSON.stringify({ tags, labels: { only: 'label' }, annotations }) }),
  )
  assert.deepEqual(pulled('latest').annotations, labels)
  assert.equal(json.outputs.digest, text.outputs.digest)
  assert.match(
    text.notices.join(),
    /^Image manifests are never rewritten, so annotations at the level `manifest` go on the index[^\n]*in the index\.$/,
  )
  assert.deepEqual(text.warnings, [])
})

test('JSON carries values of several lines, as an object or an array', async (t) => {
  const { create, pulled } = await scene(t)
  const value = ' one\n# two\r\nthree '
  const object = JSON.stringify({ notes: value, 'manifest-descriptor:k': 'v' }, null, 2)
  const first = succeeds(await create({ annotations: `# The release\n${object}` }))
  assert.deepEqual(pulled().annotations, { notes: value })
  assert.deepEqual(pulled().manifests[1].annotations, { k: 'v' })
  const second = succeeds(await create({ annotations: JSON.stringify([`notes=${value}`, 'manifest-descriptor:k=v']) }))
  assert.equal(second.outputs.digest, first.outputs.digest)
})

test('annotations that ran together or lost their encoding, and a created that is no time, are warned of', async (t) => {
  const { create } = await scene(t)
  const { warnings } = succeeds(
    await create({
      annotations: [`${oci('title')}=App\\n${oci('version')}=1`, `${oci('created')}=today`, 'k=Caf\ufffd'],
    }),
  )
  assert.equal(warnings.length, 3)
  assert.match(warnings[0], /holds another annotation, org.opencontainers.image.version/)
  assert.match(warnings[1], /RFC 3339/)
  assert.match(warnings[2], /not UTF-8/)
})

test('an annotation for a platform that is not there fails', async (t) => {
  const { refuses } = await scene(t)
  await refuses(
    { annotations: 'manifest-descriptor[linux/s390x]:k=v' },
    /matches no image. There are:\n {2}linux\/amd64/,
  )
})

test("the sources' annotations carry over where they agree, under labels, under what is given", async (t) => {
  const { create, sources, pulled } = await scene(t)
  const built = (platform, own) => {
    const labels = {
      [oci('title')]: 'label',
      [oci('vendor')]: 'label',
      [oci('revision')]: platform,
      maintainer: 'x',
      ...own,
    }
    const annotations = { same: '1', differs: platform, [oci('title')]: 'source', [oci('vendor')]: 'source', ...own }
    return index([image(platform, { labels })], { annotations })
  }
  const images = sources(built('linux/amd64', { [oci('url')]: 'one has it' }), built('linux/arm64'))
  const carried = { same: '1', [oci('title')]: 'source', [oci('vendor')]: 'source', [oci('url')]: 'one has it' }
  succeeds(await create({ images }))
  assert.deepEqual(pulled().annotations, carried)
  succeeds(await create({ images, 'inherit-labels': true, annotations: `${oci('vendor')}=given` }))
  assert.deepEqual(pulled().annotations, { ...carried, [oci('title')]: 'label', [oci('vendor')]: 'given' })
})

test('a source that gives no image gives no annotation', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const images = sources(
    index([amd64], { annotations: { k: 'kept' } }),
    index([arm64], { annotations: { k: 'not', l: 'not' } }),
  )
  succeeds(await create({ images, platforms: 'linux/amd64' }))
  assert.deepEqual(pulled().annotations, { k: 'kept' })
})

const formats = [
  ['Docker images make a Docker list', dockerImages, {}, 'dockerList', []],
  [
    'annotated Docker images make an OCI index',
    dockerImages,
    { annotations: 'k=v' },
    'ociIndex',
    ['warning mixed-media-types'],
  ],
  [
    'an annotated entry does too',
    dockerImages,
    { annotations: 'manifest-descriptor:k=v' },
    'ociIndex',
    ['warning mixed-media-types'],
  ],
  ['mixed images make an OCI index', [dockerImages[0], arm64], {}, 'ociIndex', ['warning mixed-media-types']],
  ['format forces an OCI index', dockerImages, { format: 'OCI' }, 'ociIndex', ['warning mixed-media-types']],
  ['format forces a Docker list', [amd64, arm64], { format: 'docker' }, 'dockerList', ['warning mixed-media-types']],
]
for (const [name, contents, inputs, type, findings] of formats) {
  test(name, async (t) => {
    const { registry, create, sources, pulled } = await scene(t)
    const result = succeeds(await create({ images: sources(...contents), ...inputs }))
    assert.equal(registry.manifest('app', '1.0').mediaType, mediaTypes[type])
    assert.deepEqual(digestsIn(pulled()), digestsOf(...contents))
    assert.equal(JSON.stringify(pulled()).includes('"k":"v"'), 'annotations' in inputs)
    assert.deepEqual(findingsOf(result), findings)
  })
}

test("a Docker list is never annotated: given ones fail, and the sources' are dropped aloud", async (t) => {
  const { create, sources, pulled, refuses } = await scene(t)
  await refuses({ format: 'docker', annotations: 'k=v' }, /cannot be annotated/)
  await refuses({ format: 'docker', images: sources(attested(amd64)) }, /cannot hold attestations/)
  const source = index([{ content: dockerImages[0], annotations: { entry: '1' } }], { annotations: { own: '2' } })
  const { warnings } = succeeds(await create({ format: 'docker', images: sources(source) }))
  assert.deepEqual(pulled(), index([dockerImages[0]], { docker: true }).json)
  assert.match(warnings.join(), /are dropped: entry, own\./)
})

test('a registry that refuses mixed types is explained, and no tag appears', async (t) => {
  const { registry, create, sources } = await scene(t, { refuseMixedIndex: true })
  const { code, errors, warnings } = await create({ images: sources(...dockerImages), annotations: 'k=v' })
  assert.equal(code, 1)
  assert.match(errors.join(), /cannot list Docker manifests/)
  assert.match(warnings.join(), /oci-mediatypes=true.*`format: docker`/)
  assert.deepEqual(registry.tags('app'), [])
})
