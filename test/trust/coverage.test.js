import assert from 'node:assert/strict'
import { test } from 'node:test'
import { attestation, attested, image, index, manifestOf, referrer } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { sceneFor } from '../support/trust/scene.js'
import { newKey, signIn } from '../support/trust/signatures.js'

const [amd64, arm64, evil] = [image('linux/amd64'), image('linux/arm64'), image('linux/arm64', { seed: 'evil' })]
const key = newKey()

/** Adds `source(content, ...signed)`, which pushes the content to `build` and signs the others there. */
async function signingScene(t, options) {
  const scene = await sceneFor(t, options)
  let pushed = 0
  function source(content, ...signed) {
    const repository = `build${pushed++}`
    for (const each of signed) signIn.bundle(scene.registry, repository, each, key)
    return scene.registry.seed(repository, content, 'latest')
  }
  /** The messages of the rule, for sources that are judged in one run. */
  async function objections(...images) {
    const { outputs } = await scene.run({ command: 'check', images, signers: key.line })
    const findings = JSON.parse(outputs.findings).filter(({ rule }) => rule === 'untrusted')
    return images.map((name) => findings.flatMap(({ message }) => (message.includes(name) ? [message] : [])).join('\n'))
  }
  return { ...scene, source, objections }
}

test('a signed index vouches for all that it lists, and the summary says that the new one needs its own', async (t) => {
  const { create, source } = await signingScene(t)
  const [first, second] = [attested(amd64), attested(arm64)]
  const { summary } = succeeds(await create([source(first, first), source(index([second]), second)], key.line))
  for (const { digest } of [first, second])
    assert.match(summary, new RegExp(`listed in the signed index .*${digest.slice(7, 19)}`))
  assert.match(summary, /The new index needs one of its own/)
})

test('one unsigned platform among signed ones fails, unless it is not taken', async (t) => {
  const { create, refuses, source } = await signingScene(t)
  const from = source(index([amd64, arm64]), amd64)
  const { errors, summary } = await refuses(/There is no trusted signature for linux\/arm64/, from, key.line)
  assert.equal(errors.length, 1)
  assert.match(summary, /linux\/amd64.*✅ signed.*\n.*linux\/arm64.*❌ not trusted/)
  succeeds(await create(from, key.line, { platforms: 'linux/amd64' }))
})

test('every source is judged, also where another gives the same image', async (t) => {
  const { objections, source } = await signingScene(t)
  const [signed, unsigned] = await objections(source(amd64, amd64), source(amd64))
  assert.deepEqual([signed, /No signature was found/.test(unsigned)], ['', true])
})

test('an unsigned index with no entries does not pass', async (t) => {
  const { objections, source } = await signingScene(t)
  assert.match((await objections(source(index([]))))[0], /There is no trusted signature/)
})

test('what `append` keeps must be trusted too', async (t) => {
  const { registry, create, refuses, source } = await signingScene(t)
  succeeds(await create(source(amd64, amd64), key.line))
  succeeds(await create(source(arm64, arm64), key.line, { append: true }))
  registry.seed('release', index([amd64, evil]), '1')
  await refuses(/There is no trusted signature for linux\/arm64/, source(amd64, amd64), key.line, { append: true })
})

for (const style of ['legacy', 'artifact']) {
  test(`a signed ${style} attestation vouches for the image that it names, and for no other`, async (t) => {
    const { create, refuses, source } = await signingScene(t, { referrers: false })
    const genuine = attestation(arm64, { style })
    const from = source(index([arm64, genuine]), genuine)
    assert.match(succeeds(await create(from, key.line)).summary, /named by the signed attestation/)
    succeeds(await create(from, key.line, { attestations: false }))
    const moved = { content: genuine, annotations: attestation(evil).entryAnnotations }
    const { errors } = await refuses(/does not name this image/, source(index([evil, moved]), genuine), key.line)
    assert.match(errors.join('\n'), /attaches it to sha256:\w+, which its own content does not name/)
  })
}

test('a signed attestation counts as a referrer too, and another signed referrer does not', async (t) => {
  const { registry, objections, source } = await signingScene(t)
  const [built, sbom] = [attestation(amd64, { style: 'artifact' }), referrer(arm64)]
  const sources = [source(amd64, built), source(arm64, sbom)]
  registry.seed('build0', built)
  registry.seed('build1', sbom)
  const [first, second] = await objections(...sources)
  assert.deepEqual([first, /There is no trusted signature/.test(second)], ['', true])
})

test('an unsigned attestation or artifact beside signed images fails, and can be left out', async (t) => {
  const { create, refuses, source } = await signingScene(t)
  const from = source(index([amd64, attestation(amd64), referrer(undefined)]), amd64)
  const { errors } = await refuses(/the attestation [\s\S]*`attestations: false`/, from, key.line)
  assert.match(errors.join('\n'), /the artifact [\s\S]*`platforms`/)
  const { outputs } = succeeds(await create(from, key.line, { attestations: false, platforms: 'linux/amd64' }))
  assert.equal(JSON.parse(outputs.index).manifests.length, 1)
})

test('an unsigned index cannot misrepresent what is signed', async (t) => {
  const { objections, source } = await signingScene(t)
  const [note, v3, inner] = [attestation(amd64), image('linux/amd64/v3'), index([arm64])]
  const disguised = { content: evil, annotations: note.entryAnnotations }
  const rewritten = (whole, extra) =>
    manifestOf(whole.json, { children: whole.children, bytes: whole.bytes.toString().replace('{', `{${extra},`) })
  const evilEntries = JSON.stringify(index([evil]).json.manifests)
  const cases = [
    [/has the field "Digest"/, index([{ content: arm64, Digest: evil.digest }]), arm64],
    [/has the field "manifeſts"/, rewritten(index([inner]), `"manifeſts":${evilEntries}`), inner],
    [/repeats a key/, rewritten(index([arm64]), `"manifests":${evilEntries}`), arm64],
    [/^$/, index([{ content: arm64, annotations: { Digest: '"a": "b\\' } }]), arm64],
    [/There is no trusted signature for the attestation/, index([amd64, disguised]), amd64],
    [/so a runtime could run it/, index([amd64, { content: note, platform: 'linux/s390x' }]), amd64, note],
    [/so a runtime could run it/, index([amd64, { content: note, platform: undefined }]), amd64, note],
    [
      /lists it as linux\/386, and its config says linux\/amd64/,
      index([{ content: amd64, platform: 'linux/386' }]),
      amd64,
    ],
    [
      /lists it as linux\/amd64, and its config says linux\/amd64\/v3/,
      index([{ content: v3, platform: 'linux/amd64' }]),
      v3,
    ],
    [/lists it as linux\/riscv64/, index([inner, { content: arm64, platform: 'linux/riscv64' }]), inner],
    [/lists it as unknown\/unknown/, index([amd64, { content: arm64, platform: 'unknown/unknown' }]), amd64, arm64],
    [/no config confirms/, index([{ content: referrer(undefined), platform: 'linux/ppc64le' }]), referrer(undefined)],
    [/gives URLs/, index([{ content: amd64, urls: ['https://elsewhere.example/'] }]), amd64],
    [/embeds other content/, index([{ content: amd64, data: evil.bytes.toString('base64') }]), amd64],
    [/^$/, index([{ content: arm64, platform: 'linux/arm64/v8' }]), arm64],
  ]
  const messages = await objections(...cases.map(([, ...rest]) => source(...rest)))
  for (const [at, [expected]] of cases.entries()) assert.match(messages[at], expected)
})

test("a signed index's labels and the user's own are believed", async (t) => {
  const { create, source } = await signingScene(t)
  const labelled = index([{ content: image('linux/arm/v7'), platform: 'linux/arm/v6' }])
  const relabelled = `${source(index([amd64]), amd64)} set-platform=linux/386`
  const { outputs } = succeeds(await create([source(index([labelled]), labelled), relabelled], key.line))
  assert.equal(outputs.platforms, 'linux/386,linux/arm/v6')
})

test('annotations that come from an unsigned index are a warning', async (t) => {
  const { create, source } = await signingScene(t)
  const from = source(index([amd64], { annotations: { 'org.example.vendor': 'Someone' } }), amd64)
  assert.match(
    succeeds(await create(from, key.line)).warnings.join(),
    /is not signed[\s\S]*org.example.vendor="Someone"/,
  )
})

test('the rule can be made a warning', async (t) => {
  const { create, source } = await signingScene(t)
  assert.match(
    succeeds(await create(source(amd64), key.line, { rules: 'untrusted=warning' })).warnings[0],
    /no trusted signature/,
  )
})

test("a `join` verifies every slot again, by the signature on each job's own index", async (t) => {
  const { registry, create, source } = await signingScene(t)
  const inputs = { join: 'run-1', platforms: 'linux/amd64,linux/arm64', 'join-wait': '0s' }
  const [first, second] = [attested(amd64), attested(arm64)]
  assert.equal(succeeds(await create(source(first, first), key.line, inputs)).outputs.published, 'false')
  assert.equal(succeeds(await create(source(second, second), key.line, inputs)).outputs.published, 'true')
  const slot = registry.tags('release').find((tag) => tag.startsWith('join-') && tag.includes('arm64'))
  const { annotations } = registry.manifest('release', slot).json
  registry.seed('release', index([evil], { annotations }), slot)
  fails(await create(undefined, key.line, inputs), /There is no trusted signature for linux\/arm64/)
})

test("a `join` sees the signature of a job that finished after this one's own was verified", async (t) => {
  const { registry, create } = await signingScene(t, { referrers: false })
  const inputs = { join: 'run-2', platforms: 'linux/amd64,linux/arm64', 'join-wait': '0s' }
  const job = (content) => {
    signIn.simple(registry, 'release', content, key)
    return create(registry.seed('release', content), key.line, inputs)
  }
  const stop = registry.intercept(async ({ method, path }) => {
    if (method !== 'PUT' || !path.includes('/join-')) return
    stop()
    succeeds(await job(arm64))
  })
  assert.equal(succeeds(await job(amd64)).outputs.published, 'true')
})
