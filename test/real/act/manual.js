// The examples of the README and the task pages, as they are written there.
import assert from 'node:assert/strict'
import { COMMIT } from '../../support/act/run.js'
import { elf, image, index } from '../../support/images.js'
import { BOTH, hubAccess, passes, wholeIndex } from './expectations.js'
import {
  assertOnlyReleaseTakesLatest,
  example,
  matrixWith,
  matrixWithSteps,
  matrixWithTest,
  run,
  runRelease,
} from './pages.js'
import { newKey, verify } from './signing.js'

const release = index(BOTH.map((platform) => image(platform)))

async function seedBuildsOf(registry, name, version) {
  for (const platform of BOTH)
    await registry.seed(
      `acme/${name}`,
      image(platform, { seed: name + version }),
      `${COMMIT}-${platform.split('/')[1]}`,
    )
}

const assertProtectsLatest = (workflow, { ghcr, hosts }) =>
  assertOnlyReleaseTakesLatest([ghcr], (version) => runRelease(workflow, version, { hosts }))

export const manualScenarios = {
  async 'the README publishes, and protects latest'(scene) {
    const workflow = matrixWith(({ build }) => ({ build, ...example('README.md') }))
    await assertProtectsLatest(workflow, scene)
  },

  async 'the manual publishes a matrix with no tag for an architecture, and protects latest'(scene) {
    await assertProtectsLatest(example('docs/matrix.md'), scene)
    const tags = await scene.ghcr.tags('acme/app')
    assert.deepEqual(tags, ['1.3.0', '1.3.1', '1.4.0', '2.0.0-rc.1', 'latest'])
  },

  async 'the manual publishes with the reusable workflow, and protects latest'(scene) {
    const workflow = matrixWith(({ build }) => ({ build, ...example('docs/matrix.md', 'publish.yml') }))
    await assertProtectsLatest(workflow, scene)
  },

  async 'the manual publishes without a last job, and protects latest'(scene) {
    const joining = example('docs/matrix.md', 'join:')
    const workflow = matrixWith(({ build }) => ({ build: { ...build, steps: [...build.steps, ...joining] } }))
    await assertProtectsLatest(workflow, scene)
  },

  async 'the manual tests before it tags, and protects latest'(scene) {
    await assertProtectsLatest(matrixWithTest(), scene)
  },

  async "the manual replaces Docker's merge job, and protects latest"(scene) {
    const workflow = matrixWithSteps(([download, metadata]) => [
      { ...download, with: { ...download.with, path: '${{ runner.temp }}/digests' } },
      metadata,
      ...example('docs/migrating.md'),
    ])
    await assertProtectsLatest(workflow, scene)
  },

  async 'the manual releases several images, and protects latest'({ ghcr, hub, hosts }) {
    await assertOnlyReleaseTakesLatest([ghcr, hub], async (version) => {
      for (const name of ['app', 'worker']) await seedBuildsOf(ghcr, name, version)
      return runRelease(example('docs/release.md'), version, { hosts, ...hubAccess(hub) })
    })
    const [latest, released] = await Promise.all(['latest', '1.4.0'].map((tag) => hub.manifest('acme/worker', tag)))
    assert.equal(latest.digest, released.digest)
    assert.deepEqual(await hub.missingBelow('acme/worker', 'latest'), [])
  },

  async 'the manual signs, and protects latest'({ ghcr, hosts }) {
    const key = await newKey()
    await assertOnlyReleaseTakesLatest([ghcr], async (version) => {
      await seedBuildsOf(ghcr, 'app', version)
      return runRelease(example('docs/sign.md'), version, { hosts, env: key.env })
    })
    await verify(key, ghcr, 'acme/app:1.4.0')
  },

  async 'the manual signs in a job of its own'({ ghcr, hosts }) {
    const key = await newKey()
    const workflow = matrixWithTest(example('docs/sign.md', 'cosign-installer'))
    passes(await runRelease(workflow, '1.4.0', { hosts, env: key.env }))
    await verify(key, ghcr, 'acme/app:1.4.0')
  },

  async 'the manual builds without Docker, and protects latest'({ ghcr, hosts }) {
    await ghcr.seed('distroless/static-debian12', release, 'nonroot')
    await assertOnlyReleaseTakesLatest([ghcr], (version) => {
      const programOf = (arch) => Buffer.concat([elf(arch), Buffer.from(version)])
      const files = { 'dist/app-amd64': programOf('amd64'), 'dist/app-arm64': programOf('arm64') }
      return runRelease(example('docs/build.md'), version, { hosts: { ...hosts, 'gcr.io': ghcr.host }, files })
    })
  },

  async 'the manual rolls back'({ ghcr, hosts }) {
    await ghcr.seed('acme/app', release, '1.3.0', 'latest')
    const rollBack = example('docs/troubleshooting.md', 'failure()')
    const failing = matrixWithSteps((steps) => [...steps, { run: 'false' }, ...rollBack])
    assert.notEqual((await runRelease(failing, '1.4.0', { hosts })).code, 0)
    assert.equal((await wholeIndex(ghcr, 'latest')).digest, release.digest)

    await ghcr.seed('acme/app', index(BOTH.map((platform) => image(platform, { seed: 'bad' }))), '1.5.0', 'latest')
    const options = { hosts, event: 'workflow_dispatch', inputs: { digest: release.digest } }
    passes(await run(example('docs/troubleshooting.md'), options))
    assert.notEqual((await wholeIndex(ghcr, '1.4.0')).digest, release.digest)
    assert.equal((await wholeIndex(ghcr, 'latest')).digest, release.digest)
  },

  async 'the manual gates a pull request'({ hosts }) {
    const [workflow, options] = [example('docs/gate.md'), { hosts, event: 'pull_request', ref: 'refs/pull/7/merge' }]
    assert.equal(passes(await run(workflow, options)).jobs.gate.outputs.passed, 'true')
    assert.notEqual((await run(workflow, { ...options, env: { ARM64_BUILD: 'wrong-binary' } })).code, 0)
  },

  async 'the manual mirrors a release'({ ghcr, hub, hosts }) {
    await ghcr.seed('acme/app', release, '1.4.0')
    const options = { hosts, event: 'workflow_dispatch', inputs: { tag: '1.4.0' }, ...hubAccess(hub) }
    passes(await run(example('docs/move.md'), options))
    assert.equal((await wholeIndex(hub, '1.4.0')).digest, release.digest)
  },
}
