// Runs the examples of docs/other-ci.md with a POSIX shell, the real Buildah, and a real registry that needs a login.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { folderOf } from '../build/scene.js'
import { folderOfScripts } from '../support/act/programs.js'
import { elf, image, layer } from '../support/images.js'
import { runProcess } from '../support/process.js'
import { realRegistryFor } from '../support/real.js'
import { fails, succeeds, tempDir } from '../support/run.js'
import { tool } from '../support/tools.js'
import { projectPath, readText, shellBlocks } from '../support/workflows/documents.js'
import { wholeIndex } from './act/expectations.js'
import { assertOnlyReleaseTakesLatest, example } from './act/pages.js'

const PAGE = 'docs/other-ci.md'
const ARCHES = ['amd64', 'arm64']

function pathWithTools() {
  const scripts = folderOfScripts({
    'oci-stitch': `exec '${process.execPath}' '${projectPath('dist/cli.js')}' "$@"`,
    buildah: `exec ${tool('buildah')} --root '${tempDir()}' --runroot '${tempDir()}' "$@"`,
  })
  return `${scripts}:${process.env.PATH}`
}

/** Runs a job as GitLab does: the lines of its script in one shell, with no login and no file of an earlier job. */
function runGitLabJob({ script, variables }, { env, files = {} }) {
  return runProcess('sh', ['-ec', script.join('\n')], {
    cwd: folderOf(files),
    env: { PATH: pathWithTools(), XDG_RUNTIME_DIR: tempDir(), ...variables, ...env },
  })
}

test('the .gitlab-ci.yml builds and publishes, and protects latest', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2', { htpasswd: true, tls: true })
  const { build, publish } = example(PAGE)
  let pipelines = 0
  await assertOnlyReleaseTakesLatest([registry], async (version) => {
    const env = {
      CI_COMMIT_TAG: `v${version}`,
      CI_PIPELINE_ID: String(++pipelines),
      CI_REGISTRY: registry.host,
      CI_REGISTRY_IMAGE: `${registry.host}/acme/app`,
      CI_REGISTRY_USER: registry.credentials.username,
      CI_REGISTRY_PASSWORD: registry.credentials.password,
      SSL_CERT_FILE: registry.caFile,
    }
    for (const ARCH of build.parallel.matrix[0].ARCH) {
      const files = {
        Dockerfile: `FROM scratch\nCOPY app /app\nENV RELEASE=${version}\nENTRYPOINT ["/app"]\n`,
        app: { content: elf(ARCH), mode: 0o755 },
      }
      succeeds(await runGitLabJob(build, { env: { ...env, ARCH }, files }))
    }
    return succeeds(await runGitLabJob(publish, { env }))
  })
  assert.deepEqual(await registry.tags('acme/app'), ['1.3.0', '1.3.1', '1.4.0', '2.0.0-rc.1', 'latest'])
})

test('release.sh publishes, protects latest, and stops at a broken image', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2', { htpasswd: true })
  const [script] = shellBlocks(readText(PAGE))
  const cwd = folderOf({ 'release.sh': script.replaceAll('registry.example', registry.host) })
  const release = (...args) =>
    runProcess('sh', ['release.sh', ...args], { cwd, registries: [registry], env: { PATH: pathWithTools() } })
  async function seedBuilds(version, options) {
    for (const arch of ARCHES)
      await registry.seed(
        'acme/app-build',
        image(`linux/${arch}`, { seed: version, ...options }),
        `v${version}-${arch}`,
      )
  }

  await assertOnlyReleaseTakesLatest([registry], async (version) => {
    await seedBuilds(version)
    const result = succeeds(await release(`v${version}`))
    assert.equal(result.stdout, `${registry.host}/acme/app@${(await wholeIndex(registry, version)).digest}\n`)
    return result
  })

  await seedBuilds('1.5.0', { layers: [layer({ app: elf('amd64') })], entrypoint: ['/app'] })
  fails(await release('v1.5.0'), /wrong-binary/)
  assert.equal(await registry.manifest('acme/app', '1.5.0'), undefined)
  await wholeIndex(registry, '1.4.0', 'latest')
  assert.match((await release()).stderr, /Give the Git tag/)
})
