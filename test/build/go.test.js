import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { test } from 'node:test'
import { elf, image } from '../support/images.js'
import { fails, runAction, succeeds } from '../support/run.js'
import { baseImage, folderOf, pull, scene, standInGo } from './scene.js'

const server = 'ko://example.com/Shop/cmd/Server'
const sources = { 'cmd/Server/main.go': 'package main\n' }

test("a Go program is laid out as ko's, and Go is told each platform", async (t) => {
  const kodata = { 'cmd/Server/kodata/web/a.txt': 'a', 'cmd/Server/kodata/alias': { symlink: 'web' } }
  const { registry, base, cwd, pull } = await scene(t, { ...sources, ...kodata })
  const go = standInGo()
  const inputs = { command: 'build', app: 'ko://./cmd/Server', base, platforms: 'all', tags: `${registry.host}/app:1` }
  succeeds(await runAction(inputs, { cwd, env: { ...go.env, GOARCH: 'mips', GOFLAGS: '-tags=x' } }))
  const builds = go.calls().filter(({ args }) => args[0] === 'build')
  assert.deepEqual(builds.map(({ env }) => [env.GOOS, env.GOARCH, env.GOARM, env.CGO_ENABLED, env.GOFLAGS]).sort(), [
    ['linux', 'amd64', undefined, '0', '-tags=x'],
    ['linux', 'arm', '7', '0', '-tags=x'],
    ['linux', 'arm64', undefined, '0', '-tags=x'],
  ])
  assert.deepEqual(builds[0].args.toSpliced(3, 1), ['build', '-trimpath', '-o', 'example.com/Shop/cmd/Server'])
  assert.ok(!Object.keys(builds[0].env).some((name) => name.startsWith('INPUT_')))
  const { config, layers, top } = await pull('arm')
  assert.deepEqual(config.config, {
    Entrypoint: ['/ko-app/Server'],
    Env: ['PATH=/usr/bin:/bin:/ko-app', 'LANG=C', 'KO_DATA_PATH=/var/run/ko'],
  })
  assert.deepEqual(
    Object.keys(layers[1]),
    ['', 'alias/', 'alias/a.txt', 'web/', 'web/a.txt'].map((name) => `var/run/ko/${name}`),
  )
  assert.ok(top['ko-app/Server'].content.includes(elf('arm')))
})

test('naming follows ko, and `repository` alone is taken as it is', async (t) => {
  const { registry, base, run } = await scene(t, sources)
  const prefix = `${registry.host}/team`
  const env = { ...standInGo().env, KO_DOCKER_REPO: `${prefix}/` }
  const hash = createHash('md5').update('example.com/shop/cmd/server').digest('hex')
  const cases = [
    [[], `${prefix}/server-${hash}:latest`],
    [['--naming', 'base', '-t', 'v2'], `${prefix}/server:v2`],
    [['--naming', 'import-path'], `${prefix}/example.com/shop/cmd/server:latest`],
    [['--naming', 'bare'], `${prefix}:latest`],
    [['--repository', `${prefix}/x`, '-t', 'v2'], `${prefix}/x:v2`],
    [['--repository', `${prefix}/x`, '--naming', 'base'], `${prefix}/x/server:latest`],
    [['-t', `${prefix}/y:v3`], `${prefix}/y:v3`],
  ]
  await Promise.all(
    cases.map(async ([args, tag]) => {
      const { stdout } = succeeds(await run(['build', server, '--base', base, '--json', ...args], { env }))
      assert.deepEqual(JSON.parse(stdout).tags, [tag])
    }),
  )
})

test('.ko.yaml chooses the base, in any case and encoding, and its other keys warn', async (t) => {
  const { registry, base, cwd, run } = await scene(t, { ...sources, 'cmd/other/main.go': 'package main\n' })
  const special = registry.seed('special', baseImage('linux/arm64'), 'latest')
  const text = `defaultBaseImage: ${base}\r\nbaseimageoverrides:\r\n  example.com/shop/cmd/SERVER: ${registry.host}/special\r\nbuilds: []\r\n`
  folderOf({ '.ko.yaml': Buffer.from(`\uFEFF${text}`, 'utf16le') }, cwd)
  // A base that is never reached, in case the file should not be read.
  const env = { ...standInGo().env, KO_DEFAULTBASEIMAGE: `${registry.host}/absent:1` }
  const baseOf = async (app, architecture, more) => {
    const { stderr } = succeeds(
      await run(['build', app, '-t', `${registry.host}/${architecture}:1`], { env: { ...env, ...more } }),
    )
    assert.match(stderr, /warning: These settings of .*\.ko\.yaml are ignored: builds\./)
    return (await pull(registry, `${architecture}:1`, architecture)).manifest.annotations[
      'org.opencontainers.image.base.name'
    ]
  }
  assert.equal(await baseOf(server, 'arm64'), special)
  fails(await run(['build', 'ko://./cmd/other', '--dry-run'], { env }), /absent/)
  assert.equal(await baseOf('ko://./cmd/other', 'amd64', { KO_DEFAULTBASEIMAGE: undefined }), base)
})

test('on Windows the paths are those of Windows', async (t) => {
  const { build, pull } = await scene(t, sources, image('windows(10.0.20348.1)/amd64'))
  succeeds(await build([server], { env: { KO_GO_PATH: standInGo().program } }))
  const { config, top } = await pull()
  assert.deepEqual(config.config, { Entrypoint: ['C:\\ko-app\\Server'], Env: ['KO_DATA_PATH=C:\\var\\run\\ko'] })
  assert.ok(top['Files/ko-app/Server'])
})

test('each failure names its cause, and nothing is written', async (t) => {
  const { build, run, base, registry } = await scene(t, {
    ...sources,
    'lib/main.go': 'package lib\n',
    'bad/main.go': 'package main\nbroken',
    'leak/main.go': 'package main\n',
    'leak/kodata/secret': { symlink: '../main.go' },
    'loop/main.go': 'package main\n',
    'loop/kodata/a/up': { symlink: '..' },
    'blank.yaml': 'defaultBaseImage:\n',
    'broken.yaml': 'defaultBaseImage: a\nbuilds: [\n',
  })
  const { env } = standInGo()
  const cases = [
    ['ko://./lib', /not the folder of one `package main`/],
    ['ko://./gone', /Go cannot find \.\/gone:\n {2}no required module/],
    ['ko://./bad', /cannot build example.com\/Shop\/bad for linux\/amd64:\n {2}main.go:3:1/],
    ['ko://./leak', /leads out of kodata/],
    ['ko://./loop', /leads in a circle/],
    ['ko://-toolexec=x', /not the import path of one package/],
    ['ko://./...', /not the import path of one package/],
    [server, /needs Go, and "go" cannot be started/, { PATH: folderOf({}) }],
    [server, /value of defaultBaseImage is not an image/, { KO_CONFIG_PATH: 'blank.yaml' }],
    [server, /broken\.yaml:2: this is not valid YAML/, { KO_CONFIG_PATH: 'broken.yaml' }],
  ]
  await Promise.all(
    cases.map(async ([app, pattern, more]) => fails(await build([app], { env: { ...env, ...more } }), pattern)),
  )
  fails(await run(['build', server, '--base', base], { env }), /There is no repository to push/)
  fails(await run(['build', server, '--base', base], { env: { ...env, KO_DOCKER_REPO: 'ko.local' } }), /docker-archive/)
  assert.deepEqual(registry.writes(), [])
})
