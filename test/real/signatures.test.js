import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { blob, manifestOf, mediaTypes } from '../support/images/content.js'
import { testData } from '../support/tools.js'
import { sceneFor } from '../support/trust/scene.js'
import { bundleReferrer, cosignManifest, cosignTag, newKey, SIMPLE_TYPE } from '../support/trust/signatures.js'

const cases = JSON.parse(readFileSync(testData('signatures', 'expected.json')))
const root = testData('signatures', 'trusted_root.json')

/** Pushes a case with its own manifests, where it has them. A subject known only by its digest is listed in an index. */
function seed(registry, name, { subject: digest }) {
  const read = (file) => {
    const path = join(testData('signatures', name), file)
    return existsSync(path) ? readFileSync(path) : undefined
  }
  const stored = (bytes, blobs = []) => {
    const json = JSON.parse(bytes)
    return manifestOf(json, { bytes, blobs, mediaType: json.mediaType ?? mediaTypes.ociManifest })
  }
  const own = read('subject.manifest.json') ?? read('subject.index.json')
  const subject = own ? stored(own) : { digest, descriptor: { mediaType: mediaTypes.ociManifest, digest, size: 1 } }
  assert.equal(subject.digest, digest)
  const [bundle, holder] = [read('bundle.sigstore.json'), read('referrer.manifest.json')]
  if (bundle) {
    registry.seed('app', holder ? stored(holder, [blob(bundle), blob('{}')]) : bundleReferrer(subject, bundle))
  } else {
    const layer = blob(read('payload.json'), SIMPLE_TYPE, { annotations: JSON.parse(read('annotations.json')) })
    registry.seed('app', cosignManifest(layer), cosignTag(subject))
  }
  const listing = { schemaVersion: 2, mediaType: mediaTypes.ociIndex, manifests: [subject.descriptor] }
  return registry.seed('app', own ? subject : manifestOf(listing))
}

test('the test data has its cases', () => assert.ok(Object.keys(cases).length >= 11))

for (const [name, expected] of Object.entries(cases)) {
  test(`${name} ${expected.verifies === true ? 'verifies for its signer alone' : 'does not verify'}`, async (t) => {
    const { registry, run } = await sceneFor(t, { referrers: !name.includes('ghcr') })
    const images = seed(registry, name, expected)
    // The layers of these images are not in the data, so other rules fail.
    async function check(signers) {
      const { outputs, summary } = await run({ command: 'check', images, signers, 'trusted-root': root })
      const objections = JSON.parse(outputs.findings).filter(({ rule }) => rule === 'untrusted')
      return { summary, objections: objections.map(({ message }) => message).join('\n') }
    }
    const { identity, issuer, extensions = {} } = expected
    const keyless = (who) => `identity=${who} issuer=${issuer} source-repository=${extensions.sourceRepositoryURI}`
    const { summary, objections } = await check(
      identity ? keyless(identity) : `key=${testData('signatures', name, 'cosign.pub')}`,
    )
    if (expected.verifies !== true) return assert.ok(objections.includes(expected.verifies.split(': ')[1]), objections)
    assert.equal(objections, '')
    assert.match(summary, /✅ (signed|listed)/)
    const fields = [
      'sourceRepositoryURI',
      'sourceRepositoryRef',
      'sourceRepositoryDigest',
      'buildConfigURI',
      'runInvocationURI',
    ]
    const facts = [
      identity,
      issuer,
      expected.integratedTime?.replace('.000', ''),
      ...fields.map((field) => extensions[field]),
    ]
    for (const fact of identity ? facts : []) assert.ok(summary.includes(fact), `${fact} in ${summary}`)
    const other = await check(identity ? keyless(identity.slice(0, -1)) : newKey().line)
    assert.match(other.objections, identity ? /its identity is not/ : /does not verify with/)
  })
}

test('a DSSE bundle in Rekor v2 verifies, and without its entry only under log=optional', async (t) => {
  const { registry, run } = await sceneFor(t)
  const file = (name) => testData('conformance', 'rekor2-dsse', name)
  const bundle = JSON.parse(readFileSync(file('bundle.sigstore.json')))
  const { digest } = blob(readFileSync(file('a.txt')))
  const subject = { digest, descriptor: { mediaType: mediaTypes.ociManifest, digest, size: 1 } }
  const listing = manifestOf({ schemaVersion: 2, mediaType: mediaTypes.ociIndex, manifests: [subject.descriptor] })
  const identity = 'https://github.com/sigstore-conformance/extremely-dangerous-public-oidc-beacon/*'
  let repositories = 0
  async function objections(material, option = '') {
    const name = `case-${repositories++}`
    const verificationMaterial = { ...bundle.verificationMaterial, ...material }
    registry.seed(name, bundleReferrer(subject, { ...bundle, verificationMaterial }))
    const signers = `identity=${identity} issuer=https://token.actions.githubusercontent.com ${option}`
    const inputs = { images: registry.seed(name, listing), signers, 'trusted-root': file('trusted_root.json') }
    const { outputs, summary } = await run({ command: 'check', ...inputs })
    const found = JSON.parse(outputs.findings).filter(({ rule }) => rule === 'untrusted')
    if (found.length === 0) assert.ok(summary.includes('✅ signed') && !summary.includes('1970-'), summary)
    return found.map(({ message }) => message).join()
  }
  assert.equal(await objections({}), '')
  assert.match(await objections({ tlogEntries: [] }), /add log=optional/)
  assert.equal(await objections({ tlogEntries: [] }, 'log=optional'), '')
  assert.match(await objections({ timestampVerificationData: {} }), /expected 1 timestamps/)
  assert.match(
    await objections({ tlogEntries: [], timestampVerificationData: {} }, 'log=optional'),
    /expected 1 timestamps/,
  )
})
