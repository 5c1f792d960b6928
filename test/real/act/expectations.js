import assert from 'node:assert/strict'
import { stringify } from 'yaml'
import { runWorkflow } from '../../support/act/run.js'
import { image } from '../../support/images.js'
import { OWN_REPOSITORY, readText } from '../../support/workflows/documents.js'

export const BOTH = ['linux/amd64', 'linux/arm64']

/** GitHub sets this variable in a job that may sign. */
export const MAY_SIGN = { ACTIONS_ID_TOKEN_REQUEST_URL: 'http://127.0.0.1:1' }

export const ERROR_NOT_SHOWN = 'The job failed as it should, but its error is not in the log.'

export const runExample = (name, options) => runWorkflow(readText(`workflows/${name}.yml`), options)
export const runJobs = (jobs, options) => runWorkflow(stringify({ on: 'push', jobs }), options)
export const call = (name, inputs, fields) => ({
  uses: `${OWN_REPOSITORY}/.github/workflows/${name}.yml@v1`,
  with: inputs,
  ...fields,
})

/** Pushes both platforms to acme/build, tagged by architecture, and returns their references. */
export const seedBuilds = (registry) =>
  Promise.all(BOTH.map((platform) => registry.seed('acme/build', image(platform), platform.split('/')[1])))

/** The variable and the secret with which the examples log in to Docker Hub. */
export const hubAccess = ({ credentials: { username, password } }) => ({
  vars: { DOCKERHUB_USERNAME: username },
  secrets: { DOCKERHUB_TOKEN: password },
})

export function passes(run) {
  assert.equal(run.code, 0, run.log)
  return run
}

/** Asserts that the workflow which the job `id` calls has failed, with an error that matches. */
export function callFails(run, id, pattern) {
  const lines = run.log.split('\n').filter((line) => new RegExp(`^\\[${id}(-\\d+)?/`).test(line))
  const errors = lines.filter((line) => line.includes('::error'))
  assert.ok(run.code > 0 && lines.some((line) => line.includes('Job failed')), run.log)
  assert.match(errors.join('\n'), pattern, `${ERROR_NOT_SHOWN}\n${run.log}`)
  return run
}

/** Asserts that the tags of acme/app hold one whole index of both platforms, and returns it. */
export async function wholeIndex(registry, ...tags) {
  const [first, ...others] = await Promise.all(tags.map((tag) => registry.manifest('acme/app', tag)))
  assert.ok(first, `${tags[0]} was not published`)
  for (const other of others) assert.equal(other?.digest, first.digest)
  const platforms = first.json.manifests.map(({ platform }) => `${platform.os}/${platform.architecture}`)
  assert.deepEqual(platforms.slice(0, 2), BOTH)
  assert.deepEqual(await registry.missingBelow('acme/app', first.digest), [])
  return first
}

export async function isAttested(registry, { digest }) {
  return Boolean(await registry.manifest('acme/app', digest.replace(':', '-')))
}
