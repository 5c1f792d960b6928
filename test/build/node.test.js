import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { test } from 'node:test'
import { elf } from '../support/images.js'
import { fails, succeeds } from '../support/run.js'
import { baseImage, folderOf, pull, scene } from './scene.js'

const filesIn = (entries) =>
  Object.keys(entries).flatMap((name) => (name.endsWith('/') ? [] : name.slice('ko-app/'.length)))

const library = (folder, code, dependencies) => ({
  [`${folder}/package.json`]: { json: { dependencies } },
  [`${folder}/index.js`]: `module.exports = ${code}`,
})

const shop = {
  'package.json': { json: { name: '@acme/shop', main: 'src/server', dependencies: { left: '1' } } },
  'src/server.js': 'console.log(require("left"))',
  ...library('node_modules/left', '1'),
}

test('an app gets its name, its main and its base, with dependencies in a layer of their own', async (t) => {
  const { registry, base, cwd, run } = await scene(t, {
    ...shop,
    'node_modules/.bin/left': { symlink: '../left/index.js' },
    'node_modules/left/.npmrc': 'secret',
    'node_modules/.modules.yaml': 'prunedAt: now',
    '.git/config': 'secret',
    '.npmrc': 'secret',
    '.env': 'secret',
    'src/.env.production': 'secret',
    '.dockerignore': '\uFEFF*.md\r\n# note\r\ndocs\r\n!docs/keep.txt\r\n(old)\r\nconstructor\r\n!.env\r\n',
    'README.md': '',
    'NOTES.MD': '',
    constructor: '',
    '(old)/a': '',
    'docs/keep.txt': '',
    'docs/drop.txt': '',
  })
  const json = { ...shop['package.json'].json, kone: { defaultBaseImage: base } }
  folderOf({ 'package.json': `\uFEFF${JSON.stringify(json)}` }, cwd)
  const env = { KO_DOCKER_REPO: registry.host, KO_DEFAULTBASEIMAGE: `${registry.host}/absent:1` }
  succeeds(await run(['build', '.', '--platform', 'all'], { env }))
  const { config, layers, manifest } = await pull(registry, 'acme/shop:latest')
  assert.deepEqual([config.config.Entrypoint, config.config.WorkingDir], [['node', '/ko-app/src/server.js'], '/ko-app'])
  assert.deepEqual(
    filesIn(layers[1]),
    ['.bin/left', 'left/index.js', 'left/package.json'].map((name) => `node_modules/${name}`),
  )
  assert.deepEqual(filesIn(layers[2]), ['.dockerignore', 'NOTES.MD', 'docs/keep.txt', 'package.json', 'src/server.js'])
  folderOf({ 'src/server.js': 'changed' }, cwd)
  succeeds(await run(['build', '.', '--platform', 'all'], { env }))
  const next = (await pull(registry, 'acme/shop:latest', 'arm')).manifest
  assert.deepEqual(
    [1, 2].map((at) => next.layers[at].digest === manifest.layers[at].digest),
    [true, false],
  )
})

test('in a monorepo, hoisted packages and workspaces come along, and the app runs', async (t) => {
  const monorepo = {
    'apps/web/package.json': { json: { name: 'web', dependencies: { '@acme/lib': '*', left: '2', right: '1' } } },
    'apps/web/main.js': 'console.log(require("@acme/lib"), require("left"), require("right"))',
    'apps/web/node_modules/right': { symlink: '../../../node_modules/.pnpm/right@1/node_modules/right' },
    ...library('apps/web/node_modules/left', '"left2+" + require("pad")', { pad: '1' }),
    ...library('packages/lib', '"lib+" + require("left")', { left: '1', web: '*' }),
    'packages/lib/.env': 'secret',
    'packages/lib/certs/server.key': 'secret',
    'apps/web/.dockerignore': '**/*.key',
    'node_modules/@acme/lib': { symlink: '../../packages/lib' },
    'node_modules/web': { symlink: '../apps/web' },
    ...library('node_modules/left', '"left1"'),
    ...library('node_modules/pad', '"pad"'),
    ...library('node_modules/linter', '"unused"'),
    ...library('node_modules/.pnpm/right@1/node_modules/right', '"right+" + require("pad")', { pad: '2' }),
    ...library('node_modules/.pnpm/right@1/node_modules/pad', '"pad2"'),
  }
  const { build, pull } = await scene(t, monorepo)
  const { stdout } = succeeds(await build(['apps/web']))
  assert.equal(succeeds(await build(['apps/web'], { cwd: folderOf(monorepo) })).stdout, stdout)
  const entries = Object.values(Object.assign({}, ...(await pull()).layers)).filter(({ type }) => type !== 'directory')
  assert.ok(!entries.some(({ content }) => /secret|unused/.test(content)))
  const root = folderOf(
    Object.fromEntries(entries.map(({ name, content, linkname }) => [name, { content, symlink: linkname }])),
  )
  assert.equal(
    execFileSync(process.execPath, [join(root, 'ko-app/main.js')]).toString(),
    'lib+left1 left2+pad right+pad2\n',
  )
})

test('a package needs one native addon for each platform', async (t) => {
  const { build, registry } = await scene(t, {
    ...shop,
    'node_modules/many/prebuilds/linux-x64/a.node': elf('amd64'),
    'node_modules/many/prebuilds/linux-arm64/a.node': elf('arm64'),
    'node_modules/@img/sharp-linux-x64/a.node': elf('amd64'),
    'node_modules/@img/sharp-linux-arm64/a.node': elf('arm64'),
    'node_modules/one/build/Release/one.node': elf('amd64'),
  })
  const { stdout } = fails(
    await build(['.', '--platform', 'linux/amd64,linux/arm64', '--json']),
    /one has no native addon for linux\/arm64/,
  )
  assert.deepEqual(
    JSON.parse(stdout).findings.flatMap(({ rule, level }) => (level === 'error' ? rule : [])),
    ['wrong-binary'],
  )
  assert.deepEqual(registry.writes(), [])
})

test("a distroless base's own Node is used, and ignored dependencies warn", async (t) => {
  const base = baseImage('linux/amd64', { entrypoint: ['/nodejs/bin/node'] })
  const { build, pull } = await scene(t, { ...shop, '.dockerignore': 'node_modules\n' }, base)
  assert.match(succeeds(await build(['.'])).stderr, /warning: .dockerignore keeps these dependencies .*: left\./)
  const { config, layers } = await pull()
  assert.deepEqual([config.config.Entrypoint[0], layers.length], ['/nodejs/bin/node', 2])
})

test('an app that could not start is refused', async (t) => {
  const { build, registry } = await scene(t, {})
  const named = { 'package.json': { json: { name: 'a' } } }
  const cases = [
    [{}, /there is no .*package\.json/],
    [{ 'package.json': '{' }, /package\.json: it is not JSON/],
    [{ 'package.json': '{}' }, /name is missing/],
    [named, /main script of a, "main\.js", is not among its files/],
    [{ ...shop, '.dockerignore': 'src' }, /main script/],
    [{ ...shop, '.dockerignore': 'a\n[b' }, /\.dockerignore:2: "\[b" is not a pattern/],
    [{ ...shop, config: { symlink: '..' } }, /config leads out/],
    [
      { 'main.js': '', 'package.json': { json: { name: 'a', dependencies: { 'not-here': '1' } } } },
      /not installed: not-here/,
    ],
  ]
  await Promise.all(cases.map(async ([files, pattern]) => fails(await build(['.'], { cwd: folderOf(files) }), pattern)))
  assert.deepEqual(registry.writes(), [])
})

test('Node is looked for in a base whose config shows no sign of it, and `cannot-start=error` makes that fail', async (t) => {
  const { registry, build } = await scene(t, shop, baseImage('linux/amd64'))
  assert.match(succeeds(await build(['.'])).stderr, /may not start:\s+the entrypoint "node" is not on its PATH/)
  fails(await build(['.', '--rule', 'cannot-start=error']), /will not start:\s+the entrypoint "node"/)
  const withNode = await scene(t, shop, baseImage('linux/amd64', { env: ['NODE_VERSION=24.0.0'] }))
  assert.doesNotMatch(succeeds(await withNode.build(['.'])).stderr, /reading layer|may not start/)
  assert.deepEqual(registry.tags('app'), ['1'])
})
