// The image of release.yml in real Docker. Debian with the official Node 24 stands in for its base, which is made alike.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { after, before, test } from 'node:test'
import { image, index } from '../support/images.js'
import { startEngines } from '../support/real/engines.js'
import { PATH } from '../support/real/root.js'
import { onDebian } from '../support/real/smoke-images.js'
import { realRegistryFor, startRealRegistry } from '../support/real.js'
import { runAction, succeeds, tempDir } from '../support/run.js'
import { exec, node24 } from '../support/tools.js'
import { projectPath, readText, readYaml } from '../support/workflows/documents.js'

const [{ engines, stop }, registry] = await Promise.all([startEngines(), startRealRegistry('distribution3')])
after(() => Promise.all([stop(), registry.close()]))

const { jobs } = readYaml('.github/workflows/release.yml')
const { version } = JSON.parse(readText('package.json'))
const repository = `${registry.host}/acme/oci-stitch`
const CPUS = { amd64: 'x64', arm64: 'arm64' }

function evaluate(inputs, contexts) {
  const lookUp = (_, name) => contexts[name] ?? assert.fail(`The test has no value for ${name}.`)
  return Object.fromEntries(
    Object.entries(inputs).map(([name, text]) => [name, String(text).replace(/\$\{\{ (.*?) \}\}/g, lookUp)]),
  )
}

async function seedBase() {
  const images = Object.entries(CPUS).map(([architecture, cpu]) =>
    onDebian(
      architecture,
      { 'usr/local/bin/node': readFileSync(node24(cpu)) },
      { env: [`PATH=${PATH}`], cmd: ['node'] },
    ),
  )
  return registry.seed('library/node', index(await Promise.all(images)), '24')
}

let published

before(async () => {
  const [install, build] = jobs['build-image'].steps.slice(-2)
  const { sign: _sign, ...publishing } = jobs.image.with
  const contexts = {
    'runner.temp': tempDir(),
    'github.repository': 'acme/oci-stitch',
    'github.server_url': 'https://github.example',
    'github.sha': 'c0ffee',
    'needs.check.outputs.version': version,
    'needs.check.outputs.image-tags': '1',
  }
  await exec('bash', ['-ec', install.run], { cwd: projectPath('.'), env: { RUNNER_TEMP: contexts['runner.temp'] } })
  const built = succeeds(await runAction({ ...evaluate(build.with, contexts), base: await seedBase(), repository }))
  contexts['needs.build-image.outputs.reference'] = built.outputs.reference
  const inputs = { ...evaluate(publishing, contexts), repository, verify: true }
  published = succeeds(await runAction(inputs, { env: engines.Docker.env, timeout: 900_000 }))
})

test('it passes every rule, and its smoke test on both platforms', () => {
  assert.deepEqual(JSON.parse(published.outputs.findings), [])
  for (const architecture of Object.keys(CPUS))
    assert.match(published.summary, new RegExp(`linux/${architecture} \\| .*--entrypoint sh .*exited with 0`))
})

for (const architecture of Object.keys(CPUS)) {
  const run = (...args) => engines.Docker.call('run', '--rm', '--platform', `linux/${architecture}`, ...args)

  test(`on ${architecture}, its arguments go to oci-stitch`, async () => {
    assert.equal(await run('--network', 'none', `${repository}:1`, '--version'), version)
  })

  test(`on ${architecture}, it publishes as the image of a GitLab CI job, also for a user with no home`, async (t) => {
    const target = await realRegistryFor(t, 'distribution2', { htpasswd: true })
    for (const each of Object.keys(CPUS)) await target.seed('app', image(`linux/${each}`), `ci-${each}`)
    const { username, password } = target.credentials
    const login = JSON.stringify({ auths: { [target.host]: { auth: btoa(`${username}:${password}`) } } })
    const job = ['--entrypoint', '', '--network', 'host', '--user', '4321', '--env', `DOCKER_AUTH_CONFIG=${login}`]
    const script = `oci-stitch create '${target.host}/app:ci-*' --verify -t ${target.host}/app:1`
    const printed = await run(...job, `${repository}:1`, 'sh', '-c', script)
    const { digest, json } = await target.manifest('app', '1')
    assert.deepEqual([printed, json.manifests.length], [`${target.host}/app@${digest}`, 2])
  })
}
