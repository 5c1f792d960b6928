import assert from 'node:assert/strict'
import { cpSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { attested, image } from '../support/images.js'
import { realRegistryFor } from '../support/real.js'
import { runAction, succeeds, tempDir } from '../support/run.js'
import { exec } from '../support/tools.js'
import { readText } from '../support/workflows/documents.js'

const project = fileURLToPath(new URL('../..', import.meta.url))

/** With an empty cache and no network, so that an install which needs a dependency or a build fails. */
const npm = (args, cwd) =>
  exec('npm', [...args, '--offline', '--no-audit', '--no-fund', '--no-update-notifier'], { cwd })

async function packed() {
  const folder = tempDir()
  await npm(['pack', '--pack-destination', folder], project)
  return ['install', '--global', join(folder, readdirSync(folder)[0])]
}

/** The README's command, for a repository of the working tree as it is now, bundle included. */
async function committed() {
  const cwd = tempDir()
  const { stdout } = await exec('git', ['-c', 'safe.directory=*', 'ls-files', '-z', '--', ':!dist'], { cwd: project })
  for (const path of [...stdout.split('\0').filter(Boolean), 'dist', 'action.yml']) {
    cpSync(join(project, path), join(cwd, path), { recursive: true })
  }
  const git = (...args) => exec('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd })
  await git('init')
  await git('add', '.')
  await git('commit', '-m', 'Test')
  const [, words] = /^npm (install .*git\+)https:\S+$/m.exec(readText('README.md'))
  return `${words}${pathToFileURL(cwd)}`.split(' ')
}

for (const [name, installArguments] of [
  ['npm pack', packed],
  ['a git URL', committed],
]) {
  test(`installed from ${name}, oci-stitch create does what the action does`, async (t) => {
    const prefix = tempDir()
    await npm([...(await installArguments()), '--prefix', prefix])
    const installed = readdirSync(join(prefix, 'lib/node_modules/oci-stitch'))
    assert.deepEqual(
      installed.filter((entry) => /^(node_modules|src|test)$/.test(entry)),
      [],
    )

    const registry = await realRegistryFor(t, 'distribution2', { htpasswd: true, tls: true })
    const access = { registries: [registry] }
    const images = []
    for (const cpu of ['amd64', 'arm64'])
      images.push(await registry.seed(`build-${cpu}`, attested(image(`linux/${cpu}`)), '1'))
    const tags = `${registry.host}/app:1.0`
    const { outputs } = succeeds(await runAction({ images, tags, annotations: 'k=v', 'dry-run': true }, access))
    // A login in YAML needs a part of the bundle that is loaded on demand.
    const login = JSON.stringify([{ registry: registry.host, ...registry.credentials }])
    const args = ['create', ...images, '-t', tags, '--annotation', 'k=v', '--registry-auth', login]
    const { stdout } = await exec(join(prefix, 'bin/oci-stitch'), args, {
      env: { NODE_EXTRA_CA_CERTS: registry.caFile },
    })
    assert.equal(stdout, `${outputs.reference}\n`)
    assert.equal((await registry.manifest('app', '1.0')).digest, outputs.digest)
    assert.deepEqual(await registry.missingBelow('app', '1.0'), [])
  })
}
