// Real programs are damaged in many ways, and started. `check` must fail exactly when the start does.
import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { image, index, layer, writeLayout } from '../support/images.js'
import { runInChroot } from '../support/real/chroot.js'
import { goProgram } from '../support/real/go-programs.js'
import { CPUS, glibcProgram, glibcRoot, muslRoot, scriptRoot } from '../support/real/small-roots.js'
import { runCli, tempDir } from '../support/run.js'
import { startScripts } from '../support/start-scripts.js'

const foreign = await goProgram('linux/s390x')
const file = (content, mode, owner) => ({ content, mode, owner })
const script = (text, mode = 0o755) => file(text, mode)
const wrapper = (body) => ({ 'entry.sh': `#!/bin/sh\n${body}\n` })
const viaWrapper = ['/entry.sh', '/app']
const renamed = (bytes, from, to) => Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1')

/**
 * By kind, how each case differs from a sound root: `files` (`undefined` removes one), `command` (which the program's
 * arguments follow), `user` and `env`. No case says whether it should start: running it does. `onlyWarns` marks a
 * command that no platform has, since that is no error.
 */
function casesFor({ files, loader, direct, indirect, libc, oldSay }, isNative) {
  const { app } = files
  const [name, scriptFor] = [
    direct.replace(/.*\//, ''),
    (line) => ({ files: { run: script(`${line}\nexec /app "$@"\n`) }, command: ['/run'] }),
  ]
  return {
    Entrypoint: {
      untouched: {},
      absent: { files: { app: undefined }, onlyWarns: true },
      empty: { files: { app: file('', 0o755) } },
      'a folder': { files: { app: { directory: true } } },
      'a link': { files: { app: { symlink: 'opt/app' }, 'opt/app': app } },
      'a broken link': { files: { app: { symlink: 'opt/app' } } },
      'no execute bit': { files: { app: file(app, 0o644) } },
      'on PATH': { files: { 'usr/local/bin/tool': app }, command: ['tool'] },
      'on PATH, with no execute bit': { files: { 'usr/local/bin/tool': file(app, 0o644) }, command: ['tool'] },
      'an error page': { files: { app: file('<html>Not Found</html>', 0o755) } },
    },
    Interpreter: {
      sh: scriptFor('#!/bin/sh'),
      absent: scriptFor('#!/bin/bash'),
      env: scriptFor('#!/usr/bin/env sh'),
      'absent for env': scriptFor('#!/usr/bin/env bash'),
      'two words for env': scriptFor('#!/usr/bin/env sh -e'),
      CRLF: scriptFor('#!/bin/sh\r'),
      'with no execute bit': { ...scriptFor('#!/bin/sh'), more: { 'bin/sh': file(files['bin/sh'], 0o644) } },
      'given a script with no execute bit': {
        files: { run: script('#!/bin/sh\nexec /app "$@"\n', 0o644) },
        command: ['sh', '/run'],
      },
    },
    Loader: {
      absent: { files: { [loader]: undefined } },
      empty: { files: { [loader]: file('', 0o755) } },
      // qemu opens the loader itself, and does not ask for the bit that a kernel would.
      ...(isNative && { 'no execute bit': { files: { [loader]: file(files[loader], 0o644) } } }),
      'a link': { files: { [loader]: { symlink: '/lib/real-loader' }, 'lib/real-loader': files[loader] } },
    },
    User: {
      'a name': { user: 'service:service' },
      'an unknown name': { user: 'no-such-user' },
      'an unknown group': { user: 'service:no-such-group' },
      'a number': { user: '4321:4321', files: { 'etc/passwd': undefined } },
      "root's own file, behind a script": {
        user: 'service',
        files: { ...wrapper('exec "$@"'), app: file(app, 0o744) },
        command: viaWrapper,
      },
      'its own file': { user: 'service', files: { app: file(app, 0o700, [1234, 0]) } },
      'a closed folder, behind an init': {
        user: 'service',
        files: { 'home/': { directory: true, mode: 0o700 }, 'home/app': app },
        command: ['tini', '--', '/home/app'],
      },
    },
    Library: {
      absent: { files: { [direct]: undefined } },
      'absent further down': { files: { [indirect]: undefined } },
      empty: { files: { [direct]: '' } },
      'a broken link': { files: { [direct]: { symlink: 'gone' } } },
      'of another CPU': { files: { [direct]: foreign } },
      'closed to the user': { user: 'service', files: { [direct]: file(files[direct], 0o600) } },
      'by LD_LIBRARY_PATH': {
        files: { [direct]: undefined, [`opt/${name}`]: files[direct] },
        env: ['LD_LIBRARY_PATH=/opt'],
      },
      "by a script's path": {
        files: {
          [direct]: undefined,
          [`opt/${name}`]: files[direct],
          ...wrapper('export LD_LIBRARY_PATH=/opt\nexec "$@"'),
        },
        command: viaWrapper,
      },
    },
    'Symbol version': {
      'the library is older': {
        files: libc ? { [libc]: renamed(files[libc], 'GLIBC_2.34\0', 'GLIBC_2.3x\0') } : { [direct]: oldSay },
      },
    },
    Wrapper: {
      sound: { files: wrapper('exec "$@"'), command: viaWrapper },
      'its command is absent': {
        files: { ...wrapper('exec "$@"'), app: undefined },
        command: viaWrapper,
        onlyWarns: true,
      },
      'its command has no execute bit': {
        files: { ...wrapper('exec "$@"'), app: file(app, 0o644) },
        command: viaWrapper,
      },
      'its command lacks a library': {
        files: { ...wrapper('if [ -z "$1" ]; then set -- sh; fi\nexec "$@"'), [indirect]: undefined },
        command: viaWrapper,
      },
      tini: { command: ['tini', '--', '/app'] },
      'tini, and no library': { files: { [direct]: undefined }, command: ['tini', '--', '/app'] },
    },
    'Another CPU': {
      'the entrypoint': { files: { app: foreign } },
      'behind a wrapper': { files: { ...wrapper('exec "$@"'), app: foreign }, command: viaWrapper },
      'on a PATH that a script sets': {
        files: { ...wrapper('PATH=/command\nexec init'), 'command/init': foreign },
        command: viaWrapper,
      },
      'beside it, and not started': { files: { 'opt/testdata/program': foreign } },
    },
  }
}

const table = new Map()

/** Starts the image, checks it, and counts the two answers. */
async function compare(
  kind,
  { platform, qemu, cpu },
  root,
  { files, more, command = ['/app'], user, env, onlyWarns, peer },
) {
  const content = layer(
    Object.entries({ ...root.files, ...files, ...more }).filter(([, each]) => each !== undefined),
    { compression: 'none' },
  )
  const entrypoint = [...command, ...root.args]
  const peers = peer
    ? [image('linux/amd64', { layers: [layer(peer, { compression: 'none' })], entrypoint, user, env })]
    : []
  const layout = writeLayout(tempDir(), [
    index([image(platform, { layers: [content], entrypoint, user, env }), ...peers]),
  ])
  const [run, checked] = await Promise.all([
    runInChroot(content.tar, entrypoint, { user, qemu, cpu, env }),
    runCli(['check', `oci:${layout}`, '--json']),
  ])
  const starts = (run.succeeded || kind === 'Service') && run.output.includes('started')
  const levels = JSON.parse(checked.stdout).findings.map(({ level }) => level)
  const answer = ['error', 'warning'].find((level) => levels.includes(level)) ?? 'quiet'
  const cell = `${starts ? 'starts' : 'fails'}, ${answer}`
  for (const row of [kind, 'All']) table.set(row, { ...table.get(row), [cell]: (table.get(row)?.[cell] ?? 0) + 1 })
  assert.equal(
    answer,
    starts ? 'quiet' : onlyWarns ? 'warning' : 'error',
    `The run said: ${run.output}\ncheck said: ${checked.stderr}`,
  )
}

for (const architecture of ['amd64', 'arm64', 'armhf']) {
  for (const [library, makeRoot] of Object.entries({ glibc: glibcRoot, musl: muslRoot })) {
    test(`${library} on ${architecture}`, async (t) => {
      const root = await makeRoot(architecture)
      for (const [kind, cases] of Object.entries(casesFor(root, !CPUS[architecture].qemu)))
        for (const [name, change] of Object.entries(cases))
          await t.test(`${kind}: ${name}`, () => compare(kind, CPUS[architecture], root, change))
    })
  }
}

test('start scripts on arm64, beside a whole image for amd64', async (t) => {
  const [root, whole] = [await scriptRoot('arm64'), await scriptRoot('amd64')]
  const damages = {
    whole: {},
    'no library': { [root.indirect]: undefined },
    'no program': { 'usr/bin/app': undefined },
    'another CPU': { 'usr/bin/app': foreign },
  }
  for (const [name, [text, cmd, further]] of Object.entries(startScripts)) {
    const files = { 'entry.sh': text, ...further }
    for (const [kind, more] of Object.entries(damages)) {
      const change = { files, more, command: ['/entry.sh', ...cmd], peer: { ...whole.files, ...files } }
      await t.test(`${name}: ${kind}`, () => compare('Start script', CPUS.arm64, root, change))
    }
  }
})

test('services of s6 on arm64, beside a whole image for amd64', async (t) => {
  const [root, whole] = [await scriptRoot('arm64'), await scriptRoot('amd64')]
  const finish = '#!/bin/sh\nexec s6-svscanctl -t /service\n'
  const runs = {
    shell: '#!/bin/sh\nexec s6-applyuidgid -u 1234 app\n',
    execline: '#!/usr/bin/execlineb -P\nfdmove -c 2 1\nforeground { rm -f /pid }\nimportas -D app NAME NAME\n$NAME\n',
  }
  for (const [name, run] of Object.entries(runs)) {
    const files = { 'service/web/run': run, 'service/web/finish': finish }
    for (const more of [{}, { [root.indirect]: undefined }, { 'usr/bin/app': undefined }, { 'usr/bin/app': foreign }]) {
      const change = { files, more, command: ['s6-svscan', '/service'], peer: { ...whole.files, ...files } }
      await t.test(`${name}: ${Object.keys(more)}`, () => compare('Service', CPUS.arm64, root, change))
    }
  }
})

test('variants, on a CPU that has no more than its platform promises', async (t) => {
  const [armel, armhf, amd64] = [await glibcRoot('armel'), await glibcRoot('armhf'), await glibcRoot('amd64')]
  const alone = (app) => ({ files: { app }, args: [] })
  const go = async (cpu, variables) => alone(await goProgram(`linux/${cpu}`, [], variables))
  const cases = {
    "Debian's armel on ARMv6": [CPUS.armel, armel],
    "Debian's armhf on ARMv6": [CPUS.armel, armhf],
    'GOARM=6 on ARMv6': [CPUS.armel, await go('arm', { GOARM: '6' })],
    'GOARM=7 on ARMv6': [CPUS.armel, await go('arm', { GOARM: '7' })],
    'GOARM=7 on ARMv7': [CPUS.armhf, await go('arm', { GOARM: '7' })],
  }
  for (const [name, [host, root]] of Object.entries(cases)) await t.test(name, () => compare('Variant', host, root, {}))
  const nehalem = { platform: 'linux/amd64', qemu: 'x86_64', cpu: 'Nehalem' }
  for (const level of [1, 2, 3, 4]) {
    const [noted, built] = [await glibcProgram(level), await go('amd64', { GOAMD64: `v${level}` })]
    await t.test(`a note of x86-64-v${level}`, () =>
      compare('Variant', nehalem, { files: { ...amd64.files, app: noted }, args: [] }, {}),
    )
    await t.test(`GOAMD64=v${level}`, () => compare('Variant', nehalem, built, {}))
  }
})

after(() => {
  console.table(Object.fromEntries([...table].sort(([a], [b]) => (a === 'All') - (b === 'All'))))
})
