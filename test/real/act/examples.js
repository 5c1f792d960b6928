// The files of workflows/, as users copy them.
import assert from 'node:assert/strict'
import { COMMIT } from '../../support/act/run.js'
import { image, index } from '../../support/images.js'
import { BOTH, callFails, hubAccess, isAttested, MAY_SIGN, passes, runExample, wholeIndex } from './expectations.js'

const release = (platforms = BOTH) => index(platforms.map((platform) => image(platform)))
const writes = (registry) => registry.log().filter((line) => !/"(GET|HEAD) /.test(line))

export const exampleScenarios = {
  async 'release.yml makes a release of per-architecture tags'({ ghcr, hosts }) {
    const { log } = passes(await runExample('release', { hosts, ref: 'refs/tags/v1.4.0' }))
    const { digest, json } = await wholeIndex(ghcr, 'v1.4.0', 'latest')
    assert.equal(json.annotations['org.opencontainers.image.version'], 'v1.4.0')
    assert.ok(log.includes(`Released ${ghcr.host}/acme/app@${digest}`), log)
  },

  async 'native-runners.yml publishes digest files, attests, and hands on the outputs'({ ghcr, hosts }) {
    const { jobs, log } = passes(await runExample('native-runners', { hosts, env: MAY_SIGN }))
    const published = await wholeIndex(ghcr, 'edge', `sha-${COMMIT}`)
    const { digest, mediaType, bytes, json } = published
    const repository = `${ghcr.host}/acme/app`
    const { manifests, descriptor, previous, ...plain } = jobs.publish.outputs
    assert.deepEqual(plain, {
      digest,
      repository,
      reference: `${repository}@${digest}`,
      tags: `${repository}:edge\n${repository}:sha-${COMMIT}`,
      platforms: BOTH.join(),
      index: bytes.toString(),
      published: 'true',
      changed: 'true',
      passed: 'true',
      findings: '[]',
      'held-back': '',
      results: '',
      pending: '',
      'attestation-url': 'https://github.example/attestations/1',
    })
    assert.deepEqual(JSON.parse(descriptor), { mediaType, digest, size: bytes.length })
    assert.deepEqual(Object.values(JSON.parse(previous)), [null, null])
    assert.equal(JSON.parse(manifests)[1].digest, json.manifests[1].digest)
    assert.equal(json.annotations['org.opencontainers.image.revision'], COMMIT)
    assert.ok(await isAttested(ghcr, published))
    assert.ok(log.includes(`Deploying ${plain.reference}`), log)
  },

  async 'publish.yml verifies by default: a wrong binary moves no tag'({ ghcr, hosts }) {
    const run = await runExample('native-runners', { hosts, env: { ...MAY_SIGN, ARM64_BUILD: 'wrong-binary' } })
    callFails(run, 'publish', /wrong-binary/)
    assert.deepEqual(await ghcr.tags('acme/app'), [])
  },

  async 'publish.yml moves no tag when it is to attest and cannot sign'({ ghcr, hosts }) {
    callFails(await runExample('native-runners', { hosts }), 'publish', /attest is set, and the job cannot sign/)
    assert.deepEqual(await ghcr.tags('acme/app'), [])
  },

  async 'join.yml publishes from the matrix alone'({ ghcr, hosts }) {
    const { log } = passes(await runExample('join', { hosts }))
    const { digest } = await wholeIndex(ghcr, 'edge', `sha-${COMMIT}`)
    assert.ok(log.includes(`Published ${ghcr.host}/acme/app@${digest}`), log)
  },

  async 'two-registries.yml puts one digest on both'({ ghcr, hub, hosts }) {
    passes(await runExample('two-registries', { hosts, ref: 'refs/tags/v1.4.0', ...hubAccess(hub) }))
    const [first, second] = await Promise.all([ghcr, hub].map((each) => wholeIndex(each, '1.4.0', '1.4', 'latest')))
    assert.equal(second.digest, first.digest)
    assert.equal(first.json.annotations['org.opencontainers.image.version'], '1.4.0')
  },

  async 'merge-gate.yml passes good tarballs, with no secret and no write'({ ghcr, hosts }) {
    await ghcr.seed('acme/app', release(), 'latest')
    const before = writes(ghcr)
    for (const event of ['pull_request', 'merge_group']) {
      const { outputs } = passes(await runExample('merge-gate', { hosts, event })).jobs.gate
      assert.deepEqual([outputs.passed, outputs.findings, outputs.platforms], ['true', '[]', BOTH.join()])
    }
    assert.deepEqual(writes(ghcr), before)
  },

  async 'merge-gate.yml fails a wrong binary and a dropped platform'({ ghcr, hosts }) {
    await ghcr.seed('acme/app', release([...BOTH, 'linux/s390x']), 'latest')
    const run = await runExample('merge-gate', { hosts, event: 'pull_request', env: { ARM64_BUILD: 'wrong-binary' } })
    for (const rule of [/wrong-binary/, /dropped-platform/]) callFails(run, 'gate', rule)
  },

  async 'merge-gate.yml fails when a build does, and is not skipped'({ hosts }) {
    const run = await runExample('merge-gate', { hosts, event: 'pull_request', env: { ARM64_BUILD: 'fails' } })
    callFails(run, 'gate', /A job that this check needs failed/)
  },

  async 'nightly-check.yml passes whole tags, and fails once an image is gone'({ ghcr, hosts }) {
    const published = release()
    await ghcr.seed('acme/app', published, 'latest', 'edge')
    passes(await runExample('nightly-check', { hosts, event: 'schedule' }))
    await ghcr.deleteManifest('acme/app', published.children[1].digest)
    callFails(await runExample('nightly-check', { hosts, event: 'schedule' }), 'whole', /missing-content/)
  },
}
