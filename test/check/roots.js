// Small root file systems for linux/arm64, and words to build cases of `judgeCases` from.
import { elf, linkedElf } from '../support/images.js'

export const [right, wrong] = [elf('arm64'), elf('amd64')]
export const quiet = undefined
export const link = (symlink) => ({ symlink })
export const folder = { directory: true }
export const withMode = (mode, content, owner) => ({ content, mode, owner })

/** An image of these layers, which starts /app. */
export const app = (...layers) => ({ layers, entrypoint: ['/app'] })

export const [GLIBC, MUSL] = ['/lib/ld-linux-aarch64.so.1', '/lib/ld-musl-aarch64.so.1']
export const LIB = 'usr/lib/aarch64-linux-gnu'

export const library = (options) => linkedElf('arm64', options)
export const program = (needed, options) => linkedElf('arm64', { interpreter: GLIBC, needed, ...options })

export const shell = { 'bin/sh': right, 'usr/bin/env': right, 'bin/mkdir': right }
export const glibc = {
  [GLIBC]: library({ soname: 'ld-linux-aarch64.so.1', versions: ['GLIBC_2.17'] }),
  [`${LIB}/libc.so.6`]: library({ needed: ['ld-linux-aarch64.so.1'], versions: ['GLIBC_2.17', 'GLIBC_2.31'] }),
}
export const musl = { [MUSL]: library({ soname: 'libc.musl-aarch64.so.1' }) }

/** An image whose entrypoint is this shell script, and whose command is /app. */
export const wrapped = (script, ...layers) => ({
  layers: [shell, { 'entry.sh': `#!/bin/sh\n${script}\n` }, ...layers],
  entrypoint: ['/entry.sh'],
  cmd: ['/app'],
})
