import assert from 'node:assert/strict'
import { test } from 'node:test'
import { marked } from 'marked'
import { githubFor } from '../support/github.js'
import { elf, image, index, layer } from '../support/images.js'
import { fails, runAction } from '../support/run.js'
import { glibc, program } from './roots.js'
import { amd64, assertHolds, findingsOf, miscompiled, scene } from './scene.js'

test('the grid has a row for each rule and a column for each platform', async (t) => {
  const { check } = await scene(t)
  const { summary, commands } = fails(
    await check(index([amd64, miscompiled]), { platforms: 'linux/arm64, linux/s390x' }),
  )
  assertHolds(
    summary,
    '**2 errors, 1 warning**',
    '| Rule | overall | linux/amd64 | linux/arm64 | linux/s390x |',
    '| `missing-platform` | ❌ | ✅ | ✅ | ❌ |',
    '| `extra-platform` | ⚠️ | ⚠️ | ✅ |  |',
    '| `wrong-binary` | ❌ | ✅ | ❌ |  |',
    '| `mixed-revisions` | ✅ |  |  |  |',
  )
  const titles = commands.filter(({ name }) => name === 'error').map(({ properties }) => properties.title)
  assert.deepEqual(titles, ['missing-platform', 'wrong-binary'])
})

test('ten annotations show every rule, and say how many more there are', async (t) => {
  const { check } = await scene(t)
  const keys = (amount) => Array.from({ length: amount }, (_, at) => `key${at}`)
  const many = fails(await check(miscompiled, { 'require-annotations': keys(14), 'max-size': '1' }), /the limit is 1 B/)
  assert.deepEqual([many.errors.length, findingsOf(many).length], [10, 16])
  assert.match(many.errors[9], /^7 more errors/)
  for (const text of [many.log, many.summary]) assertHolds(text, ...keys(14))
  const ten = fails(await check(amd64, { 'require-annotations': keys(10) }))
  assert.deepEqual(
    ten.errors.map((text) => text.match(/key\d+/)[0]),
    keys(10),
  )
})

test("an image's text stays text in the log, the summary and the comment", async (t) => {
  const { check } = await scene(t)
  const github = await githubFor(t)
  const text =
    'x\n::set-output name=a::b\n##[group]g <img src=x> [a](https://a.example) ![b](c) @acme/team #1 `|` <!-- \n# h'
  const path = text.replaceAll('/', '')
  const hostile = [
    image('linux/arm64', {
      layers: [layer({ [path]: elf('amd64') })],
      entrypoint: [`/${path}`],
      labels: { 'org.opencontainers.image.revision': text },
    }),
    image(
      { os: 'linux', architecture: 'amd64', variant: text },
      { labels: { 'org.opencontainers.image.revision': 'b' } },
    ),
  ]
  const inputs = { comment: true, 'require-annotations': 'a=b' }
  const result = fails(
    await check(index(hostile, { annotations: { a: text } }), inputs, { env: github.env() }),
    /ELF binary/,
  )
  assert.ok(
    !result.commands.some(({ name, message }) => name === 'set-output' || (name === 'group' && message !== 'Sources')),
  )
  for (const markdown of [result.summary, github.comments[0].body.replace(/^.*\n/, '').replace(/From .*/, '')]) {
    const html = marked.parse(markdown)
    assertHolds(html, '&lt;img src=x&gt;')
    assert.doesNotMatch(html, /<(img|a|h1|!--)/)
    assert.doesNotMatch(html.replace(/<code>.*?<\/code>/gs, ''), /@acme|[^&]#1/)
  }
})

test('the summary starts with what is wrong, then says what was examined, and folds the grid away', async (t) => {
  const { check } = await scene(t)
  const files = { ...glibc, 'bin/sh': program(['libc.so.6']), app: '#!/bin/sh\n' }
  const sound = image('linux/arm64', { layers: [layer(files)], entrypoint: ['/app'] })
  const broken = image('linux/amd64', {
    layers: [layer({ app: { content: elf('amd64'), mode: 0o644 } })],
    entrypoint: ['/app'],
  })
  const { summary } = fails(await check(index([broken, sound])))
  const places = [
    '**1 error**',
    'linux/amd64 of',
    'will not start',
    '| linux/amd64 | ❌ does not start | entrypoint `/app` | 0 |',
    '| linux/arm64 | ✅ | entrypoint `/app`, interpreter `/bin/sh`, dynamic loader `/lib/ld-linux-aarch64.so.1` | 1 |',
    'Set `smoke-test: true`',
    '<details><summary>All',
    '| `cannot-start` | ❌ | ❌ | ✅ |',
    '| `missing-library` | not reached | not reached | ✅ |',
  ].map((part) => summary.indexOf(part))
  assert.ok(
    places.every((place, at) => place > (places[at - 1] ?? -1)),
    summary,
  )
  assert.doesNotMatch(summary, /cannot tell whether/)
  assert.equal(summary.split('smoke-test').length, 2)
})

test('with no image to judge, no rule shows as passed', async (t) => {
  const { registry } = await scene(t)
  const { summary } = fails(
    await runAction({ command: 'check', images: `${registry.host}/app:none`, platforms: 'linux/amd64' }),
  )
  assert.match(summary, /wrong-binary/)
  assert.doesNotMatch(summary, /wrong-binary[^\n]*✅/)
})

test('a failed group starts with what failed, folds the rest away, and has its note once', async (t) => {
  const { registry, check } = await scene(t)
  const members = { api: amd64, web: miscompiled, worker: amd64 }
  const group = Object.entries(members).map(
    ([name, content]) => `${name}:\n  images: ${registry.seed(name, content, '1')}`,
  )
  const { summary } = fails(await check(undefined, { group }))
  const parts = [
    '1 of 3 images failed:',
    'Checks of `web`',
    'Images that passed',
    '<details><summary>api: ',
    '<details><summary>worker: ',
    'Nothing was run',
  ]
  const places = parts.map((part) => summary.indexOf(part))
  assert.ok(
    places.every((place, at) => place > (places[at - 1] ?? -1)),
    summary,
  )
  assert.equal(summary.split('Nothing was run').length, 2)
})

test('without `verify`, one line says that the layers were not examined', async (t) => {
  const { registry, at } = await scene(t)
  const inputs = { images: registry.seed('app', amd64, 'ci'), tags: at('app:1') }
  assertHolds((await runAction(inputs)).summary, 'The layers were not examined. Set `verify: true`')
  assert.doesNotMatch((await runAction({ ...inputs, verify: true })).summary, /not examined/)
})

test('a tag for arm64 that holds an image for amd64 is told to build for its platform', async (t) => {
  const { registry, at, check } = await scene(t)
  registry.seed('app', amd64, '1-amd64')
  registry.seed('app', image('linux/amd64', { seed: 'other' }), '1-arm64')
  for (const images of [at('app:1-{arch}'), [at('app:1-amd64'), at('app:1-arm64')]]) {
    const { errors } = fails(await check(undefined, { images, platforms: 'linux/amd64, linux/arm64' }))
    assert.match(
      errors.join(),
      /app:1-arm64 holds an image for linux\/amd64. Build it for its platform: `--platform linux\/arm64`/,
    )
    assert.doesNotMatch(errors.join(), /its build ran/)
  }
})
