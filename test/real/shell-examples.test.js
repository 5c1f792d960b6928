// Runs the shell examples of each page in their order, with a real registry in place of the hosted ones.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import { folderOf } from '../build/scene.js'
import { folderOfScripts } from '../support/act/programs.js'
import { archiveOf, savedFiles } from '../support/files.js'
import { elf, image, index, layer } from '../support/images.js'
import { runProcess } from '../support/process.js'
import { realRegistryFor } from '../support/real.js'
import { succeeds } from '../support/run.js'
import { pages, projectPath, readText, shellBlocks } from '../support/workflows/documents.js'
import { goEnv, patience } from './go-module.js'

const ARCHES = ['amd64', 'arm64']
const { scripts } = JSON.parse(readText('package.json'))
const imagesOf = (seed) => ARCHES.map((arch) => image(`linux/${arch}`, { seed }))

/** These need a cluster, a daemon or the internet, or would change the project. Each fails on what it could not use. */
const standIns = {
  cosign: 'test "$1" = verify',
  docker: 'tar -tf "$3" manifest.json',
  gh: 'test "$1 $2" = "attestation verify"',
  git: 'test $# -gt 0',
  kind: 'tar -tf "$3" manifest.json',
  kubectl: 'test "$(grep -c "image: .*@sha256:")" = 2',
  npm: `case $1 in run) grep -qx -- "$2" <<< '${Object.keys(scripts).join('\n')}' ;; ci | install | test | version) ;; *) exit 1 ;; esac`,
  ssh: 'cat > piped.tar && tar -tf piped.tar index.json',
}

async function seed(registry, promised) {
  for (const name of ['app', 'worker']) {
    const images = imagesOf(name)
    for (const [at, arch] of ARCHES.entries()) await registry.seed(`acme/${name}`, images[at], `1.4.0-${arch}`)
    if (!promised.includes(`acme/${name}:1.4.0`)) await registry.seed(`acme/${name}`, index(images), '1.4.0')
  }
  const newer = imagesOf('app').map(({ layers }, at) =>
    image(`linux/${ARCHES[at]}`, { layers: [...layers, layer({ notes: 'new' })] }),
  )
  await registry.seed('acme/app', index(newer), '1.4.1')
  const bases = ARCHES.map((arch) => image(`linux/${arch}`, { layers: [layer({ 'usr/bin/node': elf(arch) })] }))
  await registry.seed('distroless/static-debian12', index(bases), 'nonroot')
}

const projectOf = (host) =>
  folderOf({
    '.ci/install-tools': { content: '#!/bin/sh\n', mode: 0o755 },
    'cmd/server/main.go': 'package main\n\nfunc main() {}\n',
    'config/pod.yaml': `kind: Pod\nspec:\n  containers:\n    - image: ${host}/acme/app:1.4.0\n    - image: ko://example.com/shop/cmd/server\n`,
    'go.mod': 'module example.com/shop\n\ngo 1.21\n',
    'image.tar': readFileSync(archiveOf(savedFiles({ 'app:1': image() }))),
    'index.js': '',
    'package.json': { json: { name: 'shop' } },
    'sbom.json': '{}',
  })

/** What each page has promised to leave in the registry. */
const published = {
  'docs/matrix.md': ['acme/app:1.4.0'],
  'docs/release.md': ['acme/app:1.4.0', 'acme/worker:1.4.0'],
  'docs/move.md': ['inside/acme/release:worker-1.4.0', 'inside/acme/app:1.4.0', 'inside/acme/app:1.4.1'],
  'docs/build.md': ['acme/server:1.4.0', 'acme/shop:1.4.0'],
}

// other-ci.test.js runs the script of that page, which takes an argument.
for (const page of pages().filter((name) => name !== 'docs/other-ci.md')) {
  const script = shellBlocks(readText(page)).join('\n')
  if (!script) continue
  test(`the shell examples of ${page} run`, async (t) => {
    const registry = await realRegistryFor(t, 'distribution2')
    const { host } = registry
    const promised = published[page] ?? []
    await seed(registry, promised)
    const local = script.replace(/\b(ghcr|gcr)\.io/g, host).replaceAll('registry.internal', `${host}/inside`)
    const own = `exec '${process.execPath}' '${projectPath('dist/cli.js')}' "$@"`
    const env = {
      ...goEnv,
      PATH: `${folderOfScripts({ ...standIns, 'oci-stitch': own })}:${process.env.PATH}`,
      KO_DEFAULTBASEIMAGE: `${host}/distroless/static-debian12:nonroot`,
      // A closed port, so that an example with another host fails and reaches nothing.
      HTTPS_PROXY: 'http://127.0.0.1:1',
    }
    const cwd = projectOf(host)
    succeeds(await runProcess('bash', ['-exo', 'pipefail', '-c', local], { cwd, env, ...patience }))
    for (const name of promised) assert.deepEqual(await registry.missingBelow(...name.split(':')), [])
  })
}
