import assert from 'node:assert/strict'
import { test } from 'node:test'
import { stringify } from 'yaml'
import { failing, request } from '../support/faults.js'
import { blob, image, index, manifestOf, mediaTypes, referrer } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, runCli, succeeds } from '../support/run.js'
import { newKey, signIn } from '../support/trust/signatures.js'
import { indexOf, scene } from './scene.js'

function chart(name) {
  const config = blob({ name }, 'application/vnd.cncf.helm.config.v1+json')
  const content = blob(name, 'application/vnd.cncf.helm.chart.content.v1.tar+gzip')
  const json = {
    schemaVersion: 2,
    mediaType: mediaTypes.ociManifest,
    config: config.descriptor,
    layers: [content.descriptor],
  }
  return manifestOf(json, { blobs: [config, content] })
}

test('a chart or another artifact is not replaced in silence', async (t) => {
  const { first, at, run, built } = await scene(t)
  first.seed('app', chart('a'), 'chart', 'next-chart')
  first.seed('app', referrer(undefined, { artifactType: 'application/vnd.example.model' }), 'model')
  first.seed('app', indexOf('old'), 'image')
  const { warnings } = succeeds(await run({ images: built('a'), repository: at('app'), tags: 'chart, model, image' }))
  assert.deepEqual(
    warnings.map((text) => /app:(\w+) holds (.*), and this run replaces it/.exec(text).slice(1)).sort(),
    [
      ['chart', 'a Helm chart'],
      ['model', 'an artifact of the type "application/vnd.example.model"'],
    ],
  )
  const images = first.seed('charts', chart('b'), '2')
  assert.deepEqual(succeeds(await run({ command: 'copy', images, tags: at('app:next-chart') })).warnings, [])
})

for (const [format, sign] of Object.entries(signIn))
  test(`the signature of an index stays behind when the index changes: ${format}`, async (t) => {
    const { first, at, run } = await scene(t)
    const signed = indexOf('a')
    const noticesOf = async (inputs) => {
      first.seed('app', signed, '1')
      return succeeds(await run({ tags: at('app:1'), ...inputs })).notices.join()
    }
    assert.equal(await noticesOf({ images: at('app:1'), annotations: 'a=b' }), '')
    sign(first, 'app', signed, newKey())
    for (const inputs of [{ images: at('app:1') }, { append: true }])
      assert.match(
        await noticesOf({ ...inputs, annotations: 'a=b' }),
        /another digest than .*app:1, so .* stays behind/,
      )
    assert.equal(await noticesOf({ images: at('app:1'), tags: at('app:2') }), '')
  })

test('where some tags have moved and one was refused, the outputs name what went live', async (t) => {
  const { first, second, at, run, built, held } = await scene(t)
  first.intercept(failing(request('PUT', 'manifest', 'locked'), refusal(403, 'DENIED'), Infinity))
  const failure = async (inputs) => fails(await run(inputs), /could not be written/).outputs
  const tags = [at('app:locked'), `${second.host}/app:1`]
  for (const inputs of [{ images: built('a') }, { command: 'copy', images: first.seed('build', indexOf('b')) }]) {
    const { digest, reference, published } = await failure({ ...inputs, tags })
    assert.deepEqual(
      [digest, reference, published],
      [held('1', 'app', second), `${second.host}/app@${digest}`, 'false'],
    )
  }
  const group = stringify({ app: { tags: at('app:locked') }, worker: { tags: at('worker:1') } })
  const { app, worker } = JSON.parse((await failure({ images: built('a'), group })).results)
  assert.deepEqual([app.digest, worker.digest], [undefined, held('1', 'worker')])
})

test('a variant that only `platforms` spells out is not in the platform tags, and a warning says how to get it', async (t) => {
  const { first, at, run } = await scene(t)
  first.seed('build', index([image('linux/arm64')]), 'arm64v8-1')
  const inputs = { platforms: 'linux/arm64/v8', tags: at('app:1'), 'platform-tags': '{arch}{variant}-{tag}' }
  const { warnings } = succeeds(await run({ ...inputs, images: at('build:{arch}{variant}-1') }))
  assert.deepEqual(first.tags('app'), ['1', 'arm64-1'])
  assert.match(warnings.join(), /writes arm64-\{tag\}, and not arm64v8-\{tag\}[\s\S]*set-platform=linux\/arm64\/v8/)
  const advised = succeeds(await run({ ...inputs, images: `${at('build:arm64v8-1')} set-platform=linux/arm64/v8` }))
  assert.deepEqual([first.tags('app'), advised.warnings], [['1', 'arm64-1', 'arm64v8-1'], []])
})

test('a text that is no tag is refused with the character that is wrong', async (t) => {
  const { at, built, refuses } = await scene(t)
  const images = built('a')
  const cases = [
    [{ tags: '1.4.0+build5' }, /it holds "\+"\.\nWrite 1\.4\.0-build5/],
    [{ tags: at('app:$VERSION') }, /it holds "\$VERSION"\.\n.*\$\{\{ env\.NAME \}\}/],
    [{ tags: '${VERSION:-1}' }, /holds "\$\{VERSION:-1\}"/],
    [{ tags: '-slim' }, /it starts with "-"\.\nIf an expression stands before it/],
    [{ tags: 'a'.repeat(129) }, /it has 129 characters/],
    [{ tags: '1', images: at('build:1-{platform}') }, /holds "\{platform\}".*\nThe placeholders are \{os\}, \{arch\}/],
    [
      { tags: '1', 'platform-tags': '{tag}-{platform}' },
      /holds "\{platform\}".*\nThe placeholders are \{tag\}, \{os\}/,
    ],
  ]
  for (const [inputs, pattern] of cases) await refuses({ images, repository: at('app'), ...inputs }, pattern)
  for (const flag of ['--push', '--push=false', '--no-push'])
    fails(await runCli(['create', ...images, flag]), /Pushing is the default\. To write nothing, add --dry-run/)
})
