import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image } from '../support/images.js'
import { succeeds, tempFile } from '../support/run.js'
import { createInstance, ISSUED, WORKFLOW, WORKFLOW_LINE } from '../support/trust/instance.js'
import { sceneFor } from '../support/trust/scene.js'
import { bundleJson, bundleReferrer, newKey, signIn } from '../support/trust/signatures.js'

const [instance, stranger] = [await createInstance(), await createInstance()]
const withRoot = { 'trusted-root': instance.rootFile }
const amd64 = image('linux/amd64')
const rootFile = (...roots) => ({
  'trusted-root': tempFile('root.json', roots.map((one) => JSON.stringify(one)).join('\n')),
})

/** Runs once over one image for each case, each in a repository of that name, and gives the finding for each. */
async function reasonsFor({ registry, run }, cases, signers = WORKFLOW_LINE) {
  const images = Object.entries(cases).map(([name, attach]) => {
    attach(name)
    return registry.seed(name, amd64)
  })
  const { outputs } = await run({ command: 'check', images, signers, ...withRoot })
  const findings = JSON.parse(outputs.findings).filter(({ rule }) => rule === 'untrusted')
  return (name) => findings.find(({ message }) => message.includes(`/${name}@`))?.message ?? 'trusted'
}

for (const [format, sign] of Object.entries(signIn)) {
  test(`${format}: a workflow's signature verifies, and the summary says who made it`, async (t) => {
    const { registry, create } = await sceneFor(t)
    sign(registry, 'build', amd64, await instance.signer())
    const source = registry.seed('build', amd64, 'amd64')
    const signers = `identity=https://github.com/acme/*@refs/heads/main issuer=${WORKFLOW.issuer} source-repository=${WORKFLOW.sourceRepository}`
    const { summary } = succeeds(await create(source, signers, withRoot))
    for (const fact of [...Object.values(WORKFLOW), '2025-03-01T12:00:01Z', source])
      assert.ok(summary.includes(fact), fact)
    assert.ok(summary.includes(`](${WORKFLOW.run})`))
  })

  test(`${format}: another identity, issuer, repository, root or time fails`, async (t) => {
    const scene = await sceneFor(t)
    const signers = {
      sound: await instance.signer(),
      longer: await instance.signer({ identity: `${WORKFLOW.identity}-evil` }),
      prefixed: await instance.signer({ identity: `https://evil.example/${WORKFLOW.identity}` }),
      dotless: await instance.signer({ identity: WORKFLOW.identity.replace('build.yml', 'build-yml') }),
      issuer: await instance.signer({ issuer: `${WORKFLOW.issuer}.evil.example` }),
      fork: await instance.signer({ sourceRepository: 'https://github.com/evil/app' }),
      nowhere: await instance.signer({ sourceRepository: undefined }),
      late: await instance.signer({ loggedAt: ISSUED + 601_000 }),
      early: await instance.signer({ loggedAt: ISSUED - 1000 }),
      unknown: await stranger.signer(),
      unlogged: { ...(await instance.signer()), logEntry: (await stranger.signer()).logEntry },
      borrowed: { ...(await instance.signer()), sign: newKey().sign },
      keyed: newKey(),
    }
    const cases = Object.entries(signers).map(([name, signer]) => [
      name,
      () => sign(scene.registry, name, amd64, signer),
    ])
    const line = `${WORKFLOW_LINE} source-repository=${WORKFLOW.sourceRepository}`
    const reason = await reasonsFor(scene, Object.fromEntries(cases), line)
    assert.equal(reason('sound'), 'trusted')
    for (const name of ['longer', 'prefixed', 'dotless']) assert.match(reason(name), /by "https:.*its identity is not/)
    assert.match(reason('issuer'), /its issuer is not/)
    assert.match(reason('fork'), /source repository is "https:\/\/github.com\/evil\/app", not/)
    assert.match(reason('nowhere'), /source repository is absent/)
    for (const name of ['late', 'early']) assert.match(reason(name), /\(unverified\).*not valid or expired/)
    assert.match(reason('unknown'), /\(unverified\).*Failed to verify certificate chain/)
    assert.match(reason('unlogged'), /inclusion promise could not be verified/)
    assert.match(reason('borrowed'), /signature verification failed/)
    assert.match(reason('keyed'), /made with a key/)
  })
}

test('a bundle fails without its log entry, with a time that the log did not sign, or with a changed payload', async (t) => {
  const scene = await sceneFor(t)
  const [signer, late] = [await instance.signer(), await instance.signer({ loggedAt: ISSUED + 86_400_000 })]
  const altered = (who, change) => (name) => {
    const json = bundleJson(who, amd64)
    change(json, json.verificationMaterial.tlogEntries[0])
    scene.registry.seed(name, bundleReferrer(amd64, json))
  }
  const backdate = (_json, entry) => Object.assign(entry, { integratedTime: String(ISSUED / 1000 + 5) })
  const reason = await reasonsFor(scene, {
    unlogged: altered(signer, (json) => json.verificationMaterial.tlogEntries.pop()),
    backdated: altered(late, backdate),
    unpromised: altered(late, (json, entry) => delete backdate(json, entry).inclusionPromise),
    changed: altered(signer, ({ dsseEnvelope }) => {
      dsseEnvelope.payload = bundleJson(signer, amd64, { predicate: 1 }).dsseEnvelope.payload
    }),
    twofold: altered(signer, (json) => Object.assign(json, { messageSignature: { signature: 'AA==' } })),
  })
  for (const name of ['unlogged', 'unpromised']) assert.match(reason(name), /expected 1 timestamps, got 0/)
  assert.match(reason('backdated'), /inclusion promise could not be verified/)
  assert.match(reason('changed'), /payload hash mismatch/)
  assert.match(reason('twofold'), /exactly one signature/)
})

test('a root with a certificate log demands its stamp, and one of several roots suffices', async (t) => {
  const { registry, create, refuses } = await sceneFor(t)
  signIn.bundle(registry, 'build', amd64, await instance.signer({ identity: 'release@acme.example' }))
  const [source, line] = [registry.seed('build', amd64), `identity=*@acme.example issuer=${WORKFLOW.issuer}`]
  await refuses(/expected 1 SCTs/, source, line, rootFile({ ...instance.root, ctlogs: instance.root.tlogs }))
  succeeds(await create(source, line, rootFile(stranger.root, instance.root)))
})

test('a trusted root that is none, or that has no signers to serve, is refused', async (t) => {
  const { registry, refuses } = await sceneFor(t)
  const source = registry.seed('build', amd64)
  await refuses(/not a JSON object/, source, WORKFLOW_LINE, rootFile())
  await refuses(/no certificateAuthorities/, source, WORKFLOW_LINE, rootFile({}))
  await refuses(/is damaged/, source, WORKFLOW_LINE, rootFile({ ...instance.root, tlogs: [{}] }))
  await refuses(/`signers` is empty/, source, undefined, withRoot)
})

test('the summary tells how an image was built, without the login in a source URL', async (t) => {
  const { registry, create } = await sceneFor(t)
  const predicate = {
    buildDefinition: {
      externalParameters: { workflow: { repository: 'https://x:hunter22@git.example/acme/app', path: 'ci/build.yml' } },
      resolvedDependencies: [{ digest: { gitCommit: 'feedc0de' } }],
    },
    runDetails: { builder: { id: 'https://builder.example/hosted' } },
  }
  const json = bundleJson(await instance.signer(), amd64, {
    predicateType: 'https://slsa.dev/provenance/v1',
    predicate,
  })
  registry.seed('build', bundleReferrer(amd64, json))
  const { summary } = succeeds(await create(registry.seed('build', amd64), WORKFLOW_LINE, withRoot))
  for (const fact of ['https://git.example/acme/app', 'ci/build.yml', 'feedc0de', 'https://builder.example/hosted'])
    assert.ok(summary.includes(fact), fact)
  assert.doesNotMatch(summary, /hunter22|unverified/)
})

test('a timestamp without a log entry counts only under log=optional, and a bundle with neither never does', async (t) => {
  const scene = await sceneFor(t)
  const signer = await instance.signer()
  const dated = (timestamp) => (name) => {
    const json = bundleJson(signer, amd64)
    const signedTimestamp = timestamp?.(Buffer.from(json.dsseEnvelope.signatures[0].sig, 'base64')).toString('base64')
    const timestampVerificationData = signedTimestamp && { rfc3161Timestamps: [{ signedTimestamp }] }
    Object.assign(json.verificationMaterial, { tlogEntries: [], timestampVerificationData })
    scene.registry.seed(name, bundleReferrer(amd64, json))
  }
  const cases = {
    stamped: dated(signer.timestamp),
    undated: dated(undefined),
    late: dated((await instance.signer({ loggedAt: ISSUED + 601_000 })).timestamp),
    foreign: dated((await stranger.signer()).timestamp),
    borrowed: dated(() => signer.timestamp(Buffer.from('another signature'))),
    logged: (name) => signIn.bundle(scene.registry, name, amd64, signer),
  }
  const lenient = await reasonsFor(scene, cases, `${WORKFLOW_LINE} log=optional`)
  assert.deepEqual([lenient('stamped'), lenient('logged')], ['trusted', 'trusted'])
  assert.match(lenient('undated'), /expected 1 timestamps, got 0/)
  assert.match(lenient('late'), /not valid or expired/)
  for (const name of ['foreign', 'borrowed']) assert.match(lenient(name), /timestamp could not be verified/)

  // The option belongs to its own line.
  const strict = await reasonsFor(scene, cases, [
    WORKFLOW_LINE,
    `identity=other issuer=${WORKFLOW.issuer} log=optional`,
  ])
  assert.match(strict('stamped'), /no entry in a transparency log.*add log=optional/)
  assert.doesNotMatch(strict('undated'), /log=optional/)
  const source = scene.registry.seed('stamped', amd64)
  succeeds(await scene.create(source, WORKFLOW_LINE, rootFile({ ...instance.root, tlogs: [] })))
  await scene.refuses(/"log=maybe" is not a choice/, source, `${WORKFLOW_LINE} log=maybe`)
  await scene.refuses(/a key needs no log entry/, source, `${newKey().line} log=optional`)
})
