import { debianFolder } from '../../test/support/real/debian.js'
import { exec } from '../../test/support/tools.js'

/** Debian with Python and Node, less its documents, as one tar archive. */
export async function debianTar(cpu) {
  const unwanted = ['doc', 'locale', 'man'].map((name) => `--exclude=./usr/share/${name}`)
  return (await exec('tar', ['-c', '-C', await debianFolder(cpu), ...unwanted, '.'], { encoding: 'buffer' })).stdout
}
