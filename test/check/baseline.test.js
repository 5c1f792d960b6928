import assert from 'node:assert/strict'
import { test } from 'node:test'
import { elf, image, index, layer } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { amd64, arm64, assertHolds, findingsOf, messagesOf, scene } from './scene.js'

const weighing = (cpu, size) =>
  image(`linux/${cpu}`, { layers: [layer({ app: elf(cpu) }), layer({ size, seed: cpu })], entrypoint: ['/app'] })
const sizeOf = ({ json }) => json.layers.reduce((sum, { size }) => sum + size, json.config.size)

test('platforms and sizes are compared with the baseline', async (t) => {
  const { check, registry } = await scene(t)
  const old = [weighing('amd64', 100_000), weighing('arm64', 100_000), weighing('386', 50_000), weighing('s390x', 1)]
  const now = index([weighing('amd64', 200_000), weighing('arm64', 80_000), old[2], weighing('riscv64', 1)])
  const baseline = registry.seed('app', index(old), 'old')
  const result = fails(await check(now, { baseline, 'max-growth': '10%', 'max-size': '150kB' }))
  assert.deepEqual(findingsOf(result), [
    'error dropped-platform linux/s390x',
    'error too-large linux/amd64',
    'error size-growth linux/amd64',
  ])
  assertHolds(messagesOf(result), 'linux/amd64 has grown by 99.8 kB (95.', 'Its largest new layers:\n  layer 2')
  assert.match(
    result.summary,
    /\| linux\/amd64 \| 104\.\d kB \| `█████░░░░░` \| 204\.\d kB \| `██████████` \| \\\+99\.8 kB/,
  )
  for (const [cpu, change] of Object.entries({
    arm64: '−20.0 kB',
    386: 'same image',
    riscv64: '**added**',
    s390x: '**dropped**',
  }))
    assertHolds(result.summary.match(`\\| linux/${cpu} \\| .*░.*`)[0], change)
  succeeds(await check(now, { baseline, 'max-growth': '100kB', 'exclude-platforms': 'linux/s390x' }))
})

test('a limit may be reached, and not passed', async (t) => {
  const { check, registry } = await scene(t)
  const [before, now] = [weighing('amd64', 1000), weighing('amd64', 9000)]
  const [size, growth] = [sizeOf(now), sizeOf(now) - sizeOf(before)]
  const baseline = registry.seed('app', before, 'old')
  succeeds(await check(now, { baseline, 'max-size': size, 'max-growth': growth }))
  const result = fails(
    await check(now, { baseline, 'max-size': size - 1, 'max-growth': growth - 1 }),
    / bytes compressed/,
  )
  assert.deepEqual(findingsOf(result), ['error too-large linux/amd64', 'error size-growth linux/amd64'])
})

test('a baseline that does not exist is a notice, and one that is denied an error', async (t) => {
  const { check, registry, at } = await scene(t)
  const result = succeeds(await check(amd64, { baseline: at('app:none'), 'max-growth': '0%' }))
  assert.deepEqual(findingsOf(result), ['notice dropped-platform', 'notice size-growth'])
  registry.intercept(({ path }) => path.includes('/private/') && { status: 403 })
  fails(await check(amd64, { baseline: at('private:1') }), /403/)
  fails(await check(amd64, { 'max-growth': '1%' }), /`max-growth` has nothing to compare with/)
})

test('a bare digest is a baseline in `repository`', async (t) => {
  const { check, registry, at } = await scene(t)
  const old = index([amd64, arm64])
  registry.seed('released', old)
  const result = fails(await check(amd64, { baseline: old.digest, repository: at('released') }))
  assert.deepEqual(findingsOf(result), ['error dropped-platform linux/arm64'])
})
