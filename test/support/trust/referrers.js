import assert from 'node:assert/strict'
import { fallbackTag } from '../images/content.js'
import { image, referrer } from '../images.js'
import { registryFor } from '../registry/index.js'
import { runAction } from '../run.js'
import { cosignManifest, cosignTag, newKey, simpleLayer } from './signatures.js'

/** An image with `sbom` and `note` as referrers, `nested` on the SBOM, and `tagged`, by cosign's three tags. */
export function decorated(platform) {
  const subject = image(platform)
  const sbom = referrer(subject, { annotations: { 'org.example.tool': 'scanner' } })
  const note = referrer(subject, { artifactType: 'application/vnd.example.note' })
  const nested = referrer(sbom, { artifactType: 'application/vnd.example.signature' })
  const tagged = Object.fromEntries(
    ['sig', 'att', 'sbom'].map((suffix) => [
      cosignTag(subject, suffix),
      cosignManifest(simpleLayer(newKey(), subject)),
    ]),
  )
  const referrers = [sbom, note, nested]
  function seed(registry, repository) {
    for (const each of referrers) registry.seed(repository, each)
    for (const [tag, each] of Object.entries(tagged)) registry.seed(repository, each, tag)
    return registry.seed(repository, subject, platform.replaceAll('/', '-'))
  }
  return { subject, sbom, note, nested, referrers, tagged, seed }
}

/** The digests that a subject's fallback tag lists, sorted. */
export const listedFor = (registry, repository, { digest }) =>
  registry
    .manifest(repository, fallbackTag(digest))
    ?.json.manifests.map((entry) => entry.digest)
    .sort()

export const digestsOf = (...contents) => contents.map(({ digest }) => digest).sort()

/** Two registries for the test `t`, and `create(images, inputs)`, which publishes `release:1` on the second. */
export async function routeFor(t, sourceOptions, targetOptions) {
  const source = await registryFor(t, sourceOptions)
  const target = await registryFor(t, { repositories: ['release'], ...targetOptions })
  const run = (inputs, options) => runAction(inputs, { registries: [source, target], ...options })
  const create = (images, inputs) => run({ images, tags: `${target.host}/release:1`, ...inputs })
  return { source, target, run, create }
}

/** Asserts that `release` holds all that `decorated` attached, and has fallback tags only where it needs them. */
export function assertArrived(target, { subject, sbom, note, nested, referrers, tagged }) {
  for (const { digest } of referrers) assert.deepEqual(target.missingBelow('release', digest), [])
  for (const [tag, { digest }] of Object.entries(tagged)) {
    assert.equal(target.manifest('release', tag)?.digest, digest)
    assert.deepEqual(target.missingBelow('release', tag), [])
  }
  assert.deepEqual(
    [subject, sbom].map((each) => listedFor(target, 'release', each)),
    target.options.referrers ? [undefined, undefined] : [digestsOf(sbom, note), [nested.digest]],
  )
}
