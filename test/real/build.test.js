import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { baseImage, folderOf, pull } from '../build/scene.js'
import { elf, index, layer } from '../support/images.js'
import { execAsRoot } from '../support/real/root.js'
import { realRegistryFor } from '../support/real.js'
import { runCli, succeeds, tempDir } from '../support/run.js'
import { exec, tool } from '../support/tools.js'
import { goEnv, goModule, hostArchitecture, patience } from './go-module.js'

const platforms = ['linux/amd64', 'linux/arm/v7', 'linux/arm64']
const architectureOf = (platform) => platform.split('/')[1]

/** Unpacks every platform with umoci, and runs the host's entrypoint inside its root. */
async function unpackAndRun(reference) {
  const roots = {}
  for (const platform of platforms) {
    const folder = tempDir()
    const choice = [
      '--override-arch',
      architectureOf(platform),
      ...(platform.endsWith('v7') ? ['--override-variant', 'v7'] : []),
    ]
    await exec('skopeo', [
      ...choice,
      '--insecure-policy',
      'copy',
      '--src-tls-verify=false',
      `docker://${reference}`,
      `oci:${folder}/layout:it`,
    ])
    await exec('umoci', ['unpack', '--rootless', '--image', `${folder}/layout:it`, `${folder}/bundle`])
    roots[architectureOf(platform)] = `${folder}/bundle/rootfs`
  }
  const { args, env } = JSON.parse(readFileSync(join(roots[hostArchitecture], '../config.json'))).process
  const { stdout } = await execAsRoot(['env', '-i', ...env, tool('chroot'), roots[hostArchitecture], ...args])
  return { roots, output: stdout }
}

const validate = async (reference) =>
  assert.match((await exec('crane', ['validate', '--insecure', '--remote', reference], patience)).stdout, /^PASS/)

test('a Go program is built for three platforms, twice to one digest, and runs', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  const debianLike = [layer({ 'run/': { directory: true }, 'var/run': { symlink: '/run' } })]
  const base = await registry.seed('base', index(platforms.map((one) => baseImage(one, { layers: debianLike }))), '1')
  const tag = `${registry.host}/hello:1`
  const args = ['build', 'ko://./cmd/Hello', '--base', base, '--platform', 'all', '-t', tag, '--verify']
  const build = async () => succeeds(await runCli(args, { cwd: goModule(), env: goEnv, ...patience }))
  const first = await build()
  assert.match(first.stderr, /mounted 1 blob/)
  assert.equal((await build()).stdout, first.stdout)
  await validate(tag)
  const { roots, output } = await unpackAndRun(tag)
  assert.equal(output, `hello from ${hostArchitecture}`)
  const { stdout } = await exec('go', ['version', '-m', join(roots.arm, 'ko-app/Hello')], { env: goEnv })
  assert.match(stdout, /GOARCH=arm\n.*GOARM=7/s)
})

test('a Node.js app is built for three platforms, twice to one digest, and runs', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  const libraries = execFileSync('ldd', [process.execPath]).toString().match(/\/\S+/g)
  const hostNode = {
    'usr/bin/node': readFileSync(process.execPath),
    ...Object.fromEntries(libraries.map((path) => [path.slice(1), readFileSync(path)])),
  }
  const bases = platforms.map((one) =>
    baseImage(one, {
      layers: [
        layer(architectureOf(one) === hostArchitecture ? hostNode : { 'usr/bin/node': elf(architectureOf(one)) }),
      ],
    }),
  )
  const base = await registry.seed('node', index(bases), '1')
  const app = () => {
    const folder = folderOf({
      'package.json': {
        json: { name: 'shop', type: 'module', dependencies: { 'p-limit': '*' }, kone: { defaultBaseImage: base } },
      },
      'main.js': "import limit from 'p-limit'\nconsole.log(await limit(1)(() => import.meta.url))\n",
    })
    for (const name of ['p-limit', 'yocto-queue'])
      cpSync(
        fileURLToPath(new URL(`../../node_modules/${name}`, import.meta.url)),
        join(folder, 'node_modules', name),
        { recursive: true },
      )
    return folder
  }
  const build = async () =>
    succeeds(
      await runCli(['build', '.', '--platform', platforms.join()], {
        cwd: app(),
        env: { KO_DOCKER_REPO: registry.host },
      }),
    )
  assert.equal((await build()).stdout, (await build()).stdout)
  await validate(`${registry.host}/shop:latest`)
  const { roots, output } = await unpackAndRun(`${registry.host}/shop:latest`)
  assert.equal(output, 'file:///ko-app/main.js\n')
  assert.deepEqual(readdirSync(join(roots.arm, 'ko-app/node_modules')), ['p-limit', 'yocto-queue'])
})

test('ko agrees on repository names, entrypoint, environment and file paths', async (t) => {
  const registry = await realRegistryFor(t, 'distribution2')
  const platform = `linux/${hostArchitecture}`
  const base = await registry.seed('base', index(platforms.map((one) => baseImage(one))), '1')
  const cwd = folderOf({ '.ko.yaml': `defaultBaseImage: ${base}\n` }, goModule())
  const describe = async (reference, prefix) => {
    const repository = reference
      .trim()
      .slice(registry.host.length + 1)
      .replace(/@.*/, '')
    const { config, layers } = await pull(registry, `${repository}:latest`, hostArchitecture)
    const files = layers.flatMap(Object.values).filter(({ type }) => type !== 'directory')
    const { Entrypoint, Cmd, Env } = config.config
    return {
      name: repository.slice(prefix.length),
      Entrypoint,
      Cmd,
      Env,
      paths: files.map(({ name }) => name.replace(/^\//, '')).sort(),
    }
  }
  const namings = {
    md5: [],
    base: ['--base-import-paths'],
    'import-path': ['--preserve-import-paths'],
    bare: ['--bare'],
  }
  for (const [naming, flags] of Object.entries(namings)) {
    const optionsFor = (prefix) => ({
      cwd,
      env: { ...goEnv, KO_DOCKER_REPO: `${registry.host}/${prefix}`, KO_DEFAULTBASEIMAGE: base },
      ...patience,
    })
    const common = ['build', 'ko://example.com/Acme/cmd/Hello', '--platform', `${platform},linux/arm/v7`]
    const theirs = await exec('ko', [...common, '--sbom=none', '--insecure-registry', ...flags], optionsFor('ko'))
    const ours = succeeds(
      await runCli([...common, ...(flags.length > 0 ? ['--naming', naming] : [])], optionsFor('ours')),
    )
    const expected = await describe(theirs.stdout, 'ko')
    assert.ok(expected.paths.includes('var/run/ko/linked.txt'))
    assert.deepEqual(await describe(ours.stdout, 'ours'), expected)
  }
})
