import { test } from 'node:test'
import { image } from '../support/images.js'
import { succeeds, tempFile } from '../support/run.js'
import { createInstance, ISSUED, WORKFLOW_LINE } from '../support/trust/instance.js'
import { sceneFor } from '../support/trust/scene.js'
import { bundleJson, bundleReferrer, signIn } from '../support/trust/signatures.js'

const instance = await createInstance({ hasCertificateLog: true })
const signer = await instance.signer({ loggedAt: ISSUED })
const amd64 = image('linux/amd64')
const at = (offset) => new Date(ISSUED + offset).toISOString()
const [instant, ended, notBegun] = [{ start: at(0), end: at(0) }, { start: at(-9000), end: at(-1) }, { start: at(1) }]

/** The instance's root, in which the entry of one list stands once for each period. */
function rootWith(list, ...periods) {
  const [entry] = instance.root[list]
  const entries = periods.map((validFor) =>
    entry.publicKey ? { ...entry, publicKey: { ...entry.publicKey, validFor } } : { ...entry, validFor },
  )
  return { 'trusted-root': tempFile('root.json', JSON.stringify({ ...instance.root, [list]: entries })) }
}

/** Attaches a bundle with a timestamp, after `change` has seen its log entry. */
const timestamped = (change) => (registry) => {
  const json = bundleJson(signer, amd64)
  const timestamp = signer.timestamp(Buffer.from(json.dsseEnvelope.signatures[0].sig, 'base64'))
  json.verificationMaterial.timestampVerificationData = {
    rfc3161Timestamps: [{ signedTimestamp: timestamp.toString('base64') }],
  }
  Object.assign(json.verificationMaterial.tlogEntries[0], change)
  registry.seed('build', bundleReferrer(amd64, json))
}
const promised = (format) => (registry) => signIn[format](registry, 'build', amd64, signer)
const likeRekor2 = timestamped({ inclusionPromise: undefined, integratedTime: undefined })
const backdated = timestamped({ inclusionPromise: undefined, integratedTime: String(ISSUED / 1000 - 5) })

for (const [what, list, name, attach] of [
  ['a bundle', 'tlogs', 'transparency log', promised('bundle')],
  ['a simple signature', 'tlogs', 'transparency log', promised('simple')],
  ['an entry with no time, as in Rekor v2,', 'tlogs', 'transparency log', likeRekor2],
  ['an entry with a time that its log did not sign', 'tlogs', 'transparency log', backdated],
  ['a bundle', 'ctlogs', 'certificate log', promised('bundle')],
  ['a bundle', 'certificateAuthorities', 'certificate authority', likeRekor2],
  ['a bundle', 'timestampAuthorities', 'timestamp authority', likeRekor2],
]) {
  test(`${what} counts only within the period of its ${name}, both ends included`, async (t) => {
    const { registry, create, refuses } = await sceneFor(t)
    attach(registry)
    const source = registry.seed('build', amd64)
    const reason = new RegExp(`outside the validFor period of its ${name}`)
    for (const period of [ended, notBegun]) await refuses(reason, source, WORKFLOW_LINE, rootWith(list, period))
    succeeds(await create(source, WORKFLOW_LINE, rootWith(list, ended, instant)))
  })
}

test('a root is refused if any period has no start, or a time that is none', async (t) => {
  const { registry, refuses } = await sceneFor(t)
  const source = registry.seed('build', amd64)
  for (const list of ['tlogs', 'ctlogs', 'certificateAuthorities', 'timestampAuthorities']) {
    const reason = new RegExp(`period of ${list}\\[1\\] has no start`)
    for (const period of [undefined, { end: at(1) }])
      await refuses(reason, source, WORKFLOW_LINE, rootWith(list, instant, period))
  }
  for (const period of [{ start: 'soon' }, { start: at(0), end: '' }])
    await refuses(/is no time/, source, WORKFLOW_LINE, rootWith('tlogs', period))
})
