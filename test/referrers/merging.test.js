import assert from 'node:assert/strict'
import { join } from 'node:path'
import { test } from 'node:test'
import { fallbackTag } from '../support/images/content.js'
import { image, index, referrer } from '../support/images.js'
import { fails, succeeds, tempDir } from '../support/run.js'
import { digestsOf, listedFor, routeFor } from '../support/trust/referrers.js'
import { cosignManifest, cosignTag, newKey, simpleLayer } from '../support/trust/signatures.js'

const subject = image()
const [ours, theirs, third] = ['ours', 'theirs', 'third'].map((content) => referrer(subject, { content }))
const [ourLayer, theirLayer, thirdLayer] = [1, 2, 3].map(() => simpleLayer(newKey(), subject))
const [sig, list] = [cosignTag(subject), fallbackTag(subject.digest)]
const valuesOf = (layers) => layers.map(({ annotations }) => annotations['dev.cosignproject.cosign/signature']).sort()

function attach(registry, repository, content, ...layers) {
  registry.seed(repository, content)
  registry.seed(repository, cosignManifest(...layers), sig)
  return registry.seed(repository, subject)
}

function assertHolds(target, referrers, layers) {
  assert.deepEqual(listedFor(target, 'release', subject), digestsOf(...referrers))
  assert.deepEqual(
    valuesOf(target.manifest('release', sig).json.layers),
    valuesOf(layers.map(({ descriptor }) => descriptor)),
  )
  assert.deepEqual(target.missingBelow('release', sig), [])
}

test('what the target has is kept, and a rerun after a merge writes nothing', async (t) => {
  const { source, target, create } = await routeFor(t, {}, { referrers: false })
  attach(target, 'release', theirs, theirLayer)
  const from = attach(source, 'build', ours, ourLayer)
  const sboms = [ourLayer, theirLayer].map((layer) => cosignManifest(layer))
  source.seed('build', sboms[0], cosignTag(subject, 'sbom'))
  target.seed('release', sboms[1], cosignTag(subject, 'sbom'))
  const { warnings } = succeeds(await create(from))
  assertHolds(target, [ours, theirs], [ourLayer, theirLayer])
  assert.equal(target.manifest('release', cosignTag(subject, 'sbom')).digest, sboms[1].digest)
  assert.match(warnings.join(), /\.sbom differs from the same tag at the source/)
  target.resetRequests()
  succeeds(await create(from))
  assert.deepEqual(target.writes(), [])
})

test('a signature tag that has only grown keeps its digest', async (t) => {
  const { source, target, create } = await routeFor(t)
  attach(target, 'release', ours, ourLayer)
  succeeds(await create(attach(source, 'build', ours, ourLayer, theirLayer)))
  assert.equal(target.manifest('release', sig).digest, source.manifest('build', sig).digest)
})

test('two sources of one image both keep their referrers, though reads lag', async (t) => {
  const { source, target, create } = await routeFor(t, {}, { referrers: false, readLag: 3_600_000 })
  attach(target, 'release', third, thirdLayer)
  succeeds(await create([attach(source, 'one', ours, ourLayer), attach(source, 'two', theirs, theirLayer)]))
  assertHolds(target, [ours, theirs, third], [ourLayer, theirLayer, thirdLayer])
})

test('a layout merges what one run and the next bring to it', async (t) => {
  const { source, target, run, create } = await routeFor(t, {}, { referrers: false })
  const tags = `oci:${join(tempDir(), 'layout')}:app`
  succeeds(await run({ images: attach(source, 'first', third, thirdLayer), tags }))
  succeeds(
    await run({ images: [attach(source, 'one', ours, ourLayer), attach(source, 'two', theirs, theirLayer)], tags }),
  )
  succeeds(await create(tags))
  assertHolds(target, [ours, theirs, third], [ourLayer, theirLayer, thirdLayer])
})

/** After each of our first `times` writes of a shared tag, another writer replaces it with what `next` gives. */
function overwrite(target, times, next) {
  const [written, left] = [new Set(), { [sig]: times, [list]: times }]
  target.intercept(({ method, reference }) => {
    if (method === 'PUT') written.add(reference)
    else if (written.delete(reference) && left[reference]-- > 0) target.seed('release', next(reference), reference)
  })
}

test("a write that another writer undoes is merged with that one's", async (t) => {
  const { source, target, create } = await routeFor(t, {}, { referrers: false })
  overwrite(target, 1, (tag) => (tag === sig ? cosignManifest(theirLayer) : index([theirs])))
  succeeds(await create(attach(source, 'build', ours, ourLayer)))
  assertHolds(target, [ours, theirs], [ourLayer, theirLayer])
})

test('a writer that never stops is an error, and the tag does not move', async (t) => {
  const { source, target, create } = await routeFor(t)
  overwrite(target, Infinity, () => cosignManifest(simpleLayer(newKey(), subject)))
  fails(await create(attach(source, 'build', ours, ourLayer)), /\.sig was overwritten 10 times/)
  assert.equal(target.manifest('release', '1'), undefined)
})

test('an image under the fallback tag is never overwritten', async (t) => {
  const { source, target, create } = await routeFor(t, {}, { referrers: false })
  const whole = index([subject])
  source.seed('build', referrer(whole))
  for (const [from, tag, held] of [
    [source.seed('build', whole), fallbackTag(whole.digest), whole],
    [attach(source, 'other', ours, ourLayer), list, subject],
  ]) {
    target.seed('release', held, tag)
    fails(await create(from), /should list referrers, but holds an image/)
    assert.equal(target.manifest('release', tag).digest, held.digest)
  }
})

test('an absent fallback tag that is answered with its subject, as on GitLab.com, is an empty list', async (t) => {
  const { source, target, create } = await routeFor(t, { profile: 'gitlab' }, { profile: 'gitlab' })
  const whole = index([subject])
  const [onIndex, onImage] = [referrer(whole), referrer(subject)]
  for (const each of [onIndex, onImage]) source.seed('build', each)
  succeeds(await create(source.seed('build', whole)))
  const later = referrer(whole, { artifactType: 'application/vnd.example.note' })
  source.seed('build', later)
  succeeds(await create(source.seed('build', whole)))
  assert.deepEqual(listedFor(target, 'release', whole), digestsOf(onIndex, later))
  assert.deepEqual(listedFor(target, 'release', subject), digestsOf(onImage))
})
