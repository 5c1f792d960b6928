import assert from 'node:assert/strict'
import { test } from 'node:test'
import { elf, image, index, layer } from '../support/images.js'
import { succeeds } from '../support/run.js'
import { findingsOf, messagesOf, scene } from './scene.js'

const imageFor = (cpu, { files, created, ...options } = {}) =>
  image(`linux/${cpu}`, {
    layers: [layer({ app: elf(cpu), 'etc/passwd': 'web:x:1:1', 'server.js': 'listen()', ...files })],
    entrypoint: ['/app', 'server.js'],
    config: { created: created ?? '2026-03-01T00:00:00Z' },
    ...options,
  })

const CASES = {
  'the same': [{}],
  '30 days older': [{ created: '2026-01-30T00:00:00Z' }],
  '31 days older': [{ created: '2026-01-29T00:00:00Z' }, /linux\/arm64 was created on 2026-01-29, 31 days before/],
  'created in 1970': [{ created: '1970-01-01T00:00:00Z' }],
  'an empty /etc/passwd': [
    { files: { 'etc/passwd': '' } },
    /\/etc\/passwd is empty in linux\/arm64, and not in linux\/amd64/,
  ],
  'an empty script': [{ files: { 'server.js': '' } }, /server.js is empty/],
  'another file that is empty': [{ files: { 'etc/motd': '' } }],
  'another entrypoint': [
    { entrypoint: ['/app'] },
    /their entrypoint:\n {2}linux\/amd64, linux\/s390x: \[.*\n {2}linux\/arm64: \["\/app"\]/,
  ],
  'another command': [{ cmd: ['--debug'] }, /their command/],
  'another user': [{ user: 'web' }, /their user/],
  'root, spelled out': [{ user: '0:0' }],
}

for (const [name, [options, pattern]] of Object.entries(CASES)) {
  test(`an arm64 image with ${name} ${pattern ? 'drifts' : 'does not drift'}`, async (t) => {
    const { check } = await scene(t)
    const result = succeeds(await check(index([imageFor('amd64'), imageFor('arm64', options), imageFor('s390x')])))
    assert.deepEqual(findingsOf(result), pattern ? ['warning platform-drift linux/arm64'] : [])
    if (pattern) assert.match(messagesOf(result), pattern)
  })
}

test("the CPU's name, an empty file on all platforms, and a Windows image are no drift", async (t) => {
  const { check } = await scene(t)
  const names = { amd64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu', 'arm/v7': 'arm-linux-gnueabihf' }
  const images = Object.entries(names).map(([cpu, triplet]) => {
    const path = `/usr/lib/${triplet}/app`
    const layers = [layer({ [path]: elf(cpu.split('/')[0]), 'etc/passwd': '' })]
    return image(`linux/${cpu}`, { layers, entrypoint: [path], cmd: [`--arch=${cpu}`] })
  })
  assert.deepEqual(findingsOf(succeeds(await check(index([...images, image('windows(10.0.1)/amd64')])))), [])
})

test('the hashes of Nix store paths are no drift', async (t) => {
  const { check } = await scene(t)
  const images = Object.entries({ amd64: 'a', arm64: 'b' }).map(([cpu, letter]) => {
    const path = `/nix/store/${letter.repeat(32)}-app-1.0/bin/app`
    return image(`linux/${cpu}`, { layers: [layer({ [path]: elf(cpu) })], entrypoint: [path] })
  })
  assert.deepEqual(findingsOf(succeeds(await check(index(images)))), [])
})

test('version labels must agree, apart from the name of the CPU', async (t) => {
  const { check } = await scene(t)
  const labelled = (versions) =>
    index(
      Object.entries(versions).map(([cpu, version]) =>
        image(`linux/${cpu}`, { labels: { 'org.opencontainers.image.version': version } }),
      ),
    )
  const mixed = succeeds(await check(labelled({ amd64: '8.0.5', arm64: '8.1.0-rc.2' })))
  assert.deepEqual(findingsOf(mixed), ['warning mixed-revisions'])
  assert.match(messagesOf(mixed), /2 different versions:\n {2}"8.0.5": linux\/amd64\n {2}"8.1.0-rc.2": linux\/arm64/)
  const suffixed = labelled({
    amd64: '8.0.5',
    arm64: 'v8.0.5-linux-arm64',
    'arm/v7': 'arm32v7-8.0.5',
    s390x: undefined,
  })
  assert.deepEqual(findingsOf(succeeds(await check(suffixed))), [])
})
