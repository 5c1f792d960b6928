// What a smoke test does before it needs a working engine. test/real/smoke-test.test.js starts real images.
import assert from 'node:assert/strict'
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import fc from 'fast-check'
import { parseSmokeCommand } from '../../src/options/smoke-commands.ts'
import { describeCommand } from '../../src/smoke/run-arguments.ts'
import { amd64, findingsOf, miscompiled, scene } from '../check/scene.js'
import { forAll, jumbleOf } from '../oci/properties.js'
import { image } from '../support/images.js'
import { fails, runAction, succeeds, tempDir } from '../support/run.js'

const withoutEngine = () => ({ env: { PATH: tempDir() } })

test('a missing engine is an error that names the remedy, and nothing is written', async (t) => {
  const { registry, at } = await scene(t)
  const inputs = { images: registry.seed('app', amd64, 'ci'), tags: at('app:1') }
  for (const smoke of [{ 'smoke-test': true }, { 'smoke-commands': '--version' }]) {
    const { errors } = fails(
      await runAction({ ...inputs, ...smoke }, withoutEngine()),
      /needs Docker or Podman.*not installed.*Linux runner/s,
    )
    assert.equal(errors.length, 1)
  }
  assert.deepEqual(registry.writes(), [])
})

test('without the inputs no engine is looked for, whatever `rules` says', {
  skip: process.platform === 'win32',
}, async (t) => {
  const { check } = await scene(t)
  const folder = tempDir()
  const docker = `#!/bin/sh\n: >${folder}/asked\necho 'Cannot connect to the Docker daemon' >&2\nexit 1\n`
  writeFileSync(join(folder, 'docker'), docker, { mode: 0o755 })
  succeeds(await check(amd64, { rules: 'failed-start=error, needs-newer-cpu=warning' }, { env: { PATH: folder } }))
  assert.ok(!existsSync(join(folder, 'asked')))
  fails(
    await check(amd64, { 'smoke-test': true }, { env: { PATH: folder } }),
    /docker: Cannot connect.*podman: It is not installed/s,
  )
})

test('either input implies the rules on starting, and an image that they fail needs no engine', async (t) => {
  const { registry, at } = await scene(t)
  const inputs = { images: registry.seed('app', miscompiled, 'ci'), tags: at('app:1') }
  for (const smoke of [{ 'smoke-test': true }, { 'smoke-commands': '--version' }]) {
    const result = fails(await runAction({ ...inputs, ...smoke }, withoutEngine()))
    assert.deepEqual([findingsOf(result), result.errors.length], [['error wrong-binary linux/arm64'], 1])
  }
})

test('an image for Windows is a notice', async (t) => {
  const { check } = await scene(t)
  const result = succeeds(await check(image('windows(10.0.1)/amd64'), { 'smoke-test': true }, withoutEngine()))
  assert.deepEqual(findingsOf(result), ['notice failed-start windows(10.0.1)/amd64'])
})

test('a wrong line or time is refused, and the line is not repeated', async () => {
  const cases = [
    [{ 'smoke-commands': 'TOKEN=hunter2 --name "a' }, /quote that is not closed/],
    [{ 'smoke-commands': 'migrate && serve' }, /--entrypoint sh -c/],
    [{ 'smoke-commands': 'docker run app --version' }, /only the words that follow the image/],
    [{ 'smoke-commands': '--entrypoint' }, /without a program/],
    [{ 'smoke-time': '0' }, /from 100ms to 10m/],
    [{ command: 'copy', 'smoke-test': true }, /does not use `smoke-test`/],
  ]
  for (const [inputs, pattern] of cases) assert.doesNotMatch(fails(await runAction(inputs), pattern).log, /hunter2/)
})

test('a line is read as docker run would get it', () => {
  assert.deepEqual(parseSmokeCommand(`A=1 --entrypoint=sh B='x y' -c 'a && b; c' C=2`), {
    variables: [
      ['A', '1'],
      ['B', 'x y'],
    ],
    entrypoint: 'sh',
    args: ['-c', 'a && b; c', 'C=2'],
  })
  assert.deepEqual(parseSmokeCommand('--entrypoint "" app --port=80').entrypoint, '')
})

test('any command is read back from the way that it is shown', () => {
  const word = jumbleOf('a', ' ', '"', "'", '\\', '$', '|', '&&', ';', '=', '-').map((text) =>
    text.replaceAll('://', ''),
  )
  return forAll(word, word, fc.array(word, { maxLength: 3 }), (value, entrypoint, rest) => {
    const command = { variables: [['NAME', value]], entrypoint, args: ['run', ...rest] }
    assert.deepEqual(parseSmokeCommand(describeCommand(command)), command)
  })
})
