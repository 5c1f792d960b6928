import assert from 'node:assert/strict'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { findingsOf, judgeCases, messagesOf } from '../check/scene.js'
import { blob, digestOf, image, index, layer, mediaTypes } from '../support/images.js'
import { debianRoot } from '../support/real/debian.js'
import { goProgram } from '../support/real/go-programs.js'
import { realRegistryFor } from '../support/real.js'
import { fails, runAction, succeeds } from '../support/run.js'
import { exec } from '../support/tools.js'

/** Has a program for each, and checks it on every platform of its os. */
async function crossCheck(t, platforms, path, entrypoint) {
  const cases = {}
  for (const built of platforms) {
    const layers = [layer({ [path]: await goProgram(built, ['-ldflags=-s -w']) })]
    for (const platform of platforms) {
      const [from, to] = [built, platform].map((name) => name.split('/')[1])
      const level = from === to ? undefined : ['386 amd64', 'arm arm64'].includes(`${from} ${to}`) ? 'warning' : 'error'
      const options = { platform: platform.replace(/arm$/, 'arm/v7'), layers, entrypoint }
      cases[`${from} on ${to}`] = [level, options, level && new RegExp(`binary for ${from},`)]
    }
  }
  await judgeCases(t, platforms[0], cases)
}

for (const [os, path, entrypoint] of [
  ['linux', 'app', ['/app']],
  ['windows', 'Files/app.exe', ['C:\\app.exe']],
]) {
  test(`a Go program for every ${os} architecture fits its own, and no other`, async (t) => {
    const { stdout } = await exec('go', ['tool', 'dist', 'list'])
    const platforms = stdout.split('\n').filter((name) => name.startsWith(`${os}/`))
    assert.ok(platforms.length >= (os === 'linux' ? 13 : 3))
    await crossCheck(t, platforms, path, entrypoint)
  })
}

test('a program that was built for macOS is wrong on Linux', async (t) => {
  const layers = [{ app: await goProgram('darwin/arm64') }]
  await judgeCases(t, 'linux/arm64', { arm64: ['error', { layers, entrypoint: ['/app'] }, /a macOS binary for arm64/] })
})

test('Debian root file systems, with merged /usr and dynamic programs, in a real registry', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  const [amd64Root, arm64Root] = [await debianRoot('amd64'), await debianRoot('arm64')]
  const zstd = await exec('zstd', ['-1', '-c'], { stdin: arm64Root, encoding: 'buffer' })
  const amd64 = { ...blob(gzipSync(amd64Root, { level: 1 }), mediaTypes.ociLayer), diffId: digestOf(amd64Root) }
  const arm64 = { ...blob(zstd.stdout, `${mediaTypes.ociTar}+zstd`), diffId: digestOf(arm64Root) }
  const script = layer({ 'usr/local/bin/start': '#!/usr/bin/env bash\nexec "$@"\n' })
  // The two images start differently on purpose.
  const rules = 'platform-drift=off'
  const check = async (...images) =>
    runAction({ command: 'check', images: await registry.seed('debian', index(images), 'latest'), rules })

  const sound = await check(
    image('linux/amd64', { layers: [amd64], cmd: ['bash'] }),
    image('linux/arm64', { layers: [arm64, script], entrypoint: ['start'] }),
  )
  assert.deepEqual(findingsOf(succeeds(sound)), [])

  const program = layer({ app: await goProgram('linux/arm64') })
  const swapped = await check(
    image('linux/amd64', { layers: [arm64, script], entrypoint: ['start'] }),
    image('linux/arm64', { layers: [amd64, program], entrypoint: ['/app'] }),
  )
  fails(swapped, /Its base image is for another platform/)
  assert.deepEqual(findingsOf(swapped), ['error wrong-binary linux/amd64', 'error wrong-binary linux/arm64'])
  assert.match(messagesOf(swapped), /the interpreter \/usr\/bin\/env is an ELF binary for arm64/)
  assert.match(messagesOf(swapped), /the shell \/bin\/sh \(\/usr\/bin\/dash\) is an ELF binary for amd64/)
  assert.match(messagesOf(swapped), /the dynamic loader \/lib64\/ld-linux-x86-64.so.2 \(\/usr\/lib\/x86_64-linux-gnu\//)
})
