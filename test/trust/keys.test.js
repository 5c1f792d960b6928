import assert from 'node:assert/strict'
import { createHash, generateKeyPairSync } from 'node:crypto'
import { test } from 'node:test'
import { blob, image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { succeeds, tempFile } from '../support/run.js'
import { sceneFor } from '../support/trust/scene.js'
import {
  BUNDLE_TYPE,
  bundleJson,
  bundleReferrer,
  cosignManifest,
  cosignTag,
  keyKinds,
  newKey,
  SIMPLE_TYPE,
  signIn,
  simpleLayer,
  simplePayload,
} from '../support/trust/signatures.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]
const key = newKey()

for (const [format, sign] of Object.entries(signIn)) {
  test(`${format}: every kind of key verifies, and any one signer suffices`, async (t) => {
    const { registry, create } = await sceneFor(t, { referrers: format === 'bundle' })
    const signed = keyKinds.map((kind, at) => {
      const [content, signer] = [
        image(`linux/${['amd64', 'arm64', '386', 's390x', 'ppc64le', 'riscv64', 'loong64'][at]}`),
        newKey(kind),
      ]
      sign(registry, 'build', content, signer)
      return { source: registry.seed('build', content), line: signer.line }
    })
    const { outputs, summary } = succeeds(
      await create(
        signed.map(({ source }) => source),
        signed.map(({ line }) => line),
      ),
    )
    assert.equal(registry.manifest('release', '1').digest, outputs.digest)
    assert.equal(summary.match(/✅ signed/g).length, keyKinds.length)
  })

  test(`${format}: another key, another image's signature and no signature each fail, and say why`, async (t) => {
    const { registry, refuses } = await sceneFor(t)
    const bare = image('linux/386')
    sign(registry, 'build', amd64, newKey())
    sign(registry, 'build', arm64, key, amd64)
    const sources = [amd64, arm64, bare].map((content) => registry.seed('build', content))
    const { outputs } = await refuses(/There is no trusted signature/, sources, key.line)
    const findings = Object.fromEntries(JSON.parse(outputs.findings).map((one) => [one.platform, one]))
    assert.match(findings['linux/amd64'].message, /does not verify with .*cosign\.pub/)
    assert.match(findings['linux/arm64'].message, new RegExp(`it signs ${amd64.digest}, not this digest`))
    assert.match(findings['linux/386'].message, /No signature was found/)
    assert.deepEqual([outputs.passed, findings['linux/386'].rule], ['false', 'untrusted'])
  })
}

test('no kind of key takes the signature of another key, or random bytes', async (t) => {
  const { registry, refuses } = await sceneFor(t)
  const junk = [0, 64, 256].map((size) => ({ sign: () => Buffer.alloc(size, 0xff) }))
  for (const signer of [...keyKinds.map(newKey), ...junk]) signIn.bundle(registry, 'build', amd64, signer)
  const lines = keyKinds.map((kind) => newKey(kind).line)
  const { errors } = await refuses(/There is no trusted signature/, registry.seed('build', amd64), lines)
  assert.equal(errors[0].match(/does not verify with/g).length, keyKinds.length + junk.length)
})

test('a changed payload fails in both formats, and so does a signed payload of another kind', async (t) => {
  const { registry, refuses } = await sceneFor(t)
  const changed = bundleJson(key, arm64)
  changed.dsseEnvelope.payload = bundleJson(key, amd64).dsseEnvelope.payload
  const { annotations } = simpleLayer(key, arm64).descriptor
  const layers = [
    blob(simplePayload(amd64), SIMPLE_TYPE, { annotations }),
    simpleLayer(key, amd64, simplePayload(amd64, 'something else')),
  ]
  registry.seed('build', cosignManifest(...layers), cosignTag(amd64))
  for (const json of [changed, bundleJson(key, amd64, { payloadType: 'text/plain' }), 'not JSON'])
    registry.seed('build', bundleReferrer(amd64, json))
  const { errors } = await refuses(/There is no trusted signature/, registry.seed('build', amd64), key.line)
  for (const reason of [
    /Sigstore bundle on .*does not verify/,
    /cosign signature on .*does not verify/,
    /payload is not that of cosign's image signatures/,
    /payload is no in-toto statement/,
    /is no Sigstore bundle/,
  ])
    assert.match(errors[0], reason)
})

test('a sound signature counts beside damaged ones, and a bundle may sign the manifest itself', async (t) => {
  const { registry, create } = await sceneFor(t)
  const [gone, corrupt] = [newKey(), newKey()].map((other) => bundleReferrer(amd64, bundleJson(other, amd64)))
  for (const each of [gone, corrupt]) registry.seed('build', each)
  registry.deleteBlob('build', gone.layers[0].digest)
  registry.corruptBlob('build', corrupt.layers[0].digest)
  const messageSignature = { signature: key.sign(amd64.bytes).toString('base64') }
  registry.seed('build', bundleReferrer(amd64, { mediaType: BUNDLE_TYPE, verificationMaterial: {}, messageSignature }))
  succeeds(await create(registry.seed('build', amd64), key.line, { referrers: false }))
})

test("a bundle that signs the manifest itself fails if its messageDigest is another's", async (t) => {
  const { registry, create, refuses } = await sceneFor(t)
  function signedIn(repository, hashed) {
    const messageDigest = { algorithm: 'SHA2_512', digest: createHash('sha512').update(hashed).digest('base64') }
    const messageSignature = { messageDigest, signature: key.sign(amd64.bytes).toString('base64') }
    registry.seed(
      repository,
      bundleReferrer(amd64, { mediaType: BUNDLE_TYPE, verificationMaterial: {}, messageSignature }),
    )
    return registry.seed(repository, amd64)
  }
  await refuses(/messageDigest is that of other content/, signedIn('wrong', 'other'), key.line)
  succeeds(await create(signedIn('right', amd64.bytes), key.line))
})

test('an outage or a denial while fetching a signature fails, even where the rule only warns', async (t) => {
  const { registry, refuses } = await sceneFor(t)
  const signature = bundleReferrer(amd64, bundleJson(key, amd64))
  registry.seed('build', signature)
  const inputs = { rules: 'untrusted=warning', referrers: false, retries: 0 }
  for (const [part, answer] of [
    ['/referrers/', refusal(403, 'DENIED')],
    [signature.digest, refusal(503, 'UNAVAILABLE')],
    [signature.layers[0].digest, refusal(500, 'UNKNOWN')],
  ]) {
    const stop = registry.intercept(({ path }) => (path.includes(part) ? answer : undefined))
    await refuses(new RegExp(`answered ${answer.status}`), registry.seed('build', amd64), key.line, inputs)
    stop()
  }
})

test('the digest that was verified is published, though the tag moves meanwhile', async (t) => {
  const { registry, create } = await sceneFor(t)
  signIn.bundle(registry, 'build', amd64, key)
  const source = registry.seed('build', amd64, 'amd64')
  registry.intercept(({ path }) => {
    if (path.includes('/referrers/')) registry.seed('build', image('linux/amd64', { seed: 'other' }), 'amd64')
  })
  succeeds(await create(source, key.line))
  assert.notEqual(registry.manifest('build', 'amd64').digest, amd64.digest)
  assert.equal(registry.manifest('release', '1').json.manifests[0].digest, amd64.digest)
})

test('a key file may be UTF-16 with CRLF, and hold several keys', async (t) => {
  const { registry, create } = await sceneFor(t)
  const source = index([amd64, arm64])
  signIn.simple(registry, 'build', source, key)
  const text = `\ufeff# the old key\n${newKey().pem}\n${key.pem}`.replaceAll('\n', '\r\n')
  succeeds(
    await create(registry.seed('build', source), `key=${tempFile('two keys.pub', Buffer.from(text, 'utf16le'))}`),
  )
})

test('a file that holds no usable public key is refused, and is never shown', async (t) => {
  const { registry, refuses } = await sceneFor(t)
  const secret = key.privateKey.export({ type: 'pkcs8', format: 'pem' })
  const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ type: 'spki', format: 'pem' })
  const lines = [secret, '', key.pem.slice(0, 80), weak].map((text) => `key=${tempFile('k.pem', text)}`)
  const { errors, log } = await refuses(/private key/, registry.seed('build', amd64), [...lines, 'key=absent.pub'])
  for (const problem of [/no public key/, /damaged key/, /2048 bits/, /"absent.pub" does not exist/])
    assert.match(errors.join('\n'), problem)
  assert.ok(!log.includes(secret.split('\n')[1]))
})
