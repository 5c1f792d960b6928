import { test } from 'node:test'
import { linkedElf } from '../support/images.js'
import { app, GLIBC, glibc, LIB, library, link, MUSL, musl, program, quiet, right, withMode, wrapped } from './roots.js'
import { judgeCases } from './scene.js'

const [error, warning] = ['error missing-library', 'warning missing-library']
const needsA = (options) => ({ app: program(['liba.so.1', 'libc.so.6'], options) })
const a = library()

test('libraries are followed through all levels', (t) =>
  judgeCases(t, 'linux/arm64', {
    sound: [quiet, app(glibc, needsA(), { [`${LIB}/liba.so.1`]: link('liba.so.1.2'), [`${LIB}/liba.so.1.2`]: a })],
    absent: [error, app(glibc, needsA()), /will not start:\n {2}the entrypoint \/app needs liba.so.1, which is not in/],
    'absent further down': [
      error,
      app(glibc, needsA(), {
        'lib/liba.so.1': library({ needed: ['libb.so'] }),
        'lib/libb.so': library({ needed: ['libz.so'] }),
      }),
      /\/app needs libz.so \(through liba.so.1 → libb.so\)/,
    ],
    'a circle': [quiet, app(glibc, needsA(), { 'lib/liba.so.1': library({ needed: ['liba.so.1'] }) })],
    'only another version': [error, app(glibc, needsA(), { 'lib/liba.so.3': a })],
    'removed by a later layer': [error, app(glibc, needsA(), { 'lib/liba.so.1': a }, { 'lib/.wh.liba.so.1': '' })],
    'a link without its file': [
      error,
      app(glibc, needsA(), { 'lib/liba.so.1': link('liba.so.1.2') }),
      /is a broken link/,
    ],
    empty: [error, app(glibc, needsA(), { 'lib/liba.so.1': '' }), /\/lib\/liba.so.1 is empty/],
    'of another CPU': [error, app(glibc, needsA(), { 'lib/liba.so.1': linkedElf('amd64') }), /ELF binary for amd64/],
    multiarch: [quiet, app(glibc, needsA(), { 'lib/liba.so.1': linkedElf('amd64'), [`${LIB}/liba.so.1`]: a })],
    'closed to the user': [
      error,
      { ...app(glibc, needsA(), { 'lib/liba.so.1': withMode(0o600, a) }), user: '1' },
      /not readable/,
    ],
    'a path in place of a name': [error, app(glibc, { app: program(['/build/liba.so']) })],
    "the host's drivers": [quiet, app(glibc, { app: program(['libcuda.so.1', 'libnvidia-ml.so.1']) })],
    "CUDA's runtime, which is no driver": [error, app(glibc, { app: program(['libcudart.so.12']) })],
    'of an interpreter': [error, app(glibc, { app: '#!/python\n', python: program(['liba.so.1']) }), /the interpreter/],
    'of a program that is not started': [quiet, app(glibc, { app: right, 'bin/tool': program(['liba.so.1']) })],
    'in a large program': [error, app(glibc, needsA({ gap: 5_000_000 }))],
    'a library that is cut off': ['notice', app(glibc, needsA(), { 'lib/liba.so.1': a.subarray(0, 300) })],
  }))

test('a library may be found in any way', (t) => {
  const inOpt = (options, more) => ({ ...app(glibc, needsA(options), { 'opt/lib/liba.so.1': a }, more ?? {}) })
  return judgeCases(t, 'linux/arm64', {
    RUNPATH: [quiet, inOpt({ runpath: '/x:/opt/lib' })],
    RPATH: [quiet, inOpt({ rpath: '/opt/lib' })],
    $ORIGIN: [quiet, inOpt({ runpath: '${ORIGIN}/opt/lib' })],
    'ld.so.conf': [quiet, inOpt({}, { 'etc/ld.so.conf.d/a.conf': '# ours\n/opt/lib\n' })],
    'ld.so.cache': [quiet, inOpt({}, { 'etc/ld.so.cache': 'glibc-ld.so.cache1.1\0liba.so.1\0/opt/lib/liba.so.1\0' })],
    LD_LIBRARY_PATH: [quiet, { ...inOpt(), env: ['LD_LIBRARY_PATH=/opt/lib'] }],
    'none that can be seen': ['notice', inOpt(), /is at \/opt\/lib\/liba.so.1 and not on the loader's search path/],
    'a script that may set one': [quiet, wrapped('exec /app', ...inOpt().layers)],
    'a volume': ['notice', { ...app(glibc, needsA({ runpath: '/data/lib' })), volumes: { '/data': {} } }],
    'the copy on the path counts': [
      quiet,
      inOpt({ runpath: '/opt/lib' }, { 'a/liba.so.1': library({ needed: ['x'] }) }),
    ],
  })
})

test('glibc compares symbol versions, and musl does not', (t) => {
  const needing = (version, options) => ({
    app: program(['libc.so.6'], { versionNeeds: { 'libc.so.6': ['GLIBC_2.17', version] }, ...options }),
  })
  const onMusl = (needed) => ({ app: program(needed, { interpreter: MUSL }) })
  return judgeCases(t, 'linux/arm64', {
    defined: [quiet, app(glibc, needing('GLIBC_2.31'))],
    'too new': [
      error,
      app(glibc, needing('GLIBC_2.34')),
      /needs GLIBC_2.34 of libc.so.6, which \/usr\/lib\/\S+ does not define/,
    ],
    'too new for a library': [
      error,
      app(glibc, needsA(), { 'lib/liba.so.1': needing('GLIBC_2.34').app }),
      /of libc.so.6 \(through liba/,
    ],
    weak: [quiet, app(glibc, needing('GLIBC_2.34?'))],
    'a library with no versions': [quiet, app(glibc, needing('GLIBC_2.34'), { [`${LIB}/libc.so.6`]: a })],
    'a newer copy elsewhere': [
      'notice',
      app(glibc, needing('GLIBC_2.34'), { 'opt/libc.so.6': library({ versions: ['GLIBC_2.17', 'GLIBC_2.34'] }) }),
    ],
    musl: [quiet, app(musl, onMusl(['libc.musl-aarch64.so.1']))],
    'musl without a library': [error, app(musl, onMusl(['libstdc++.so.6']))],
    "musl's own path file": [
      quiet,
      app(musl, onMusl(['liba.so']), { 'x/liba.so': a, 'etc/ld-musl-aarch64.path': '/lib:/x' }),
    ],
    "musl answers for glibc's names": [
      quiet,
      app(musl, { [GLIBC]: link(MUSL) }, { app: program(['libm.so.6', 'libpthread.so.0']) }),
    ],
    gcompat: [quiet, app(musl, { [GLIBC]: library() }, needing('GLIBC_2.34'))],
    'a library for glibc on musl': [
      error,
      app(musl, onMusl(['liba.so']), { 'lib/liba.so': library({ needed: ['ld-linux-aarch64.so.1'] }) }),
    ],
    'a library for musl on glibc': [error, app(glibc, { app: program(['libc.musl-aarch64.so.1']) })],
  })
})

test('it is an error for a program that is sure to start, and a warning for a likely one', (t) =>
  judgeCases(t, 'linux/arm64', {
    'behind an init': [
      error,
      { layers: [glibc, needsA(), { tini: right }], entrypoint: ['/tini', '--'], cmd: ['/app'] },
    ],
    'behind a plain script': [error, wrapped('exec "$@"', glibc, needsA())],
    'in a branch': [error, wrapped('if [ "$1" = sh ]; then exec sh; fi\nexec "$@"', glibc, needsA())],
    'in place of the main program, on a condition': [
      warning,
      wrapped('if [ -e /dev/kvm ]; then exec "$@"; fi\nexec sh', glibc, needsA()),
      /may not start/,
    ],
    'behind a script in another language': [
      warning,
      { ...wrapped('', glibc, needsA(), { py: right, run: '#!/py\n' }), entrypoint: ['/run'] },
    ],
    'after an installation': ['notice', wrapped('apk add liba\nexec "$@"', glibc, needsA(), { 'bin/apk': right })],
    'a mere argument': [quiet, wrapped('exec /bin/mkdir "$@"', glibc, needsA())],
  }))

test('either word size and byte order is read', (t) => {
  const on = (cpu, files) => ({
    platform: `linux/${cpu === 'arm' ? 'arm/v7' : cpu}`,
    ...app(
      {
        'lib/ld.so.1': linkedElf(cpu),
        app: linkedElf(cpu, {
          interpreter: '/lib/ld.so.1',
          needed: ['libc.so.6'],
          versionNeeds: { 'libc.so.6': ['NEW'] },
        }),
      },
      files,
    ),
  })
  const cases = ['amd64', 'arm', 'mips', 's390x'].flatMap((cpu) => [
    [`${cpu}, sound`, [quiet, on(cpu, { 'lib/libc.so.6': linkedElf(cpu, { versions: ['OLD', 'NEW'] }) })]],
    [`${cpu}, too old`, [error, on(cpu, { 'lib/libc.so.6': linkedElf(cpu, { versions: ['OLD'] }) }), /needs NEW/]],
    [`${cpu}, absent`, [error, on(cpu, {}), /needs libc.so.6/]],
  ])
  return judgeCases(t, 'linux/arm64', Object.fromEntries(cases))
})
