// The examples of docs/recipes.md, as they are written there.
import assert from 'node:assert/strict'
import { githubBuilderWorkflow } from '../../support/act/manual-stand-ins.js'
import { readText, tokensIn } from '../../support/workflows/documents.js'
import { ERROR_NOT_SHOWN, hubAccess, isAttested, passes, wholeIndex } from './expectations.js'
import {
  assertOnlyReleaseTakesLatest,
  example,
  matrixWith,
  matrixWithSteps,
  matrixWithTest,
  runRelease,
} from './pages.js'

const PAGE = 'docs/recipes.md'
const codeInText = (start) => tokensIn(readText(PAGE), 'codespan').find(({ text }) => text.startsWith(start)).text

async function assertScansEveryPlatform(scanner, steps, { ghcr, hosts }) {
  const workflow = matrixWithTest(steps)
  assert.notEqual((await runRelease(workflow, '1.4.0', { hosts, env: { VULNERABLE: 'arm64' } })).code, 0)
  assert.deepEqual(await ghcr.tags('acme/app'), [])
  const { log } = passes(await runRelease(workflow, '1.4.0', { hosts }))
  assert.deepEqual(log.match(/\w+ scanned \w+/g), [`${scanner} scanned amd64`, `${scanner} scanned arm64`])
  await wholeIndex(ghcr, '1.4.0', 'latest')
}

async function assertGatesAndProtectsLatest(workflow, ghcr, options) {
  const { code, log } = await runRelease(workflow, '1.4.0', { ...options, env: { ARM64_BUILD: 'wrong-binary' } })
  assert.notEqual(code, 0, log)
  assert.match(log, /::error.*wrong-binary/, `${ERROR_NOT_SHOWN}\n${log}`)
  assert.deepEqual(await ghcr.tags('acme/app'), [])
  await assertOnlyReleaseTakesLatest([ghcr], (version) => runRelease(workflow, version, options))
}

export const recipeScenarios = {
  async 'the recipe for Grype scans every platform, and a finding stops the tags'({ ghcr, hosts }) {
    // A stand-in cannot be in a folder of its repository.
    const renamed = { ...hosts, 'anchore/scan-action/download-grype': 'anchore/download-grype' }
    await assertScansEveryPlatform('grype', example(PAGE, 'grype'), { ghcr, hosts: renamed })
  },

  async 'the recipe for Trivy scans every platform, and a finding stops the tags'(scene) {
    const [, scan] = example(PAGE, 'grype')
    const steps = [
      { uses: codeInText('aquasecurity/') },
      { ...scan, run: scan.run.replace(/"\$GRYPE".*/, codeInText('trivy ')) },
    ]
    await assertScansEveryPlatform('trivy', steps, scene)
  },

  async 'the recipe for a mirror copies the release, and survives an outage'({ ghcr, hub, hosts }) {
    const workflow = matrixWithSteps((steps) => [...steps, ...example(PAGE, 'continue-on-error')])
    await assertOnlyReleaseTakesLatest([ghcr, hub], (version) =>
      runRelease(workflow, version, { hosts, ...hubAccess(hub) }),
    )
    assert.equal((await wholeIndex(hub, '1.4.0')).digest, (await wholeIndex(ghcr, '1.4.0')).digest)

    const outage = { hosts: { ...hosts, 'docker.io': '127.0.0.1:1' }, ...hubAccess(hub) }
    const { log } = passes(await runRelease(workflow, '1.4.1', outage))
    assert.match(log, /::error.*127\.0\.0\.1:1\b/, `${ERROR_NOT_SHOWN}\n${log}`)
    await wholeIndex(ghcr, '1.4.1', 'latest')
  },

  async 'the recipe for docker/github-builder gates, keeps its signatures, and protects latest'({ ghcr, hosts }) {
    const path = '.github/workflows/builder.yml'
    const options = {
      hosts: { ...hosts, 'docker/github-builder/.github/workflows/build.yml@v1': `./${path}` },
      files: { [path]: githubBuilderWorkflow() },
    }
    const workflow = matrixWith(() => example(PAGE, 'github-builder'))
    await assertGatesAndProtectsLatest(workflow, ghcr, options)
    const attestations = (await wholeIndex(ghcr, 'latest')).json.manifests.slice(2)
    assert.deepEqual(await Promise.all(attestations.map((each) => isAttested(ghcr, each))), [true, true])
  },

  async 'the recipe for GoReleaser gates, and protects latest'({ ghcr, hosts }) {
    const steps = [
      { uses: 'actions/checkout@v7' },
      { uses: 'goreleaser/goreleaser-action@v7' },
      ...example(PAGE, 'github.ref_name'),
    ]
    const workflow = matrixWith(() => ({ release: { 'runs-on': 'ubuntu-24.04', steps } }))
    const files = { '.goreleaser.yaml': codeInText('dockers_v2').replace('ghcr.io', ghcr.host) }
    await assertGatesAndProtectsLatest(workflow, ghcr, { hosts, files })
  },
}
