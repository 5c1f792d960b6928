import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { tempDir } from '../temp.js'
import { exec, tool } from '../tools.js'

/** The suite and the mirror that this machine's apt uses, if it is Debian's; else debootstrap's own defaults. */
async function origin() {
  const filter = ['indextargets', '--format', '$(CODENAME) $(REPO_URI)', 'Label: Debian', 'Component: main']
  const { stdout } = await exec('apt-get', filter)
  return stdout.match(/^([a-z]+) (\S+)$/m)?.slice(1) ?? ['stable']
}

async function bootstrap(architecture, archive) {
  const root = join(tempDir(), 'root')
  const [suite, ...mirror] = await origin()
  const proxies = Object.entries(process.env).filter(([name]) => /^(https?|no)_proxy$/i.test(name))
  const options = { env: Object.fromEntries(proxies), timeout: 900_000 }
  // The first stage unpacks the packages and runs none of them, so it needs no chroot and no emulator.
  const flags = ['--variant=minbase', '--foreign', `--arch=${architecture}`]
  await exec('fakeroot', [tool('debootstrap'), ...flags, suite, root, ...mirror], options)
  mkdirSync(dirname(archive), { recursive: true })
  const unwanted = ['./var/cache', './var/lib/apt', './debootstrap'].map((path) => `--exclude=${path}`)
  await exec('tar', ['-cf', `${archive}.part`, '-C', root, ...unwanted, '.'], options)
  renameSync(`${archive}.part`, archive)
}

/** A Debian root file system as a tar archive. It is made once, and kept in .tools. */
export async function debianRoot(architecture) {
  const archive = fileURLToPath(new URL(`../../../.tools/debian/${architecture}.tar`, import.meta.url))
  if (!existsSync(archive)) await bootstrap(architecture, archive)
  return readFileSync(archive)
}
