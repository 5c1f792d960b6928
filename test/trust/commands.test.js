import assert from 'node:assert/strict'
import { test } from 'node:test'
import { blob, manifestOf } from '../support/images/content.js'
import { attestation, image, index } from '../support/images.js'
import { fails, runCli, succeeds, tempFile } from '../support/run.js'
import { createInstance, WORKFLOW, WORKFLOW_LINE } from '../support/trust/instance.js'
import { sceneFor } from '../support/trust/scene.js'
import { newKey, signIn } from '../support/trust/signatures.js'

const [amd64, arm64] = [image('linux/amd64'), image('linux/arm64')]
const [instance, stranger, key] = [await createInstance(), await createInstance(), newKey()]

/** BuildKit's attestation of `content`, with a builder in its provenance. */
function builtBy(content, id) {
  const plain = attestation(content)
  const [{ bytes, descriptor }] = plain.layers
  const statement = { ...JSON.parse(bytes), predicate: { builder: { id } } }
  const layer = blob(statement, descriptor.mediaType, { annotations: descriptor.annotations })
  return { ...plain, ...manifestOf({ ...plain.json, layers: [layer.descriptor] }, { blobs: [plain.config, layer] }) }
}

async function inspectScene(t) {
  const scene = await sceneFor(t)
  const [signedNote, unsignedNote] = [builtBy(amd64, 'our-runner'), builtBy(arm64, 'their-runner')]
  signIn.bundle(scene.registry, 'app', signedNote, await instance.signer())
  signIn.bundle(scene.registry, 'app', arm64, await stranger.signer())
  signIn.simple(scene.registry, 'app', arm64, await instance.signer({ identity: 'someone@acme.example' }))
  const images = scene.registry.seed('app', index([amd64, arm64, signedNote, unsignedNote]), '1')
  async function inspect(inputs) {
    const result = succeeds(await scene.run({ command: 'inspect', images, ...inputs }))
    return { ...result, trust: JSON.parse(result.outputs.report).images[0].trust }
  }
  return { inspect, signedNote }
}

test('without `signers`, `inspect` shows what is claimed, and marks all of it unverified', async (t) => {
  const { trust, summary } = await (await inspectScene(t)).inspect()
  assert.equal(trust.trusted, null)
  assert.deepEqual(
    trust.signatures.map(({ status, signer, claims }) => [status, signer, claims.issuer]),
    Array(3).fill(['unverified', undefined, WORKFLOW.issuer]),
  )
  assert.ok(summary.includes(`Signer (unverified): ${WORKFLOW.identity}`))
  assert.ok(summary.includes('Built by (unverified): our-runner'))
  assert.doesNotMatch(summary, /(Signer|Issuer|Run|Built by|trust): /)
})

test('with `signers`, `inspect` tells the trusted from the merely verified and the unverified', async (t) => {
  const { inspect, signedNote } = await inspectScene(t)
  const inputs = { signers: WORKFLOW_LINE, 'trusted-root': instance.rootFile }
  const { trust, summary, warnings } = await inspect(inputs)
  const byStatus = Object.fromEntries(trust.signatures.map((each) => [each.status, each]))
  assert.deepEqual(byStatus.trusted.signer, { ...WORKFLOW, logTime: '2025-03-01T12:00:01Z' })
  assert.equal(byStatus.verified.signer.identity, 'someone@acme.example')
  assert.deepEqual([byStatus.unverified.signer, byStatus.unverified.claims.identity], [undefined, WORKFLOW.identity])
  assert.deepEqual(trust.images, [
    {
      digest: amd64.digest,
      trusted: true,
      through: 'attestation',
      signed: signedNote.digest,
      provenance: { builder: 'our-runner', verified: true },
    },
    { digest: arm64.digest, trusted: false, provenance: { builder: 'their-runner', verified: false } },
  ])
  assert.equal(trust.trusted, false)
  assert.match(warnings.join(), /There is no trusted signature for linux\/arm64/)
  for (const line of [`Run: ${WORKFLOW.run}`, 'Built by: our-runner', 'trust: not trusted'])
    assert.ok(summary.includes(line), line)
  assert.equal((await inspect({ ...inputs, platforms: 'linux/amd64' })).trust.trusted, true)
})

test('`copy` writes nothing unless every source is trusted', async (t) => {
  const { registry, run } = await sceneFor(t)
  const whole = index([amd64, arm64])
  signIn.bundle(registry, 'app', whole, key)
  const [signed, unsigned] = [registry.seed('app', whole, '1'), registry.seed('app', image('linux/386'), '2')]
  const copy = (images) => run({ command: 'copy', images, repository: `${registry.host}/mirror`, signers: key.line })
  fails(await copy([signed, unsigned]), /There is no trusted signature for linux\/386/)
  assert.deepEqual(registry.writes(), [])
  signIn.simple(registry, 'app', image('linux/386'), key)
  const { summary } = succeeds(await copy([signed, unsigned]))
  assert.deepEqual([summary.match(/# Trust/g).length, summary.match(/✅ (signed|listed)/g).length], [1, 3])
  assert.equal(registry.manifest('mirror', '1').digest, whole.digest)
})

test('an image that `copy` picks is judged in its index', async (t) => {
  const { registry } = await sceneFor(t)
  const [signed, lying] = [index([amd64, arm64]), index([{ content: amd64, platform: 'linux/arm64' }])]
  for (const each of [signed, amd64]) signIn.bundle(registry, 'app', each, key)
  const pick = (from) =>
    runCli([
      'copy',
      `${registry.seed('app', from)} platform=linux/arm64`,
      '-t',
      `${registry.host}/one:1`,
      '--signer',
      key.line,
    ])
  succeeds(await pick(signed))
  assert.equal(fails(await pick(lying), /lists it as linux\/arm64/).code, 1)
  assert.equal(registry.manifest('one', '1').digest, arm64.digest)
})

test('`resolve` pins only what is trusted, and `build` needs a trusted base', async (t) => {
  const { registry, run } = await sceneFor(t)
  const base = registry.seed('base', amd64, '1')
  const yaml = tempFile('pod.yaml', `kind: Pod\napiVersion: v1\nspec:\n  containers:\n    - image: ${base}\n`)
  const runs = [
    { command: 'resolve', yaml, output: tempFile('out.yaml') },
    { command: 'build', base, files: `${yaml}:/pod.yaml`, tags: `${registry.host}/built:1` },
  ]
  for (const inputs of runs) fails(await run({ ...inputs, signers: key.line }), /There is no trusted signature .*base/)
  assert.deepEqual(registry.writes(), [])
  signIn.bundle(registry, 'base', amd64, key)
  for (const inputs of runs) assert.match(succeeds(await run({ ...inputs, signers: key.line })).summary, /✅ signed/)
})
