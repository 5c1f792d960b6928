import assert from 'node:assert/strict'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { blob, digestOf, elf, foreignLayer, image, index, layer, mediaTypes, pe, tar } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { assertHolds, findingsOf, judgeCases, messagesOf, miscompiled, scene } from './scene.js'

const [right, wrong] = [elf('arm64'), elf('amd64')]
const [quiet, entrypoint] = [undefined, ['/app']]
const app = (...layers) => ({ layers, entrypoint })
const named = (...layers) => ({ layers, entrypoint: ['app'] })
const link = (symlink) => ({ symlink })
const folder = { directory: true }

test('the entrypoint is found as a runtime finds it', (t) =>
  judgeCases(t, 'linux/arm64', {
    'a right one': [quiet, app({ app: right })],
    'a wrong one': ['error', app({ app: wrong }), /the entrypoint \/app is an ELF binary for amd64, from layer 1/],
    'other files do not count': [quiet, app({ app: right, 'usr/bin/qemu-aarch64': wrong })],
    'the command, with no entrypoint': ['error', { layers: [{ app: wrong }], cmd: ['/app'] }, /the command \/app/],
    'a cleared entrypoint': ['error', { layers: [{ app: wrong }], entrypoint: [''], cmd: ['/app'] }],
    'arguments are not programs': [quiet, { ...app({ app: right, guest: wrong }), cmd: ['/guest'] }],
    'the default PATH, in order': ['error', named({ 'usr/local/bin/app': wrong, 'usr/bin/app': right })],
    'a later PATH entry is not reached': [quiet, named({ 'usr/local/bin/app': right, 'usr/bin/app': wrong })],
    'the last PATH of the config': [
      'error',
      { ...named({ 'a/app': right, 'b/app': wrong }), env: ['PATH=/a', 'PATH=/b:/a'] },
    ],
    'PATH passes over what is not executable': [
      quiet,
      named({ 'usr/sbin/app': { content: wrong, mode: 0o644 }, 'usr/local/bin/app/': folder, 'bin/app': right }),
    ],
    'the working directory': [
      'error',
      { layers: [{ 'srv/app': wrong, app: right }], entrypoint: ['./app'], workingDir: '/srv' },
    ],
    'a bare name is not in the working directory': [
      'error cannot-start',
      { ...named({ 'srv/app': wrong }), workingDir: '/srv' },
      /not on its PATH/,
    ],
    'names with ./ and / in front': ['error', app({ './': folder, './app': link('/x/y'), '/x/y': wrong })],
    'a long name': ['error', app({ app: link('x'.repeat(150)), ['x'.repeat(150)]: wrong })],
    'a missing one': ['error cannot-start', app({ other: wrong }), /"\/app" is not in the image/],
    'no entrypoint and no shell': ['notice', { layers: [{ data: wrong }] }, /no entrypoint, command or shell/],
  }))

test('links, whiteouts and opaque folders count across layers', (t) =>
  judgeCases(t, 'linux/arm64', {
    'a later layer mends it': [quiet, app({ app: wrong }, { app: right })],
    'a later layer breaks it': ['error', app({ app: right }, { app: wrong }), /from layer 2/],
    'a later entry of one layer': [
      quiet,
      app([
        ['app', wrong],
        ['app', right],
      ]),
    ],
    'a link to a layer below': [
      'error',
      app({ 'opt/real': wrong }, { app: link('opt/real') }),
      /\/app \(\/opt\/real\)/,
    ],
    'a link to a layer above': ['error', app({ app: link('/opt/real') }, { 'opt/real': wrong })],
    'a linked folder': [
      'error',
      { layers: [{ bin: link('usr/bin') }, { 'usr/bin/app': wrong }], entrypoint: ['/bin/app'] },
    ],
    '.. after a link': ['error', app({ app: link('l/../x'), l: link('a/b'), 'a/b/': folder, 'a/x': wrong, x: right })],
    '.. above the root': ['error', app({ app: link('../../x'), x: wrong })],
    'a file written through a link': [
      'error',
      app({ app: link('usr/bin/x'), 'usr/bin/': folder, bin: link('usr/bin'), 'bin/x': wrong }),
    ],
    'a circle of links': ['error cannot-start', app({ app: link('b'), b: link('app') })],
    'a hard link': ['error', app({ real: wrong, app: { link: './real' } })],
    'a hard link to a layer below': ['error', app({ real: wrong }, { app: { link: 'real' } })],
    'a hard link outlives its other name': ['error', app({ real: wrong }, { app: { link: 'real' } }, { real: right })],
    'a whiteout': [quiet, named({ 'usr/local/bin/app': wrong, 'bin/app': right }, { 'usr/local/bin/.wh.app': '' })],
    'a whiteout of a folder': [quiet, named({ 'usr/local/bin/app': wrong, 'bin/app': right }, { 'usr/.wh.local': '' })],
    'a whiteout spares its own layer': ['error', app({ app: right }, { app: wrong, '.wh.app': '' })],
    'an opaque folder': [quiet, named({ 'usr/local/bin/app': wrong, 'bin/app': right }, { 'usr/.wh..wh..opq': '' })],
    'an opaque folder keeps its own files': [
      'error',
      named({ 'bin/app': right }, { 'bin/app': wrong, 'bin/.wh..wh..opq': '' }),
    ],
    'a file in place of a folder': [
      quiet,
      named({ 'usr/bin/app': wrong, 'bin/app': right }, { usr: '' }, { 'usr/bin/': folder }),
    ],
  }))

test('interpreters, the loader and the shell count too', (t) => {
  const dynamic = elf('arm64', { interpreter: '/lib/ld.so' })
  const base = { 'bin/sh': right, 'usr/bin/env': right }
  const shell = (script) => ({ layers: [base, { app: wrong }], cmd: ['/bin/sh', '-c', script] })
  return judgeCases(t, 'linux/arm64', {
    'a script': [quiet, app(base, { app: '#!/bin/sh\n' })],
    'its interpreter': ['error', app({ app: '#! /bin/bash -e\n', 'bin/bash': wrong }), /the interpreter \/bin\/bash/],
    env: ['error', app(base, { app: '#!/usr/bin/env node\n', 'usr/local/bin/node': wrong }), /the interpreter node/],
    'env -S with a PATH': [
      'error',
      app(base, { app: '#!/usr/bin/env -S A=b PATH=/x node -v\n', 'x/node': wrong, 'bin/node': right }),
    ],
    'a script for a script': ['error', app({ app: '#!/b\n', b: '#!/c\n', c: wrong })],
    'a script for itself': ['error cannot-start', app({ app: '#!/app\n' }), /too many scripts/],
    'the shell under a right entrypoint': [
      'error',
      app({ 'bin/sh': link('dash'), 'bin/dash': wrong }, { app: right }),
      /the shell \/bin\/sh \(\/bin\/dash\)/,
    ],
    'a right loader': [quiet, app({ app: dynamic, 'lib/ld.so': right })],
    'a wrong loader': ['error', app({ app: dynamic, 'lib/ld.so': wrong }), /the dynamic loader \/lib\/ld.so/],
    'a missing loader': ['error cannot-start', app({ app: dynamic }), /needs the dynamic loader "\/lib\/ld.so"/],
    'the shell form': ['error', shell('exec /app --port "${PORT}" 2>&1'), /the command \/app/],
    'the shell form with a way out': [quiet, shell('/app || /bin/sh')],
    'a word of the shell': [quiet, shell('echo /app')],
    'an init': ['error', { layers: [{ tini: right, app: wrong }], entrypoint: ['/tini', '-g', '--'], cmd: ['/app'] }],
  })
})

test('machine, word size and byte order are compared', (t) => {
  const on = (platform, program) => ({ ...app({ app: program }), platform })
  const linux = '386 amd64 arm/v7 arm64 loong64 mips mipsle mips64 mips64le ppc64 ppc64le riscv64 s390x'.split(' ')
  return judgeCases(t, 'linux/arm64', {
    ...Object.fromEntries(linux.map((cpu) => [cpu, [quiet, on(`linux/${cpu}`, elf(cpu.split('/')[0]))]])),
    'byte order': ['error', on('linux/ppc64le', elf('ppc64'))],
    'word size': ['error', on('linux/mipsle', elf('mips64le'))],
    '386 on amd64': ['warning', on('linux/amd64', elf('386'))],
    'arm on arm64': ['warning', on('linux/arm64', elf('arm'))],
    'arm64 on arm': ['error', on('linux/arm/v7', right)],
    'a Windows program': ['error', on('linux/amd64', pe('amd64')), /a Windows binary for amd64/],
    WebAssembly: ['notice', on('wasip1/wasm', Buffer.from('\0asm'))],
  })
})

test('Windows programs are found in any case, and above the foreign layers', (t) => {
  const base = foreignLayer({ mediaType: 'application/vnd.oci.image.layer.nondistributable.v1.tar+gzip' })
  const holding = (program, options) => ({ layers: [base, { 'Files/App/Run.exe': program }], ...options })
  const escaped = { config: { ArgsEscaped: true, Cmd: ['"C:\\app\\run.exe" serve'] } }
  return judgeCases(t, 'windows/amd64', {
    'a right one': [quiet, holding(pe('amd64'), { entrypoint: ['c:\\app\\run.exe'] })],
    'a wrong one': ['error', holding(pe('arm64'), { entrypoint: ['/APP/RUN.EXE'] }), /a Windows binary for arm64/],
    'a Linux program': ['error', holding(elf('amd64'), { entrypoint: ['C:/app/run.exe'] })],
    'the working directory': ['error', holding(pe('arm64'), { entrypoint: ['run'], workingDir: 'C:\\app' })],
    'the PATH': ['warning', holding(pe('386'), { cmd: ['run'], env: ['Path=C:\\x;C:\\App'] })],
    'a whole command line': ['error', holding(pe('arm64'), { config: escaped })],
    "one of Windows' own": ['notice', holding(pe('arm64'), { cmd: ['cmd'] })],
  })
})

test('layers are told by their content, and what cannot be read is a notice', (t) => {
  const archive = tar({ app: wrong })
  const stored = (bytes, type = mediaTypes.ociLayer) => ({ ...blob(bytes, type), diffId: digestOf(archive) })
  // One frame of one raw block.
  const zstd = Buffer.concat([Buffer.from('28b52ffd0038', 'hex'), Buffer.alloc(3), archive])
  zstd.writeUIntLE((archive.length << 3) | 1, 6, 3)
  return judgeCases(t, 'linux/arm64', {
    plain: ['error', app(layer({ app: wrong }, { compression: 'none' }))],
    zstd: ['error', app(stored(zstd, `${mediaTypes.ociTar}+zstd`))],
    'gzip in several members': [
      'error',
      app(stored(Buffer.concat([archive.subarray(0, 530), archive.subarray(530)].map((part) => gzipSync(part))))),
    ],
    encrypted: ['notice', app({ app: wrong }, stored('secret', `${mediaTypes.ociLayer}+encrypted`)), /is of the type/],
    'no archive': ['notice', app(stored('text'.repeat(400))), /no tar archive/],
    'a foreign layer on top': ['notice', app({ app: wrong }, foreignLayer()), /outside the registry/],
    'a foreign layer below': ['error', app(foreignLayer(), { app: wrong })],
  })
})

test('each layer is read once, however many images share it', async (t) => {
  const { check, downloads } = await scene(t)
  const [bottom, shared] = [layer({ size: 1000, seed: 1 }), layer({ 'etc/motd': 'hello' })]
  const [first, second] = ['amd64', 'arm64'].map((cpu) => layer({ app: elf(cpu), 'bin/sh': elf(cpu) }))
  const images = [
    image('linux/amd64', { layers: [bottom, first, shared], entrypoint }),
    image('linux/arm64', { layers: [bottom, second, shared], entrypoint }),
  ]
  assert.deepEqual(findingsOf(succeeds(await check(index(images)))), [])
  const expected = [bottom, shared, first, second, ...images.map(({ config }) => config)].map(({ digest }) => digest)
  assert.deepEqual(downloads().sort(), expected.sort())
})

test('a denial is no pass, and hides no other finding', async (t) => {
  const { check, registry } = await scene(t)
  const denied = image('linux/amd64')
  registry.intercept(
    ({ method, path }) => method === 'GET' && path.endsWith(denied.layers[0].digest) && { status: 403 },
  )
  const alone = fails(await check(denied), /403/)
  assert.deepEqual(findingsOf(alone), [])
  assertHolds(alone.summary, '| `wrong-binary` | ❓ | ❓ |', 'could not be checked')
  const both = fails(await check(index([denied, miscompiled])), /403/)
  assert.deepEqual(findingsOf(both), ['error wrong-binary linux/arm64'])
  assertHolds(messagesOf(both), miscompiled.layers[0].digest.slice(0, 19))
})
