// The workflow with which each task page starts, as it is written there.
import assert from 'node:assert/strict'
import { COMMIT, runWorkflow } from '../../support/act/run.js'
import { elf, image, index } from '../../support/images.js'
import { readText, yamlBlocks } from '../../support/workflows/documents.js'
import { BOTH, hubAccess, passes, wholeIndex } from './expectations.js'
import { newKey, verify } from './signing.js'

const ref = 'refs/tags/v1.4.0'
const release = index(BOTH.map((platform) => image(platform)))

const runPage = (name, options) => runWorkflow(yamlBlocks(readText(`docs/${name}.md`))[0].text, { ref, ...options })

async function seedBuildsOf(registry, name) {
  for (const platform of BOTH)
    await registry.seed(`acme/${name}`, image(platform, { seed: name }), `${COMMIT}-${platform.split('/')[1]}`)
}

export const manualScenarios = {
  async 'the manual publishes a matrix, and rolls back'({ ghcr, hosts }) {
    await ghcr.seed('acme/app', release, 'latest')
    passes(await runPage('matrix', { hosts }))
    assert.notEqual((await wholeIndex(ghcr, 'v1.4.0', 'latest')).digest, release.digest)
    passes(await runPage('troubleshooting', { hosts, event: 'workflow_dispatch', inputs: { digest: release.digest } }))
    assert.equal((await wholeIndex(ghcr, 'latest')).digest, release.digest)
  },

  async 'the manual releases several images'({ ghcr, hub, hosts }) {
    for (const name of ['app', 'worker']) await seedBuildsOf(ghcr, name)
    passes(await runPage('release', { hosts, ...hubAccess(hub) }))
    await wholeIndex(hub, 'v1.4.0', 'latest')
    assert.deepEqual(await hub.missingBelow('acme/worker', 'latest'), [])
  },

  async 'the manual gates a pull request'({ hosts }) {
    const options = { hosts, event: 'pull_request', ref: 'refs/pull/7/merge' }
    assert.equal(passes(await runPage('gate', options)).jobs.gate.outputs.passed, 'true')
    assert.notEqual((await runPage('gate', { ...options, env: { ARM64_BUILD: 'wrong-binary' } })).code, 0)
  },

  async 'the manual signs'({ ghcr, hosts }) {
    const key = await newKey()
    await seedBuildsOf(ghcr, 'app')
    passes(await runPage('sign', { hosts, env: key.env }))
    await verify(key, ghcr, 'acme/app:latest')
  },

  async 'the manual mirrors a release'({ ghcr, hub, hosts }) {
    await ghcr.seed('acme/app', release, 'v1.4.0')
    passes(await runPage('move', { hosts, event: 'workflow_dispatch', inputs: { tag: 'v1.4.0' }, ...hubAccess(hub) }))
    assert.equal((await wholeIndex(hub, 'v1.4.0')).digest, release.digest)
  },

  async 'the manual builds without Docker'({ ghcr, hosts }) {
    await ghcr.seed('distroless/static-debian12', release, 'nonroot')
    const files = { 'dist/app-amd64': elf('amd64'), 'dist/app-arm64': elf('arm64') }
    passes(await runPage('build', { hosts: { ...hosts, 'gcr.io': ghcr.host }, files }))
    await wholeIndex(ghcr, 'v1.4.0', 'latest')
  },
}
