// Images with the real start scripts of a recipe, and stand-ins for its programs: whole, and with their main program damaged.
import { image, index, layer, linkedElf, writeLayout } from '../images.js'
import { runCli, tempDir } from '../run.js'

const LOADERS = { amd64: '/lib64/ld-linux-x86-64.so.2', arm64: '/lib/ld-linux-aarch64.so.1' }
const MAIN_LIBRARY = 'usr/lib/libmain.so.1'

/** By name, the files of the arm64 image that are replaced. `undefined` removes one. */
export const damages = {
  'a library is removed': () => ({ [MAIN_LIBRARY]: undefined }),
  'the program is removed': ({ main }) => ({ [main]: undefined }),
  'it is for another CPU': ({ main }) => ({ [main]: program('amd64') }),
}

function program(cpu, ...libraries) {
  return linkedElf(cpu, { interpreter: LOADERS[cpu], needed: ['libc.so.6', ...libraries] })
}

function fileOf(given) {
  if (typeof given === 'string') return given
  return given.link ? { symlink: given.link } : { directory: true }
}

function imageOf(recipe, basePrograms, cpu, changes = {}) {
  const { config, files, main, programs, users = {} } = recipe
  const named = (config.User ?? '').match(/[a-z][\w-]*/g) ?? []
  const accounts = Object.entries({ root: 0, ...Object.fromEntries(named.map((name) => [name, 999])), ...users })
  const all = {
    ...Object.fromEntries(['bin', 'sbin', 'lib', 'lib64'].map((name) => [name, { symlink: `usr/${name}` }])),
    'etc/passwd': accounts.map(([name, id]) => `${name}:x:${id}:${id}::/:/bin/sh\n`).join(''),
    'etc/group': accounts.map(([name, id]) => `${name}:x:${id}:\n`).join(''),
    'tmp/': { directory: true, mode: 0o1777 },
    ...Object.fromEntries(
      [`usr${LOADERS[cpu]}`, 'usr/lib/libc.so.6', MAIN_LIBRARY].map((path) => [path, linkedElf(cpu)]),
    ),
    ...Object.fromEntries([...basePrograms, ...programs].map((path) => [path, program(cpu)])),
    ...Object.fromEntries(Object.entries(files).map(([path, given]) => [path, fileOf(given)])),
    [main]: program(cpu, 'libmain.so.1'),
    ...changes,
  }
  const present = Object.entries(all).filter(([, file]) => file !== undefined)
  return image(`linux/${cpu}`, { layers: [layer(present)], config: { config } })
}

/** The findings of `check` on the recipe's amd64 and arm64 images, the second with `damage` if that is given. */
export async function checkRecipe(recipe, basePrograms, damage, options) {
  const images = [imageOf(recipe, basePrograms, 'amd64'), imageOf(recipe, basePrograms, 'arm64', damage?.(recipe))]
  const { stdout, stderr } = await runCli(
    ['check', `oci:${writeLayout(tempDir(), [index(images)])}`, '--json'],
    options,
  )
  const { findings, passed } = JSON.parse(stdout)
  if (!passed && findings.length === 0) throw new Error(stderr)
  return findings
}
