import assert from 'node:assert/strict'
import { test } from 'node:test'
import { elf, image, index, layer } from '../support/images.js'
import { fails, runAction, succeeds } from '../support/run.js'
import {
  app,
  folder,
  GLIBC,
  glibc,
  link,
  MUSL,
  musl,
  program,
  quiet,
  right,
  shell,
  withMode,
  wrapped,
  wrong,
} from './roots.js'
import { assertHolds, findingsOf, judgeCases, messagesOf, scene } from './scene.js'

const [error, warning] = ['error cannot-start', 'warning cannot-start']

test('the entrypoint must be a file that can be run', (t) =>
  judgeCases(t, 'linux/arm64', {
    sound: [quiet, app({ app: right })],
    absent: [error, app({ other: right }), /will not start:\n {2}the entrypoint "\/app" is not in the image/],
    'removed by a later layer': [error, app({ app: right }, { '.wh.app': '' })],
    empty: [error, app({ app: withMode(0o755, '') }), /\/app is empty/],
    'a folder': [error, app({ 'app/': folder }), /\/app is a folder/],
    'a broken link': [error, app({ app: link('opt/app') }), /a broken link, which ends at \/opt\/app/],
    'no execute bit': [error, app({ app: withMode(0o644, right) }), /is not executable \(mode 0644/],
    'no execute bit, on PATH': [
      error,
      { layers: [{ 'bin/app': withMode(0o644, right) }], cmd: ['app'] },
      /not executable/,
    ],
    'no execute bit, and another CPU': [['error', error], app({ app: withMode(0o644, wrong) })],
    'a script with no #!': [error, app(shell, { app: withMode(0o755, 'echo hi\n') }), /neither a binary nor a script/],
    'a byte-order mark before #!': [
      error,
      app(shell, { app: withMode(0o755, '\ufeff#!/bin/sh\n') }),
      /byte-order mark/,
    ],
    'a script with no #!, started by a shell': [
      quiet,
      { layers: [shell, { app: withMode(0o755, 'echo') }], cmd: ['sh', '-c', '/app'] },
    ],
    WebAssembly: ['notice', app({ app: Buffer.from('\0asm\x01\0\0\0') })],
    'a whole command line as one word': [
      warning,
      { layers: [{ app: right }], cmd: ['/app serve'] },
      /each argument as a separate item/,
    ],
    'a working directory that is a file': [error, { ...app({ app: right }), workingDir: '/app' }, /working directory/],
    'a working directory that the runtime makes': [quiet, { ...app({ app: right }), workingDir: '/new' }],
    'no entrypoint or command': [quiet, { layers: [shell] }],
    'below a volume': ['notice', { layers: [shell], cmd: ['/data/bin/run'], volumes: { '/data/': {} } }],
    'a link into a volume': ['notice', { ...app({ app: link('data/run') }), volumes: { '/data': {} } }],
    'a PATH into a volume': [
      'notice',
      { layers: [shell], cmd: ['run'], env: ['PATH=/data:/bin'], volumes: { '/data': {} } },
    ],
    'beside a volume': [error, { ...app(shell), volumes: { '/ap': {} } }],
    "the runtime's init": ['notice', { layers: [shell], cmd: ['/dev/init'] }],
    'headers that cannot be followed': [
      'notice',
      app({ app: program([]).subarray(0, 300) }),
      /ELF headers that cannot be read/,
    ],
  }))

test('so must its interpreter and its loader', (t) =>
  judgeCases(t, 'linux/arm64', {
    'a script': [quiet, app(shell, { app: '#!/bin/sh\n' })],
    'an absent interpreter': [error, app(shell, { app: '#!/bin/bash\n' }), /interpreter "\/bin\/bash" of \/app is not/],
    'an absent interpreter of env': [error, app(shell, { app: '#!/usr/bin/env bash\n' }), /"bash" of \/app is not on/],
    'an interpreter with no execute bit': [error, app({ app: '#!/sh\n', sh: withMode(0o644, right) })],
    'no interpreter': [error, app({ app: '#!\n' }), /names no interpreter/],
    'two words for env': [error, app(shell, { app: '#!/usr/bin/env sh -e\n' }), /"sh -e"/],
    'two words for env -S': [quiet, app(shell, { app: '#!/usr/bin/env -S sh -e\n' })],
    CRLF: [error, app(shell, { app: '#!/bin/sh\r\n' }), /Windows line ends/],
    'CRLF after an option': [error, app(shell, { app: '#!/bin/sh -e\r\n' })],
    'CRLF after an option of Perl': [quiet, app({ 'bin/perl': right, app: '#!/bin/perl -w\r\n' })],
    'a script with no execute bit, given to its shell': [
      quiet,
      { layers: [shell, { run: withMode(0o644, '#!/bin/sh\n') }], cmd: ['sh', 'run'] },
    ],
    'glibc on glibc': [quiet, app(glibc, { app: program(['libc.so.6']) })],
    'glibc on scratch': [
      error,
      app({ app: program(['libc.so.6']) }),
      /ld-linux-aarch64.so.1", which is not.*CGO_ENABLED=0/s,
    ],
    'glibc on musl': [error, app(musl, { app: program(['libc.so.6']) }), /linked for glibc/],
    'musl on glibc': [error, app(glibc, { app: program([], { interpreter: MUSL }) }), /linked for musl/],
    'an empty loader': [error, app(glibc, { [GLIBC]: withMode(0o755, ''), app: program([]) }), /loader \S+ is empty/],
    'a loader with no execute bit': [error, app({ [GLIBC]: withMode(0o644, right), app: program([]) })],
    'a loader of 32 bits': [error, app({ [GLIBC]: elf('arm'), app: program([]) }), /cannot load/],
  }))

test('USER must exist, and may run the entrypoint', (t) => {
  const accounts = {
    'etc/passwd': 'root:x:0:0::/:\nweb:x:100:101::/:\n',
    'etc/group': 'web:x:101:\nstaff:x:50:db,web\n',
  }
  const as = (user, files = { app: right }, base = accounts) => ({ ...app(base, files), user })
  const inHome = (mode) => ({ 'root/': { ...folder, mode }, 'root/app': right, app: link('root/app') })
  return judgeCases(t, 'linux/arm64', {
    'a name': [quiet, as('web')],
    'names of both': [quiet, as('web:staff')],
    'an unknown user': [error, as('app'), /USER names the user "app", which is not in \/etc\/passwd/],
    'an unknown group': [error, as('100:app'), /the group "app", which is not in \/etc\/group/],
    'a name with no /etc/passwd': [error, as('root', undefined, {})],
    'numbers with no /etc/passwd': [quiet, as('65532:65532', undefined, {})],
    'an /etc/passwd that is a link': [
      quiet,
      as('web', undefined, { 'etc/passwd': link('/x-passwd'), 'x-passwd': 'web:x:1:1' }),
    ],
    'an /etc/passwd that was not read': [
      'notice',
      as('web', undefined, { 'etc/passwd': link('/users'), users: 'web:x:1:1' }),
    ],
    "root's own file": [
      warning,
      as('web', { app: withMode(0o744, right) }),
      /not executable for the user web \(mode 0744, owner 0:0/,
    ],
    'its own file': [quiet, as('web', { app: withMode(0o700, right, [100, 0]) })],
    'its own file, which only others may run': [warning, as('100', { app: withMode(0o655, right, [100, 0]) })],
    'its primary group': [quiet, as('100', { app: withMode(0o750, right, [0, 101]) })],
    'a further group': [quiet, as('web', { app: withMode(0o750, right, [0, 50]) })],
    'group 0, for a number with no entry': [quiet, as('1001', { app: withMode(0o750, right) })],
    "root, and another user's file": [quiet, as('root', { app: withMode(0o700, right, [100, 101]) })],
    'a binary that cannot be read': [quiet, as('web', { app: withMode(0o711, right) })],
    'a script that cannot be read': [
      error,
      as('web', { ...shell, app: withMode(0o711, '#!/bin/sh\n') }),
      /not readable/,
    ],
    'a closed folder': [warning, as('web', inHome(0o700)), /is in \/root, which the user web may not enter/],
    'a script of root, which the user may read': [
      warning,
      as('web', { ...shell, app: withMode(0o744, '#!/bin/sh\n') }),
    ],
    "root's own file, at the second exec": [
      error,
      as('web', { ...shell, app: '#!/bin/sh\nexec /server', server: withMode(0o744, right) }),
    ],
    'an owner that only a PAX record can hold': [
      quiet,
      as('1000680000', { ...shell, app: withMode(0o700, '#!/bin/sh\n', [1000680000, 0]) }),
    ],
    'an open folder': [quiet, as('web', inHome(0o711))],
  })
})

test('a wrapper script is followed', (t) =>
  judgeCases(t, 'linux/arm64', {
    sound: [quiet, wrapped('exec "$@"', { app: right })],
    'its command is absent': [error, wrapped('set -eu\nmkdir -p /x\nexec "$@"'), /the command "\/app" of \/entry.sh/],
    'its command has no execute bit': [error, wrapped('exec "$@"', { app: withMode(0o644, right) })],
    'it sets that bit first': [
      quiet,
      wrapped('chmod +x /app\nexec "$@"', { app: withMode(0o644, right) }, { 'bin/chmod': right }),
    ],
    'it may take the command for an argument': [
      quiet,
      wrapped('[ -x "$1" ] || set -- sh "$@"\nexec "$@"', { app: ':' }),
    ],
    'a likely command is absent here, and not elsewhere': [error, wrapped('/bin/mkdir x >log\nexec "$@"')],
    'a likely command is absent everywhere': [warning, { ...wrapped('mkdir x >log\nexec "$@"'), cmd: ['serve'] }],
    'a likely command lacks its loader': [error, wrapped('if true; then exec "$@"; fi', { app: program([]) })],
    'it downloads the program': ['notice', wrapped('wget -O /app "$URL"\nexec /app', { 'bin/wget': right })],
    'a branch for a program that may be there': [
      quiet,
      wrapped('if command -v gosu; then exec gosu a true; fi\nexec /app', { app: right }),
    ],
    'a step whose failure does not matter': [warning, wrapped('/prepare\nexec /bin/sh')],
    'a step whose failure ends it': [error, wrapped('set -e\n/app\nexec /bin/sh')],
    'its own function': [quiet, wrapped('set -e\napp() { :; }\napp')],
    'a function from another file': [quiet, wrapped('. /lib.sh\napp', { 'lib.sh': 'app() { :; }' })],
    'another working directory': [quiet, wrapped('cd /srv\nexec ./app', { 'srv/app': right })],
    'another PATH': [quiet, wrapped('export PATH=/srv:$PATH\nexec app', { 'srv/app': right })],
    'another user': [
      quiet,
      { ...wrapped('exec su-exec root /app', { 'bin/su-exec': right, app: withMode(0o700, right) }), user: '1' },
    ],
    'a script that starts itself again': [quiet, wrapped('exec /entry.sh "$@"')],
    'a script that does not parse': ['notice', wrapped('if then ( "')],
  }))

const twoPlatforms = (arm64, amd64) =>
  index(Object.entries({ arm64, amd64 }).map(([cpu, files]) => image(`linux/${cpu}`, app(layer(files)))))

test('a program that is absent on every platform alike only warns', async (t) => {
  const { check } = await scene(t)
  const alike = succeeds(await check(twoPlatforms({ a: 'x' }, { b: 'x' })))
  assert.deepEqual(findingsOf(alike), [`${warning} linux/arm64`, `${warning} linux/amd64`])
  assertHolds(alike.warnings[0], 'may not start', 'mount it or to override the command')
  assert.deepEqual(findingsOf(fails(await check(twoPlatforms({ a: 'x' }, { app: wrong })))), [`${error} linux/arm64`])
  const noShell = fails(await check(twoPlatforms({ app: '#!/bin/sh\n' }, { app: '#!/bin/sh\n' })))
  assert.deepEqual(findingsOf(noShell), [`${error} linux/arm64`, `${error} linux/amd64`])
})

test('the new rules go no higher than `wrong-binary` is set, unless they are named', async (t) => {
  const { check, downloads } = await scene(t)
  const broken = image('linux/arm64', app(layer({ app: withMode(0o644, right) })))
  const under = async (rules) => findingsOf(await check(broken, { rules }))
  assert.deepEqual(await under('wrong-binary=warning'), [`${warning} linux/arm64`])
  assert.deepEqual(await under('wrong-binary=off'), [])
  assert.deepEqual(downloads(), [broken.config.digest])
  assert.deepEqual(await under('wrong-binary=off, cannot-start=error'), [`${error} linux/arm64`])
  assert.deepEqual(await under('cannot-start=off'), [])
})

test('create publishes such an image only without `verify`', async (t) => {
  const { registry, at } = await scene(t)
  const images = registry.seed('app', twoPlatforms({ app: withMode(0o644, right) }, { app: wrong }), 'ci')
  const create = (inputs) => runAction({ images, tags: at('app:1'), ...inputs })
  fails(await create({ verify: true }), /linux\/arm64 of \S+ will not start.*Nothing was pushed/s)
  assert.deepEqual(registry.writes(), [])
  registry.resetRequests()
  succeeds(await create())
  assert.deepEqual(
    registry.requests.filter(({ kind }) => kind === 'blob'),
    [],
  )
})

test('each of `require-programs` is judged like the entrypoint', async (t) => {
  const having = (files) => app(glibc, { app: right, 'opt/probe': right }, files)
  await judgeCases(
    t,
    'linux/arm64',
    {
      sound: [quiet, having({ 'usr/bin/ffmpeg': program(['libc.so.6']) })],
      absent: [error, having({}), /all of `require-programs`:\n {2}the required program "ffmpeg" is not on its PATH/],
      'no execute bit': [error, having({ 'usr/bin/ffmpeg': withMode(0o644, right) })],
      'another CPU': ['error', having({ 'usr/bin/ffmpeg': wrong })],
      'no library': ['error missing-library', having({ 'usr/bin/ffmpeg': program(['libx264.so.164']) })],
    },
    { 'require-programs': 'ffmpeg, /opt/probe' },
  )
})

test('`require-programs` needs no `verify`, and is not turned off with `wrong-binary`', async (t) => {
  const { registry, at } = await scene(t)
  const images = registry.seed('app', twoPlatforms({ app: wrong }, { app: wrong }), 'ci')
  const create = (inputs) => runAction({ images, tags: at('app:1'), rules: 'wrong-binary=off', ...inputs })
  const lacking = fails(await create({ 'require-programs': 'ffmpeg' }))
  assert.deepEqual(findingsOf(lacking), [`${error} linux/amd64`, `${error} linux/arm64`])
  assertHolds(messagesOf(lacking), '"ffmpeg" is not on its PATH')
  fails(await create({ 'require-programs': 'ffmpeg ffprobe' }), /is not one program/)
  assert.deepEqual(registry.writes(), [])
})
