import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { tempDir } from '../temp.js'
import { exec, tool } from '../tools.js'

/** The tests name this release's libraries and paths. After a change, remove .tools/debian. */
const SUITE = 'bookworm'

/** The mirror that this machine's apt uses, if it is Debian's. Otherwise none, and debootstrap takes its default. */
async function mirrors() {
  const filter = ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian', 'Component: main']
  const { stdout } = await exec('apt-get', filter)
  return stdout.match(/^\S+/) ?? []
}

async function debootstrap(architecture, flags) {
  const root = join(tempDir(), 'root')
  const mirror = await mirrors()
  const proxies = Object.entries(process.env).filter(([name]) => /^(https?|no)_proxy$/i.test(name))
  const args = [tool('debootstrap'), '--variant=minbase', `--arch=${architecture}`, ...flags, SUITE, root, ...mirror]
  await exec('fakeroot', args, { env: Object.fromEntries(proxies), timeout: 900_000 })
  return root
}

/** A path in .tools/debian, which `make(draft)` fills if it is not there. Test files may ask at the same time. */
async function kept(name, make) {
  const path = fileURLToPath(new URL(`../../../.tools/debian/${name}`, import.meta.url))
  if (existsSync(path)) return path
  mkdirSync(dirname(path), { recursive: true })
  const draft = `${path}.${process.pid}`
  await make(draft)
  if (existsSync(path)) rmSync(draft, { recursive: true })
  else renameSync(draft, path)
  return path
}

/** A Debian root file system as a tar archive. */
export async function debianRoot(architecture) {
  const archive = await kept(`${architecture}.tar`, async (draft) => {
    // The first stage unpacks the packages and runs none of them, so it needs no chroot and no emulator.
    const root = await debootstrap(architecture, ['--foreign'])
    const unwanted = ['./var/cache', './var/lib/apt', './debootstrap'].map((path) => `--exclude=${path}`)
    await exec('tar', ['-cf', draft, '-C', root, ...unwanted, '.'], { timeout: 900_000 })
  })
  return readFileSync(archive)
}

const PACKAGES = ['jq', 'tini', 'musl', 'musl-dev', 'busybox']
const RUNTIMES = ['python3', 'python3-yaml', 'python3-markupsafe', 'nodejs', 'node-iconv', 'node-re2']

/** A folder with the files of Debian's base system, jq, tini and musl; on 64 bits also Python and Node with modules. */
export function debianFolder(architecture) {
  const packages = [...PACKAGES, ...(architecture.endsWith('64') ? RUNTIMES : [])]
  return unpacked(`${architecture}-packages`, architecture, packages)
}

/** A folder with the files of Debian's base system, these packages, and all that they depend on. */
export function debianPackages(architecture, ...packages) {
  return unpacked(`${architecture}-${packages.join('+')}`, architecture, packages)
}

function unpacked(name, architecture, packages) {
  return kept(name, async (draft) => {
    const root = await debootstrap(architecture, ['--download-only', `--include=${packages}`])
    const archives = join(root, 'var/cache/apt/archives')
    const names = readdirSync(archives).filter((each) => each.endsWith('.deb'))
    for (const each of names.sort()) await exec('dpkg-deb', ['--extract', join(archives, each), draft])
  })
}
