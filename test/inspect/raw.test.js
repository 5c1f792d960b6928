import assert from 'node:assert/strict'
import { test } from 'node:test'
import { image, index, manifestOf } from '../support/images.js'
import { registryFor } from '../support/registry/index.js'
import { fails, runCli, succeeds } from '../support/run.js'

const [amd64, arm64] = [image('linux/amd64', { env: ['A=b'] }), image('linux/arm64')]
const plain = index([amd64, arm64], { annotations: { odd: '##[error] \u009b é' } })
const spaced = manifestOf(plain.json, {
  children: plain.children,
  bytes: Buffer.from(` ${JSON.stringify(plain.json, null, '\t')}`),
})

test('raw prints the exact bytes of one manifest, and nothing else', async (t) => {
  const registry = await registryFor(t)
  const source = registry.seed('app', spaced, '1')
  const raw = (...args) => runCli(['inspect', '--raw', ...args], { encoding: 'buffer' })
  const { stdout, stderr } = succeeds(await raw(source))
  assert.deepEqual([stdout, stderr.length], [spaced.bytes, 0])
  assert.deepEqual(succeeds(await raw(source, '--platform', 'linux/arm64')).stdout, arm64.bytes)
  for (const [args, cause] of [
    [[registry.seed('app', amd64)], /this names 2/],
    [['--platform', 'linux/s390x'], /this names 0/],
    [['--json'], /Leave out one/],
    [['--signer', 'key=cosign.pub'], /verifies no signatures/],
  ]) {
    assert.equal(fails(await runCli(['inspect', '--raw', source, ...args]), cause).stdout, '')
  }
})

test("the JSON has each image's config", async (t) => {
  const registry = await registryFor(t)
  const { report } = JSON.parse(succeeds(await runCli(['inspect', registry.seed('app', plain), '--json'])).stdout)
  assert.deepEqual(
    report.images[0].manifests.map(({ config }) => config),
    [amd64.config.json, arm64.config.json],
  )
  assert.equal(report.images[0].config, null)
})
