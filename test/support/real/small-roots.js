// Small root file systems of real programs, as objects that `tar` takes: Debian's own, and ones compiled for its musl.
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { tempDir } from '../temp.js'
import { exec } from '../tools.js'
import { debianFolder, debianPackages } from './debian.js'

export const CPUS = {
  amd64: {
    platform: 'linux/amd64',
    triplet: 'x86_64-linux-gnu',
    loader: '/lib64/ld-linux-x86-64.so.2',
    musl: 'x86_64',
  },
  arm64: {
    platform: 'linux/arm64',
    triplet: 'aarch64-linux-gnu',
    loader: '/lib/ld-linux-aarch64.so.1',
    musl: 'aarch64',
    qemu: 'aarch64',
  },
  armhf: {
    platform: 'linux/arm/v7',
    triplet: 'arm-linux-gnueabihf',
    loader: '/lib/ld-linux-armhf.so.3',
    musl: 'armhf',
    qemu: 'arm',
  },
  armel: {
    platform: 'linux/arm/v6',
    triplet: 'arm-linux-gnueabi',
    loader: '/lib/ld-linux.so.3',
    qemu: 'arm',
    cpu: 'arm1176',
  },
}

/** The content of a file in a Debian folder, on either side of a merged /usr, with its links followed. */
export function fileIn(folder, path) {
  const place = [path, `/usr${path}`].find((each) => lstatSync(join(folder, each), { throwIfNoEntry: false }))
  if (!place) throw new Error(`${folder} has no ${path}`)
  const real = join(folder, place)
  return lstatSync(real).isSymbolicLink()
    ? fileIn(folder, posix.resolve(posix.dirname(place), readlinkSync(real)))
    : readFileSync(real)
}

const ACCOUNTS = {
  'etc/passwd': 'root:x:0:0::/:\nservice:x:1234:1235::/:\n',
  'etc/group': 'root:x:0:\nservice:x:1235:\n',
}

/**
 * jq as /app, with glibc, dash and tini. Returns `files`, the program's `args`, and the paths of `loader`, of the
 * library that /app needs (`direct`), and of the one that this needs (`indirect`).
 */
export async function glibcRoot(architecture) {
  const { triplet, loader } = CPUS[architecture]
  const folder = await debianFolder(architecture)
  const libraries = ['libc.so.6', 'libm.so.6', 'libjq.so.1', 'libonig.so.5'].map((name) => `/lib/${triplet}/${name}`)
  const programs = { '/app': '/bin/jq', '/bin/sh': '/bin/dash', '/usr/bin/env': '/bin/env', '/bin/tini': '/bin/tini' }
  const entries = [...[loader, ...libraries].map((path) => [path, path]), ...Object.entries(programs)]
  return {
    files: { ...ACCOUNTS, ...Object.fromEntries(entries.map(([path, from]) => [path.slice(1), fileIn(folder, from)])) },
    args: ['-n', '"started"'],
    loader: loader.slice(1),
    direct: libraries[2].slice(1),
    indirect: libraries[3].slice(1),
    libc: libraries[0].slice(1),
  }
}

const SOURCES = {
  'word.c': 'const char *word(void) { return "started"; }',
  'say.c': 'int puts(const char *); const char *word(void); void say(void) { puts(word()); }',
  'app.c': 'void say(void); int main(void) { say(); return 0; }',
  'old.map': 'SAY_1 { global: say; };',
  'new.map': 'SAY_2 { global: say; };',
}

/** The same for musl, with a program and two libraries that are compiled here. The shell stays Debian's. */
export async function muslRoot(architecture, flags = []) {
  const { triplet, musl } = CPUS[architecture]
  const [folder, work] = [await debianFolder(architecture), tempDir()]
  const name = readdirSync(join(folder, 'usr/lib')).find((each) => each.includes('-linux-musl'))
  const start = (file) => join(folder, 'usr/lib', name, file)
  const loader = `/lib/ld-musl-${musl}.so.1`
  for (const [file, text] of Object.entries({ ...SOURCES, 'libc.so': fileIn(folder, loader) }))
    writeFileSync(join(work, file), text)
  async function compile(output, ...args) {
    await exec(
      `${triplet}-gcc`,
      ['-nostdlib', '-fPIC', '-L.', '-Wl,-rpath-link,.', ...args, '-lc', '-lgcc', '-o', output],
      { cwd: work },
    )
    return readFileSync(join(work, output))
  }
  const word = await compile('libword.so', '-shared', 'word.c')
  const oldSay = await compile('libsay.so', '-shared', 'say.c', '-lword', '-Wl,--version-script,old.map')
  const say = await compile('libsay.so', '-shared', 'say.c', '-lword', '-Wl,--version-script,new.map')
  const crt = ['Scrt1.o', 'crti.o', 'crtn.o'].map(start).filter(existsSync)
  const app = await compile('app', '-pie', ...crt, 'app.c', '-lsay', `-Wl,-dynamic-linker,${loader}`, ...flags)
  const base = await glibcRoot(architecture)
  return {
    files: {
      ...base.files,
      app,
      [loader.slice(1)]: fileIn(folder, loader),
      'lib/libsay.so': say,
      'lib/libword.so': word,
    },
    args: [],
    loader: loader.slice(1),
    direct: 'lib/libsay.so',
    indirect: 'lib/libword.so',
    oldSay,
  }
}

/** The musl program as /usr/bin/app, with bash, BusyBox, s6 and execline. */
export async function scriptRoot(architecture) {
  const { triplet } = CPUS[architecture]
  const [folder, { files, ...root }] = [await debianFolder(architecture), await muslRoot(architecture)]
  const supervision = await debianPackages(architecture, 's6', 'execline')
  const { app, ...base } = files
  const from = (source, pattern, place, target = place) =>
    readdirSync(join(source, place))
      .filter((name) => pattern.test(name))
      .map((name) => [`${target}/${name}`.slice(1), fileIn(source, `${place}/${name}`)])
  const entries = [
    ['bin/bash', fileIn(folder, '/bin/bash')],
    ['bin/busybox', fileIn(folder, '/bin/busybox')],
    ...['libtinfo.so.6', 'libresolv.so.2'].map((name) => [
      `lib/${triplet}/${name}`,
      fileIn(folder, `/lib/${triplet}/${name}`),
    ]),
    ...'cat cp dirname grep ln rm'.split(' ').map((name) => [`bin/${name}`, { symlink: 'busybox' }]),
    ...from(supervision, /^lib(s6|skarnet|execline)\.so\.\d+\.\d+$/, `/usr/lib/${triplet}`),
    ...from(supervision, /^(execlineb|s6-(svscan|svscanctl|supervise|setuidgid|envuidgid|applyuidgid))$/, '/usr/bin'),
    ...from(
      supervision,
      /^(execlineb|exec|fdmove|foreground|importas|export|cd|execline-cd)$/,
      '/usr/lib/execline/bin',
    ),
  ]
  const more = { 'usr/bin/app': app, 'usr/bin/tini': base['bin/tini'], 'dev/null': { content: '', mode: 0o666 } }
  return { ...root, files: { ...base, ...Object.fromEntries(entries), ...more } }
}

/** A program for Debian's amd64 glibc, with a note that it needs this level of x86-64. */
export async function glibcProgram(level) {
  const work = tempDir()
  writeFileSync(join(work, 'app.c'), 'int puts(const char *); int main(void) { puts("started"); return 0; }')
  await exec('x86_64-linux-gnu-gcc', ['app.c', '-o', 'app', ...(level > 1 ? [`-Wl,-z,x86-64-v${level}`] : [])], {
    cwd: work,
  })
  return readFileSync(join(work, 'app'))
}
