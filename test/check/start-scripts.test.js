import { test } from 'node:test'
import { linkedElf, pe } from '../support/images.js'
import { startScripts } from '../support/start-scripts.js'
import { behind, judgePairs, server, tool, wholeAndDamaged } from './pairs.js'

const quiet = undefined
const withoutApp = { 'usr/bin/app': undefined }
const withoutLibrary = { 'usr/lib/libapp.so.1': undefined }

test('the main program is found behind a script', (t) => {
  const shapes = Object.entries(startScripts).map(([name, [script, cmd, files]]) => [
    name,
    behind(script, { cmd, files }),
  ])
  return judgePairs(t, wholeAndDamaged(Object.fromEntries(shapes)))
})

test('and behind what only a running container could tell', (t) =>
  judgePairs(
    t,
    wholeAndDamaged({
      'a password that users set': behind('if [ -z "$PASSWORD" ]; then echo no; exit 1; fi\nexec app'),
      'a demanded setting': behind(': "${URL:?}"\nexec app "$URL"'),
      'another user': behind('[ "$(id -u)" != 0 ] || exec gosu web "$0"\nexec app'),
      'a branch on what a program prints': behind('if cat /proc/1/cgroup | grep -q x; then exec sleep 1; fi\nexec app'),
      'a special case, then a last line': behind('if [ -e /dev/kvm ]; then exec env; fi\napp'),
      'a loop that waits': behind('until curl db; do sleep 1; done\nexec app'),
      'a loop that restarts': behind('while true; do app; sleep 1; done'),
      'a daemon, then a log': behind('app\nexec tail -f /log'),
      'a pipe': behind('app 2>&1 | tee /log'),
      'code that cannot be read': behind('eval "$(curl env)"\nexec app', {
        files: { 'etc/init.d/app': '#!/bin/sh\n' },
      }),
      'a folder that a file names': behind('exec "/usr/$(cat /version)/app"'),
      'a test that a step makes undecidable': behind(
        'tar -xf /a.tar -C /opt\nfor app in /opt/app /usr/bin/app; do [ -x $app ] && break; done\nexec $app',
      ),
      'functions from a tree of files': behind(
        '#!/bin/bash\nshopt -s globstar\nfor f in /lib.d/**/*.sh; do . $f; done\nrun',
        { files: { 'lib.d/a.sh': 'run() { exec app; }' } },
      ),
      'a renamed init': {
        ...behind('exec app', { files: { 'my-tini-static': tool } }),
        entrypoint: ['/my-tini-static', '-g', '--', '/entry.sh'],
      },
      'an unpacked archive': behind('tar -xf /data.tar -C /\nexec app'),
      'packages that every platform installs': behind('apk add tzdata\nexec app'),
      'the shell form': { cmd: ['/bin/sh', '-c', 'mkdir /x && app --port $PORT'], files: { 'usr/bin/app': server } },
    }),
  ))

test('only a step that could supply the file excuses it', (t) =>
  judgePairs(t, {
    'a download of it': ['notice', behind('[ -x /usr/bin/app ] || curl -o /usr/bin/app "$URL"\nexec app'), withoutApp],
    'a download of something else': ['error', behind('curl -o /etc/app.conf "$URL"\nexec app'), withoutApp],
    'a package of its name': ['notice', behind('apk add libapp\nexec app'), withoutLibrary],
    'an installation on this platform only': ['notice', behind('which app || apk add server\nexec app'), withoutApp],
    'an installation, with no other platform': ['notice', behind('apk add server\nexec server'), null],
    'an archive for another folder': [
      'error',
      behind('tar -xf /data.tar -C /data\nexec app', { files: withoutLibrary }),
      null,
    ],
    'a link to the program for this CPU': [
      quiet,
      behind('ln -sf /opt/app-$(uname -m) /usr/bin/app\nexec app', { files: { 'opt/app-x86_64': server } }),
      { 'usr/bin/app': linkedElf('amd64'), 'opt/app-aarch64': server },
    ],
    'a link to nothing': [
      'error',
      behind('ln -s /opt/app-$(uname -m) /usr/bin/app\nexec app', {
        files: { ...withoutApp, 'opt/app-x86_64': server },
      }),
    ],
    'a change of mode': [
      quiet,
      behind('chmod +x /run.sh\nexec /run.sh', { files: { 'run.sh': { content: '#!/bin/sh\n', mode: 0o644 } } }),
    ],
    'a volume': [
      'notice',
      behind('exec /data/app', { volumes: { '/data': {} }, files: { 'data/app': server } }),
      { 'data/app': undefined },
    ],
  }))

test('what is optional, or belongs to another mode, is no main program', (t) => {
  const withFast = (script, options) => behind(script, { ...options, files: { 'usr/bin/fast': tool } })
  const withoutFast = { 'usr/bin/fast': undefined }
  return judgePairs(t, {
    'a test for it': [quiet, withFast('if command -v fast; then exec fast; fi\nexec app'), withoutFast],
    'another mode': [
      quiet,
      withFast('case $1 in fast) exec fast ;; *) exec app ;; esac', { cmd: ['web'] }),
      withoutFast,
    ],
    'a setting that is off': [quiet, withFast('[ "$FAST" = 1 ] && exec fast\nexec app'), withoutFast],
    'a choice by the name of the CPU': [
      quiet,
      withFast('if [ "$(uname -m)" = x86_64 ]; then exec fast; fi\nexec app'),
      withoutFast,
    ],
    'a choice by its features': [
      quiet,
      withFast('if ! grep -q avx2 /proc/cpuinfo; then exec app; else exec fast; fi'),
      withoutFast,
    ],
    'a failure that is handled': [quiet, withFast('set -e\nfast || true\nexec app'), withoutFast],
    'a function that another script exports': [
      quiet,
      behind('#!/bin/bash\nprepare() { :; }\nexport -f prepare\nexec /next', {
        files: { next: '#!/bin/bash\nprepare\nexec app' },
      }),
    ],
    'a last step that may not run': [
      'warning',
      withFast('if [ -e /dev/kvm ]; then fast; fi\nexec sleep infinity'),
      withoutFast,
    ],
    'a function that is never called': [quiet, withFast('unused() { exec fast; }\nexec app'), withoutFast],
    'a condition that cannot be decided': ['warning', withFast('[ -e /dev/kvm ] && exec fast\nexec app'), withoutFast],
    Wine: [quiet, behind('exec wine /app.exe', { files: { 'usr/bin/wine': tool, 'app.exe': pe('amd64') } })],
  })
})

test('nothing passes in silence', async (t) => {
  const unknown = behind('exec "$(cat /etc/program)"')
  await judgePairs(t, {
    'a plain command that no platform has': [
      'warning',
      behind('migrate\nexec app'),
      {},
      /"migrate" of \/entry.sh is not on/,
    ],
    'in the background': ['warning', behind('/usr/bin/helper &\nexec app')],
    'in a function': ['warning', behind('main() { migrate; exec app; }\nmain')],
    'a fatal step that one platform lacks': [
      'error',
      behind('set -e\nmigrate\nexec app', { files: { 'bin/migrate': tool } }),
      { 'bin/migrate': undefined },
    ],
    'a sourced file that one platform lacks': [
      'error',
      behind('. /lib.sh\nexec app', { files: { 'lib.sh': ':' } }),
      { 'lib.sh': undefined },
    ],
    'a main program that no platform has': ['warning', behind('exec server'), {}, /missing on every platform/],
    'a program that cannot be found out': ['notice', unknown, {}, /known only when it runs.*`require-programs`/s],
    'a script for another shell': ['notice', behind('#!/bin/zsh\nexec app', { files: { 'usr/bin/zsh': tool } })],
    'a script that only refuses': ['notice', behind('case $1 in web) exec app ;; *) exit 2 ;; esac')],
    'a script without end': [
      'notice',
      behind(`a() { ${'b; '.repeat(99)}}\nb() { ${'c; '.repeat(99)}}\nc() { ${':; '.repeat(99)}}\na\nexec app`),
      null,
      /too long/,
    ],
  })
  await judgePairs(
    t,
    { whole: [quiet, unknown], damaged: ['error', unknown, withoutLibrary] },
    { 'require-programs': 'app' },
  )
})
