import assert from 'node:assert/strict'
import { test } from 'node:test'
import { folderOf } from '../build/scene.js'
import { image } from '../support/images.js'
import { fails, runCli, succeeds } from '../support/run.js'
import { imagesOf, lines, scene } from './scene.js'

const hexOf = ({ digest }) => digest.slice('sha256:'.length)

test('bare tags go to each repository, and bare digests and the outputs mean the first', async (t) => {
  const { first, second, at, run, held } = await scene(t, { auth: 'bearer' }, { auth: 'basic' })
  const images = imagesOf('a').map((each) => first.seed('app', each).split('@')[1])
  const repository = [at('app'), '', `${second.host}/Mirror/App, ${at('app')}`]
  const { outputs } = succeeds(await run({ images, repository, tags: `1.0, latest, ${second.host}/other:x` }))
  const mirror = `${second.host}/mirror/app`
  const expected = [at('app:1.0'), at('app:latest'), `${mirror}:1.0`, `${mirror}:latest`, `${second.host}/other:x`]
  assert.deepEqual(lines(outputs.tags), expected)
  assert.equal(outputs.reference, `${at('app')}@${outputs.digest}`)
  assert.deepEqual([held('latest'), held('latest', 'mirror/app', second)], [outputs.digest, outputs.digest])
})

test('with no tag, each repository gets the index by digest, from create, copy and build', async (t) => {
  const { first, second, at, run, held, built } = await scene(t)
  const into = (name) => ({ repository: [at(name), `${second.host}/${name}`], 'push-by-digest': true })
  const made = succeeds(await run({ images: built('a'), ...into('made') })).outputs
  const copied = succeeds(await run({ command: 'copy', images: made.reference, ...into('copied') })).outputs
  const building = { command: 'build', files: 'a.txt:/a.txt', ...into('built') }
  const { outputs } = succeeds(await run(building, { cwd: folderOf({ 'a.txt': 'a' }) }))
  for (const [name, { digest }] of Object.entries({ made, copied, built: outputs }))
    for (const registry of [first, second]) assert.equal(held(digest, name, registry), digest)
})

test('a command that takes one repository says so', async () => {
  const result = await runCli(['upload', 'file', '--repository', '127.0.0.1:1/a', '--repository', '127.0.0.1:1/b'])
  assert.equal(fails(result, /`repository`: This command takes one value, but 2 were given/).code, 2)
})

test('repository= says where the digests of a line are, and the outputs still name the release', async (t) => {
  const { second, at, run, held, refuses } = await scene(t, { auth: 'bearer' }, { auth: 'bearer' })
  const contents = [...imagesOf('a'), image('linux/s390x')]
  for (const each of contents) second.seed('staging', each)
  const cwd = folderOf({ [`a/x/${hexOf(contents[0])}`]: '', 'b/arm64.txt': contents[1].digest })
  const images = ['./a/**', 'digests:b', contents[2].digest].map((line) => `${line} repository=${second.host}/staging`)
  const { outputs } = succeeds(await run({ images, tags: at('app:1.0') }, { cwd }))
  assert.deepEqual([outputs.reference, outputs.platforms.split(',').length], [`${at('app')}@${held('1.0')}`, 3])
  assert.deepEqual(second.writes(), [])
  fails(await run({ images: './a/**', tags: at('other:1') }, { cwd }), /end the line with repository=HOST\/NAME/)
  await refuses({ images: `${at('app:1.0')} repository=${at('x')}`, tags: at('app:2') }, /already names a repository/)
})

test("of bake's several targets, those that were pushed to the repository are taken", async (t) => {
  const { first, at, run } = await scene(t)
  const [app, worker] = [imagesOf('app'), imagesOf('worker')]
  const target = (name, content, imageName = `docker.io/acme/${name}:1,${at(name)}:1`) => {
    first.seed(name, content)
    return { 'containerimage.digest': content.digest, 'image.name': imageName }
  }
  const metadata = (at) => ({
    json: { app: target('app', app[at]), worker: target('worker', worker[at]), 'buildx.build.warnings': [] },
  })
  const cwd = folderOf({ 'meta/amd64.json': metadata(0), 'meta/arm64.json': metadata(1) })
  const listed = ({ outputs }) => JSON.parse(outputs.manifests).map(({ digest }) => digest)
  const digestsOf = (contents) => contents.map(({ digest }) => digest)

  const result = succeeds(await run({ images: './meta/*.json', tags: at('app:1') }, { cwd }))
  assert.deepEqual(listed(result), digestsOf(app))
  assert.match(result.log, /Left out \.\/meta\/amd64\.json \(worker\): it was pushed as docker\.io\/acme\/worker:1/)
  const staged = await run({ images: `digests:meta repository=${at('worker')}`, tags: at('release:1') }, { cwd })
  assert.deepEqual(listed(succeeds(staged)), digestsOf(worker))

  // Two targets of one index, under the name by which the builder reaches the registry.
  const json = { a: target('app', app[0], 'registry:5000/app'), b: target('app', app[1], 'registry:5000/app') }
  const mirrored = await run({ images: './m.json', tags: at('app:2') }, { cwd: folderOf({ 'm.json': { json } }) })
  assert.deepEqual(listed(succeeds(mirrored)), digestsOf(app))
})
