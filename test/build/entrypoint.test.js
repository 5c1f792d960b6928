import assert from 'node:assert/strict'
import { test } from 'node:test'
import { elf, layer, pe } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { baseImage, scene } from './scene.js'

const asApp = (source) => ['--file', `${source}:/app`, '--entrypoint', '/app']

test('an entrypoint for another CPU is a finding, without verify, and rules apply to it', async (t) => {
  const { build, registry } = await scene(t, { app: elf('amd64') })
  const args = [...asApp('app'), '--platform', 'linux/amd64,linux/arm64', '--json']
  const failed = fails(await build(args), /linux\/arm64\/v8 of .*\n.*entrypoint \/app is an ELF binary for amd64/)
  const { passed, findings } = JSON.parse(failed.stdout)
  assert.equal(passed, false)
  assert.deepEqual(
    findings.map(({ rule, level, platform }) => [rule, level, platform]),
    [['wrong-binary', 'error', 'linux/arm64/v8']],
  )
  assert.deepEqual(registry.writes(), [])
  const warned = JSON.parse(succeeds(await build([...args, '--rule', 'wrong-binary=warning'])).stdout)
  assert.deepEqual([warned.passed, warned.findings.length], [true, 1])
})

test('the base is examined only with verify', async (t) => {
  const base = baseImage('linux/amd64', { layers: [layer({ 'bin/sh': elf('arm64') })] })
  const { build } = await scene(t, { app: '#!/bin/sh\n' }, base)
  succeeds(await build(asApp('app')))
  fails(await build([...asApp('app'), '--verify']), /wrong-binary.*\n.*\/bin\/sh/)
})

test('the entrypoint is found through links, the working folder, and the base that names it', async (t) => {
  const base = baseImage('linux/amd64', { workingDir: '/srv', entrypoint: ['/srv/start'] })
  const { build, pull } = await scene(t, { 'srv/v1/run': elf('amd64'), 'srv/start': { symlink: 'v1/run' } }, base)
  for (const args of [[], ['--entrypoint', './start']]) {
    succeeds(await build(['--file', 'srv:/srv', ...args]))
    assert.equal((await pull()).top['srv/v1/run'].mode, 0o755)
  }
})

test('an entrypoint alone adds no layer', async (t) => {
  const { build, pull } = await scene(t, {})
  succeeds(await build(['--entrypoint', '/bin/sh', '--entrypoint=-x']))
  const { config, layers } = await pull()
  assert.deepEqual([config.config.Entrypoint, layers.length], [['/bin/sh', '-x'], 1])
  assert.equal(config.history.at(-1).empty_layer, true)
})

test('what could never start is refused', async (t) => {
  const files = {
    dynamic: elf('amd64', { interpreter: '/lib64/ld-linux-x86-64.so.2' }),
    script: '#!/bin/sh\n',
    crlf: '#!/bin/sh\r\n',
    exe: pe('amd64'),
    empty: '',
  }
  const { run } = await scene(t, files)
  const cases = [
    [asApp('dynamic'), /needs the dynamic loader "\/lib64\/ld-linux-x86-64.so.2", which is not in the image/],
    [asApp('script'), /the interpreter "\/bin\/sh" of \/app is not in the image/],
    [asApp('crlf'), /Windows line ends/],
    [asApp('exe'), /is a Windows binary/],
    [asApp('empty'), /\/app is empty/],
    [['--file', 'script:/app', '--entrypoint', '/ap'], /not among the added files/],
    [['--file', 'script:/app', '--entrypoint', '/app serve'], /\["\/app","serve"\]/],
  ]
  await Promise.all(cases.map(async ([args, pattern]) => fails(await run(['build', '--dry-run', ...args]), pattern)))
})

test('what is added to a base is judged by the same rules, and the base is not read for it', async (t) => {
  const base = baseImage('linux/amd64')
  const { build, registry } = await scene(
    t,
    { crlf: '#!/usr/bin/env bash\r\n', empty: '', sound: '#!/usr/bin/env bash\n' },
    base,
  )
  fails(await build(asApp('crlf')), /cannot-start.*Windows line ends/s)
  fails(await build([...asApp('empty'), '--rule', 'wrong-binary=off,cannot-start=error']), /\/app is empty/)
  assert.deepEqual(registry.writes(), [])
  assert.doesNotMatch(succeeds(await build(asApp('sound'))).stderr, /reading layer|cannot tell/)
})

test('an empty argument stays, and an empty program is refused', async (t) => {
  const { build, pull } = await scene(t, { app: elf('amd64') })
  const words = ['/app', '--prefix', '', '--separator', ' ']
  succeeds(await build(['--file', 'app:/app', '--entrypoint', JSON.stringify(words)]))
  assert.deepEqual((await pull()).config.config.Entrypoint, words)
  fails(await build(['--file', 'app:/app', '--entrypoint', '["", "serve"]']), /first word is empty/)
})

test('the entrypoint is found where /bin of the base is /usr/bin', async (t) => {
  const merged = layer({ 'usr/bin/true': elf('amd64'), bin: { symlink: 'usr/bin' } })
  const files = { app: elf('amd64'), other: elf('arm64') }
  const { build, pull } = await scene(t, files, baseImage('linux/amd64', { layers: [merged] }))
  for (const [place, program] of [
    ['/bin/app', '/usr/bin/app'],
    ['/usr/bin/app', '/bin/app'],
  ]) {
    succeeds(await build(['--file', `app:${place}`, '--entrypoint', program]))
    assert.equal((await pull()).top['usr/bin/app'].mode, 0o755)
    fails(await build(['--file', `other:${place}`, '--entrypoint', program]), /is an ELF binary for arm64/)
  }
})
