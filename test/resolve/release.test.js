import assert from 'node:assert/strict'
import { lstatSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { test } from 'node:test'
import { folderOf, standInGo } from '../build/scene.js'
import { elf, image } from '../support/images.js'
import { fails, runAction, succeeds } from '../support/run.js'
import { pod, scene } from './scene.js'

const module = {
  'a/server/main.go': 'package main\n',
  'b/server/main.go': 'package main\n',
  'bad/main.go': 'package main\nbroken',
}
const both = ['--platform', 'linux/amd64,linux/arm64']

test('the action builds each ko:// value once, wherever it stands, and writes the file', async (t) => {
  const { registry, web, pinned } = await scene(t)
  const text = (a, alsoA, b, plain) => `${pod(a)}    args: ["-x", "${b}", ${alsoA}, --in=ko://x]\n  - image: ${plain}\n`
  const written = ['ko://./a/server', 'ko://example.com/Shop/a/server', 'ko://./b/server', web]
  const cwd = folderOf({ ...module, 'k8s/app.yaml': text(...written), 'k8s/out.yaml': 'the last run: [' })
  const go = standInGo()
  const inputs = {
    command: 'resolve',
    yaml: 'k8s',
    output: 'k8s/out.yaml',
    base: web,
    platforms: 'all',
    repository: `${registry.host}/r`,
    naming: 'import-path',
    tags: 'v1, stable',
  }
  const { outputs, summary, warnings } = succeeds(await runAction(inputs, { cwd, env: go.env }))
  const [a, b] = ['a', 'b'].map((name) => {
    const repository = `r/example.com/shop/${name}/server`
    assert.deepEqual([registry.tags(repository), registry.missingBelow(repository, 'v1')], [['stable', 'v1'], []])
    return `${registry.host}/${repository}:v1@${registry.manifest(repository, 'v1').digest}`
  })
  assert.equal(readFileSync(join(cwd, 'k8s/out.yaml'), 'utf8'), text(a, a, b, pinned))
  assert.deepEqual(readdirSync(join(cwd, 'k8s')), ['app.yaml', 'out.yaml'])
  assert.deepEqual(
    JSON.parse(outputs.images),
    Object.fromEntries(written.map((key, at) => [key, [a, a, b, pinned][at]])),
  )
  assert.equal(go.calls().filter(({ args }) => args[0] === 'build').length, 4)
  assert.match(summary, /Pinned 4 images/)
  assert.match(warnings.join(), /app\.yaml:6: ko:\/\/ is only a part of this value/)
})

test('nothing is pushed or written unless every image is right', async (t) => {
  const { registry, web, old, resolve } = await scene(t)
  const env = { ...standInGo().env, KO_DOCKER_REPO: `${registry.host}/r` }
  const cases = [
    [old, both, /a\.yaml:11: .*old:1 would not run on linux\/arm64\. It has: linux\/amd64/],
    [`${web}x`, [], /a\.yaml:11: .*1\.0x/],
    ['ko://./bad', [], /a\.yaml:11: Go cannot build/],
    ['ko://./b/server', ['--naming', 'base'], /a\/server and .*b\/server would both go to/],
    [web, ['-t', `${registry.host}/x:1`], /not a bare tag/],
  ]
  await Promise.all(
    cases.map(async ([second, args, pattern]) => {
      const cwd = folderOf({ ...module, 'a.yaml': `${pod('ko://./a/server')}---\n${pod(second)}`, out: 'before' })
      const { stderr } = fails(
        await resolve({}, ['a.yaml', '--base', web, '-o', 'out', ...args], { cwd, env }),
        pattern,
      )
      assert.match(stderr, /Nothing was pushed or written/)
      assert.equal(readFileSync(join(cwd, 'out'), 'utf8'), 'before')
    }),
  )
  const files = { ...module, 'a.yaml': pod('ko://./a/server') }
  fails(await resolve(files, ['a.yaml', '--base', web, '-o', 'a'], { env }), /a is a folder/)
  const rehearsed = succeeds(await resolve(files, ['a.yaml', '--base', web, '--dry-run', ...both], { env }))
  assert.deepEqual(registry.writes(), [])
  assert.equal(succeeds(await resolve(files, ['a.yaml', '--base', web, ...both], { env })).stdout, rehearsed.stdout)
  fails(
    await resolve(files, ['a.yaml', '--base', web], { env }),
    /a\.yaml:5: linux\/arm64 would be lost.*List in `platforms`/s,
  )
})

test('a push that fails leaves the output as it was', async (t) => {
  const { registry, web, resolve } = await scene(t)
  registry.intercept(({ method, repository }) =>
    method === 'PUT' && repository.includes('/b/') ? { status: 403 } : undefined,
  )
  const cwd = folderOf({ ...module, 'k/a.yaml': `${pod('ko://./a/server')}---\n${pod('ko://./b/server')}` })
  const args = ['k', '--base', web, '-o', 'k/out.yaml', '--repository', `${registry.host}/r`, '--naming', 'import-path']
  fails(await resolve({}, args, { cwd, env: standInGo().env }), /The YAML was not written/)
  assert.deepEqual(readdirSync(join(cwd, 'k')), ['a.yaml'])
})

test('a file can be pinned in place, through a link, and keeps its mode', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const cwd = folderOf({ 'real.yaml': { content: pod(web), mode: 0o600 }, 'a.yaml': { symlink: 'real.yaml' } })
  assert.equal(succeeds(await resolve({}, ['a.yaml', '-o', 'a.yaml'], { cwd })).stdout, '')
  assert.equal(readFileSync(join(cwd, 'real.yaml'), 'utf8'), pod(pinned))
  assert.deepEqual(
    [lstatSync(join(cwd, 'a.yaml')).isSymbolicLink(), statSync(join(cwd, 'a.yaml')).mode & 0o777],
    [true, 0o600],
  )
})

test('an image needs only the platforms of the nodes that its pod may land on', async (t) => {
  const { registry, content, web, old, resolve } = await scene(t)
  const armV6 = registry.seed('arm', image('linux/arm/v6'), '6')
  const affinity = (...terms) =>
    `  affinity: {nodeAffinity: {requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: [${terms.map((term) => `{matchExpressions: [${term}]}`)}]}}}\n`
  const notArm = '{key: kubernetes.io/arch, operator: NotIn, values: [arm64]}'
  const cases = [
    [`${pod(old)}  nodeSelector: {kubernetes.io/arch: amd64, disk: ssd}\n`, both, 0],
    [`${pod(old)}  nodeSelector: {kubernetes.io/os: linux}\n`, both, 1],
    [pod(old) + affinity(notArm), both, 0],
    [pod(old) + affinity(notArm, '{key: zone, operator: Exists}'), both, 1],
    [pod(old), ['--platform', 'linux/amd64/v3'], 0],
    [pod(armV6), ['--platform', 'linux/arm/v7'], 0],
    [pod(armV6), ['--platform', 'linux/arm/v5'], 1],
  ]
  const results = await Promise.all(cases.map(([text, args]) => resolve({ 'a.yaml': text }, ['a.yaml', ...args])))
  assert.deepEqual(
    results.map(({ code }) => code),
    cases.map(([, , code]) => code),
  )
  registry.deleteManifest('web', content.children[1].digest)
  fails(
    await resolve({ 'a.yaml': pod(web) }, ['a.yaml', ...both]),
    /missing-content.*a\.yaml:5: .*would not run on linux\/arm64/,
  )
})

test('a warning about a ko:// image is given once, on a dry run too', async (t) => {
  const { registry, web, resolve } = await scene(t)
  const go = standInGo()
  writeFileSync(join(dirname(go.program), 'linux-arm64'), elf('arm'))
  const files = { ...module, 'a.yaml': pod('ko://./a/server') }
  const args = ['a.yaml', '--base', web, '--repository', `${registry.host}/r`, ...both]
  for (const flags of [['--dry-run'], []]) {
    const { stderr } = succeeds(await resolve(files, [...args, ...flags], { env: go.env }))
    assert.equal(stderr.match(/warning \(wrong-binary\)/g)?.length, 1, stderr)
  }
})
