// scripts/publish-package.js, with the real npm and a small registry on loopback.
import assert from 'node:assert/strict'
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { test } from 'node:test'
import { folderOfScripts } from '../support/act/programs.js'
import { listen } from '../support/listen.js'
import { runProcess } from '../support/process.js'
import { succeeds, tempDir, tempFile } from '../support/run.js'
import { tool } from '../support/tools.js'
import { projectPath, readText } from '../support/workflows/documents.js'

const manifest = JSON.parse(readText('package.json'))

/** It has the package with these versions, or with none does not have it. */
async function startNpmRegistry(t, ...versions) {
  const { name } = manifest
  const stored = {
    name,
    versions: Object.fromEntries(versions.map((version) => [version, { name, version }])),
    'dist-tags': { latest: versions.at(-1) },
    _attachments: {},
  }
  const { url, host, close } = await listen(async (request, response) => {
    if (request.method === 'PUT') {
      const sent = await json(request)
      for (const key of ['versions', 'dist-tags', '_attachments']) Object.assign(stored[key], sent[key])
    }
    const tarball = stored._attachments[request.url.split('/-/')[1]]
    if (tarball) return response.end(Buffer.from(tarball.data, 'base64'))
    const isFound = request.url === `/${name}` && versions.length > 0
    response.writeHead(isFound ? 200 : 404, { 'content-type': 'application/json' })
    response.end(isFound ? JSON.stringify({ ...stored, _attachments: undefined }) : '{}')
  })
  t.after(close)
  const settings = `registry=${url}/\n//${host}/:_authToken=dummy\nupdate-notifier=false\naudit=false\n`
  return { stored, env: { NPM_CONFIG_USERCONFIG: tempFile('npmrc', settings) } }
}

/** Provenance needs Sigstore, so npm is started without that flag, and must have been given it. */
async function publish({ env }, version) {
  const cwd = tempDir()
  for (const path of [...manifest.files, 'README.md', 'LICENSE'])
    cpSync(projectPath(path), join(cwd, path), { recursive: true })
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ ...manifest, version }))
  const npm = `if [ "$1" = publish ]; then test "$2" = --provenance; set -- publish "\${@:3}"; fi\nexec ${tool('npm')} "$@"`
  const job = {
    PATH: `${folderOfScripts({ npm })}:${process.env.PATH}`,
    GITHUB_SERVER_URL: 'https://github.example',
    GITHUB_REPOSITORY: 'acme/stitch',
  }
  return runProcess(process.execPath, [projectPath('scripts/publish-package.js')], { cwd, env: { ...env, ...job } })
}

test('npx runs a release, and neither a prerelease nor a backport takes its place', async (t) => {
  const registry = await startNpmRegistry(t, '1.10.0-rc.1')
  for (const version of ['1.10.0', '1.11.0-rc.1', '1.9.1']) succeeds(await publish(registry, version))
  const { versions, 'dist-tags': tags } = registry.stored
  assert.deepEqual(tags, { latest: '1.10.0', next: '1.11.0-rc.1', backport: '1.9.1' })
  assert.equal(versions['1.10.0'].repository.url, 'git+https://github.example/acme/stitch.git')
  assert.match(succeeds(await publish(registry, '1.10.0')).stdout, /is on npm already/)
  const { stdout } = succeeds(
    await runProcess(tool('npx'), ['--yes', manifest.name, '--version'], { env: registry.env }),
  )
  assert.equal(stdout, `${manifest.version}\n`)
})

test('a package that has not been set up fails with the remedy', async (t) => {
  const { code, stdout } = await publish(await startNpmRegistry(t), '1.4.0')
  assert.equal(code, 1)
  assert.match(stdout, /^::error::oci-stitch@1.4.0 was not published.*CONTRIBUTING.md/)
})
