// `wrong-binary` beyond the entrypoint: behind scripts, on PATH, in modules, and for variants.
import { test } from 'node:test'
import { elf, linkedElf, pe } from '../support/images.js'
import { app, glibc, library, link, program, quiet, right, shell, wrapped, wrong } from './roots.js'
import { judgeCases } from './scene.js'

test('what a wrapper script starts is examined', (t) => {
  const asUser =
    'if [ "${1#-}" != "$1" ]; then set -- app "$@"; fi\nif [ "$UID" != 0 ]; then\n exec su-exec web "${@}"\nelse\n exec "${@}"\nfi'
  const supervised = 'extend() { PATH="$1:$PATH"; }\nextend /command\nexec s6-overlay-suexec /preinit "" /stage0 "$@"'
  const s6 = (code) => ({ 'package/s6/suexec': code, 'command/s6-overlay-suexec': link('../package/s6/suexec') })
  const byCpu = 'case "$(uname -m)" in\n x86_64) exec /one ;;\n *) exec /two ;;\nesac'
  return judgeCases(t, 'linux/arm64', {
    'a right command': [quiet, wrapped(asUser, { app: right })],
    'a wrong command': ['error', wrapped(asUser, { app: wrong }), /the command \/app is an ELF binary for amd64/],
    'a wrong su-exec': [
      'warning',
      wrapped(asUser.replace('su-exec web "${@}"', '/su-exec web x'), { app: right, 'su-exec': wrong }),
    ],
    'a right s6-overlay': [quiet, wrapped(supervised, s6(right), { app: right })],
    'a wrong s6-overlay': [
      'error',
      wrapped(supervised, s6(wrong), { app: right }),
      /s6-overlay-suexec \(\/package\/s6\/suexec\)/,
    ],
    'a wrong command behind s6-overlay': ['error', wrapped(supervised, s6(right), { app: wrong })],
    'the last line': ['error', wrapped('echo starting\n/app --port "$PORT"', { app: wrong })],
    'a step on the way': ['warning', wrapped('/migrate\nexec /bin/sh', { migrate: wrong })],
    'beside the script': ['error', wrapped('cd "$(dirname "$0")"\nexec ./run', { run: wrong })],
    'through a second script': [
      'error',
      wrapped('exec /next.sh "$@"', { 'next.sh': '#!/bin/sh\nexec "$@"', app: wrong }),
    ],
    'a script that is given to its shell': [
      'error',
      { layers: [shell, { 'a.sh': 'exec /app', app: wrong }], cmd: ['sh', '/a.sh'] },
    ],
    'a chain in the shell form': [
      'error',
      { layers: [shell, { 'srv/app': wrong }], cmd: ['sh', '-c', 'cd /srv && ./app'] },
    ],
    'a comment and a here-document': [
      quiet,
      wrapped('# exec /app\n: <<END\nexec /app\nEND\nexec sh "$@"', { app: wrong }),
    ],
    'a choice by uname -m': [quiet, wrapped(byCpu, { one: wrong, two: right })],
    'a choice by a variable': [
      quiet,
      wrapped('[ "$X" ] && exec /app-amd64\nexec /app', { 'app-amd64': wrong, app: right }),
    ],
    'through an emulator': [quiet, wrapped('exec qemu-x86_64 "$@"', { app: wrong, 'bin/qemu-x86_64': right })],
    'through an emulator in a variable': [quiet, wrapped('exec $RUN "$@"', { app: wrong, 'opt/box64': right })],
    'Wine with an .exe': [quiet, wrapped('exec $WINE "$@"', { app: pe('amd64') })],
  })
})

test('programs of another CPU on PATH only warn', (t) => {
  const having = (files) => app({ app: right }, files)
  return judgeCases(t, 'linux/arm64', {
    right: [quiet, having({ 'usr/local/bin/ffmpeg': right })],
    wrong: ['warning', having({ 'usr/local/bin/ffmpeg': wrong }), /the program ffmpeg on its PATH/],
    'through a link': ['warning', having({ 'usr/bin/ffmpeg': link('/opt/ffmpeg'), 'opt/ffmpeg': wrong })],
    'hidden by a right one': [quiet, having({ 'usr/local/bin/ffmpeg': right, 'usr/bin/ffmpeg': wrong })],
    'one for each CPU': [quiet, having({ 'bin/tool-x86_64': wrong, 'bin/tool-aarch64': right })],
    "a cross build's qemu": [quiet, having({ 'usr/bin/qemu-aarch64-static': wrong })],
    'with an emulator for it': [quiet, having({ 'bin/server': wrong, 'bin/box64': right })],
    'with an emulator for another': ['warning', having({ 'bin/server': wrong, 'bin/qemu-riscv64': right })],
    multiarch: [quiet, having({ 'bin/tool': wrong, 'usr/lib/x86_64-linux-gnu/libc.so.6': wrong })],
    'a sysroot, and test data': [quiet, having({ 'opt/sysroot/bin/ls': wrong, 'go/src/debug/elf/testdata/a': wrong })],
    'a Windows program': [quiet, having({ 'bin/setup.exe': pe('amd64') })],
  })
})

test('Node addons and Python modules must be there for this CPU', (t) => {
  const starting = (name, prefix) => (files) => ({
    layers: [{ [`bin/${name}`]: right }, Object.entries(files).map(([path, file]) => [`${prefix}/${path}`, file])],
    cmd: [name],
  })
  const [node, python] = [starting('node', 'app/node_modules'), starting('python3', 'usr/lib/python3/site-packages')]
  const [amd64So, arm64So] = ['x86_64', 'aarch64'].map((cpu) => `cpython-312-${cpu}-linux-gnu.so`)
  const sqlite = 'better-sqlite3/build/Release/sqlite.node'
  return judgeCases(t, 'linux/arm64', {
    'a right addon': [quiet, node({ [sqlite]: right })],
    'a wrong addon': ['error', node({ [sqlite]: wrong }), /the Node addon of better-sqlite3 is there only for another/],
    'a wrong addon, where Node is not started': [
      'warning',
      {
        ...node({ [sqlite]: wrong }),
        cmd: ['/app/x'],
        layers: [{ [`node_modules/${sqlite}`]: wrong, 'app/x': right }],
      },
    ],
    'beside a right prebuild': [quiet, node({ [sqlite]: wrong, 'better-sqlite3/prebuilds/linux-arm64/a.node': right })],
    'prebuilds for other platforms': [
      quiet,
      node({ 'a/prebuilds/linux-x64/a.node': wrong, 'a/prebuilds/win32-x64/a.node': pe('amd64') }),
    ],
    'a JavaScript fallback': [quiet, node({ 'fast/build/Release/fast.node': wrong, 'fast/fallback.js': 'x' })],
    bufferutil: [quiet, node({ 'bufferutil/build/Release/bufferutil.node': wrong })],
    "another platform's package": ['warning', node({ '@swc/core-linux-x64-gnu/swc.node': wrong })],
    'sharp for another CPU': ['error', node({ '@img/sharp-linux-x64/lib/sharp.node': wrong })],
    'sharp with WebAssembly': [
      quiet,
      node({ '@img/sharp-linux-x64/lib/sharp.node': wrong, '@img/sharp-wasm32/lib/sharp.wasm': 'x' }),
    ],
    'several platforms side by side': [
      quiet,
      node({ 'oracledb/build/Release/linux-x64.node': wrong, 'oracledb/build/Release/win32-x64.node': pe('amd64') }),
    ],
    'packages for both': [
      quiet,
      node({ '@img/sharp-linux-x64/lib/a.node': wrong, '@img/sharp-linux-arm64/lib/a.node': right }),
    ],
    'a right module': [quiet, python({ [`yaml/_yaml.${arm64So}`]: right })],
    'a wrong module': [
      'error',
      python({ [`numpy/_core.${amd64So}`]: wrong }),
      /a Python extension module is there only/,
    ],
    'a speed-up that the package can do without': ['warning', python({ [`yaml/_yaml.${amd64So}`]: wrong })],
    'a wrong abi3 module': ['error', python({ 'cryptography/_rust.abi3.so': wrong })],
    'modules for both': [quiet, python({ [`yaml/_yaml.${amd64So}`]: wrong, [`yaml/_yaml.${arm64So}`]: right })],
    'a source file of that name': [quiet, python({ [`black/lines.${amd64So}`]: wrong, 'black/lines.py': 'x' })],
    'helpers for other CPUs': [
      quiet,
      python({ 'debugpy/attach_linux_amd64.so': wrong, [`debugpy/_vendored/speed.${amd64So}`]: wrong }),
    ],
  })
})

test('a variant must be enough for its code', (t) => {
  const on = (platform, options, more = {}) => ({
    platform,
    ...app({ app: linkedElf(platform.split('/')[1], options), ...more }),
  })
  const linked = (cpu, options) => [
    { interpreter: '/ld', needed: ['liba.so'] },
    { ld: linkedElf(cpu), 'lib/liba.so': linkedElf(cpu, options) },
  ]
  const onLoader = (platform, armArch, ofLoader) =>
    on(platform, { armArch, interpreter: '/ld' }, { ld: linkedElf('arm', { armArch: ofLoader }) })
  const v3Distribution = (x86Level) =>
    on('linux/amd64', { x86Level }, { 'usr/lib64/libc.so.6': linkedElf('amd64', { x86Level: 3 }) })
  const narrow = { app: linkedElf('arm', { interpreter: '/ld', needed: ['libc.so.6'] }), ld: linkedElf('arm') }
  return judgeCases(t, 'linux/arm64', {
    'ARMv7 in v6': ['error', onLoader('linux/arm/v6', 10, 10), /\/app is built for ARMv7.*linux\/arm\/v7/s],
    "a static program with libatomic's mark": ['warning', on('linux/arm/v6', { armArch: 10 })],
    'the same with GOARM=6': ['warning', on('linux/arm/v6', { armArch: 10, goSettings: 'GOARM=6' })],
    'the same on a loader for v6': ['warning', onLoader('linux/arm/v6', 10, 9)],
    'ARMv6K in v6': [quiet, on('linux/arm/v6', { armArch: 9 })],
    'ARMv6 in v5': ['error', onLoader('linux/arm/v5', 6, 6)],
    'ARMv7 in v7': [quiet, on('linux/arm/v7', { armArch: 10 })],
    'GOARM=7 in v6': ['error', on('linux/arm/v6', { goSettings: 'GOARM=7' })],
    'GOARM=6 in v6': [quiet, on('linux/arm/v6', { goSettings: 'GOARM=6,softfloat' })],
    'a library that asks the CPU first': [quiet, on('linux/arm/v6', ...linked('arm', { armArch: 10 }))],
    'an ARMv7 shell beside a v6 program': [
      'warning',
      on('linux/arm/v6', {}, { 'bin/sh': linkedElf('arm', { armArch: 10 }) }),
    ],
    'x86-64-v3 in amd64': ['error', on('linux/amd64', { x86Level: 3 }), /built for x86-64-v3/],
    'x86-64-v3 in a library': [
      'error',
      on('linux/amd64', ...linked('amd64', { x86Level: 3 })),
      /the library \/lib\/liba.so/,
    ],
    'a distribution that is x86-64-v3 throughout': ['warning', v3Distribution(3)],
    'x86-64-v4 on that distribution': ['error', v3Distribution(4)],
    'x86-64-v2 in amd64': [quiet, on('linux/amd64', { x86Level: 2 })],
    'x86-64-v3 in amd64/v3': [quiet, on('linux/amd64/v3', { x86Level: 3 })],
    'GOAMD64=v4 in amd64/v3': ['error', on('linux/amd64/v3', { goSettings: 'GOAMD64=v4' })],
    'GOAMD64=v1': [quiet, on('linux/amd64', { goSettings: 'GOAMD64=v1' })],
    '4K pages on arm64': ['warning', on('linux/arm64', { align: 4096 }), /4K pages only/],
    '4K pages in a library': [
      'warning',
      app(glibc, { app: program(['liba.so']), 'lib/liba.so': library({ align: 4096 }) }),
    ],
    '4K pages on amd64': [quiet, on('linux/amd64', { align: 4096 })],
    '32 bits with loader and libraries': [quiet, app(narrow, { 'lib/libc.so.6': linkedElf('arm') })],
    '32 bits with libraries of 64': ['error missing-library', app(narrow, glibc)],
    '32 bits throughout': [
      'warning',
      app(narrow, { 'lib/libc.so.6': linkedElf('arm'), 'bin/sh': narrow.app }),
      /shell and its entrypoint are 32-bit/,
    ],
    '32 bits, static': ['warning', app({ app: elf('arm') })],
  })
})
