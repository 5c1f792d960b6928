// Makes whole workflows of the manual's examples, by putting each where its page tells the reader to put it.
import assert from 'node:assert/strict'
import { parse, stringify } from 'yaml'
import { runWorkflow } from '../../support/act/run.js'
import { image, index } from '../../support/images.js'
import { readText, yamlBlocks } from '../../support/workflows/documents.js'
import { BOTH, passes, wholeIndex } from './expectations.js'

/** The first YAML example of a page that has these words in it. */
export function example(page, words = '') {
  const block = yamlBlocks(readText(page)).find(({ text }) => text.includes(words))
  assert.ok(block, `${page} has no example with ${words}`)
  return parse(block.text)
}

/** The workflow of "Publish a matrix", with the jobs that `change` makes of its own. */
export function matrixWith(change) {
  const workflow = example('docs/matrix.md')
  return { ...workflow, jobs: change(workflow.jobs) }
}

/** The same, with the steps that `change` makes of those of its last job. */
export const matrixWithSteps = (change) =>
  matrixWith(({ build, publish }) => ({ build, publish: { ...publish, steps: change(publish.steps) } }))

/** The same, with these steps between `defer-tags` and `finish`. By default they are those of the page. */
export function matrixWithTest(steps) {
  const [staged, test, finish] = example('docs/release.md', 'defer-tags')
  return matrixWithSteps((earlier) => [...earlier.slice(0, -1), staged, ...(steps ?? [test]), finish])
}

export const run = (workflow, options) => runWorkflow(stringify(workflow, { lineWidth: 0 }), options)

/** Runs a workflow for the Git tag of a version. A label stands for the change of code, so that the builds differ. */
export function runRelease(workflow, version, options) {
  const labelled = structuredClone(workflow)
  const builds = Object.values(labelled.jobs)
    .flatMap(({ steps = [] }) => steps)
    .filter(({ uses }) => uses?.startsWith('docker/build-push-action'))
  for (const step of builds) step.with.labels = `code=${version}`
  return run(labelled, { ...options, ref: `refs/tags/v${version}` })
}

/**
 * With 1.3.0 published, calls `release` for a prerelease, a release and a backport. Asserts that each gets its own
 * version tag in all `registries`, and that only the release takes `latest`.
 */
export async function assertOnlyReleaseTakesLatest(registries, release) {
  const earlier = index(BOTH.map((platform) => image(platform, { seed: '1.3.0' })))
  for (const registry of registries) await registry.seed('acme/app', earlier, '1.3.0', 'latest')
  const digests = { '1.3.0': earlier.digest }
  for (const [version, latest] of [
    ['2.0.0-rc.1', '1.3.0'],
    ['1.4.0', '1.4.0'],
    ['1.3.1', '1.4.0'],
  ]) {
    passes(await release(version))
    for (const registry of registries) {
      digests[version] = (await wholeIndex(registry, version)).digest
      assert.equal((await wholeIndex(registry, 'latest')).digest, digests[latest], `latest after ${version}`)
    }
  }
  assert.equal(new Set(Object.values(digests)).size, 4, 'Two versions have the same image.')
}
