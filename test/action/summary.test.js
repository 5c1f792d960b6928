import assert from 'node:assert/strict'
import { test } from 'node:test'
import { marked } from 'marked'
import { amd64, arm64, assertHolds, scene } from '../create/scene.js'
import { attested, image, index } from '../support/images.js'
import { fails, succeeds, tempDir } from '../support/run.js'

/** The rows of all tables, each as its cells' Markdown joined by " | ". */
const rowsOf = (summary) =>
  marked.lexer(summary).flatMap(({ rows = [] }) => rows.map((cells) => cells.map(({ text }) => text).join(' | ')))

test('the summary has the pinned pull command, platforms, tags, annotations and bytes', async (t) => {
  const { registry, at, create, sources } = await scene(t)
  const old = index([amd64])
  registry.seed('app', old, 'latest')
  const predicateTypes = ['https://spdx.dev/Document', 'https://slsa.dev/provenance/v1']
  const { summary, outputs } = succeeds(
    await create({
      images: sources(amd64, attested(arm64, { predicateTypes })),
      tags: [at('app:1.0'), 'latest'],
      annotations: [
        'org.opencontainers.image.description=The app',
        'home=https://example.com/a_b',
        'manifest-descriptor:all=1',
        'manifest-descriptor[linux/arm64]:one=2',
        'index-descriptor:outer=3',
      ],
    }),
  )
  assertHolds(
    summary,
    `## Published \`${at('app:1.0')}\`\n\nThe app\n`,
    `\ndocker pull ${at('app:1.0')}@${outputs.digest}\n`,
  )
  assert.deepEqual(rowsOf(summary), [
    `linux/amd64 | \`${amd64.digest}\` | 3.3\u00a0kB | none`,
    `linux/arm64 | \`${arm64.digest}\` | 3.3\u00a0kB | provenance, sbom`,
    `\`${at('app:1.0')}\` | new`,
    `\`${at('app:latest')}\` | moved from ${old.digest}`,
    '`home` | `https://example.com/a_b`',
    '`org.opencontainers.image.description` | The app',
    '`outer` | `3` | the index',
    '`all` | `1` | every image',
    '`one` | `2` | linux/arm64',
    `\`${at('app')}\` | 3.3 kB | 4.0 kB | 0 B`,
  ])
})

test('a dry run offers nothing to pull, and a rerun says that nothing changed', async (t) => {
  const { create } = await scene(t)
  const { summary } = succeeds(await create({ 'dry-run': true }))
  assert.match(summary, /^## Dry run for/)
  assert.doesNotMatch(summary, /docker pull/)
  assert.equal(succeeds(await create({ summary: false })).summary, '')
  assert.match(succeeds(await create()).summary, /^## Up to date/)
})

test('on failure the summary has the cause, the remedy and what was left behind', async (t) => {
  const { at, refuses } = await scene(t)
  const absent = await refuses({ images: at('build:absent') })
  assertHolds(absent.summary, 'failed', at('build:absent'), 'Check the spelling', 'Nothing was pushed.')
  const lacking = await refuses({ platforms: 'linux/s390x' })
  assertHolds(lacking.summary, 'failed', 'missing-platform', 'linux/s390x', 'Nothing was pushed.')
})

test('a summary that cannot be written only warns', async (t) => {
  const { create } = await scene(t)
  const { warnings } = succeeds(await create({}, { env: { GITHUB_STEP_SUMMARY: `${tempDir()}/absent/summary` } }))
  assert.match(warnings.join(), /summary could not be written/)
})

test('a summary stays under 1 MiB with every section, and the outputs stay whole', async (t) => {
  const { create, sources } = await scene(t)
  const annotations = Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`key${n}`, '語 <'.repeat(500)]))
  const { summary, outputs } = succeeds(await create({ images: sources(index([amd64], { annotations }), arm64) }))
  assert.ok(Buffer.byteLength(summary) < 1024 * 1024)
  assertHolds(summary, 'docker pull', 'more rows', '### Transfer')
  assert.deepEqual(JSON.parse(outputs.index).annotations, annotations)
})

test('so does the summary of very many long errors', async (t) => {
  const { create, sources } = await scene(t)
  const images = sources(
    ...Array.from({ length: 8 }, (_, n) => image('linux/amd64', { config: { os: '<'.repeat(200_000 + n) } })),
  )
  const { summary } = fails(await create({ images }))
  assert.ok(Buffer.byteLength(summary) < 1024 * 1024)
  assertHolds(summary, 'invalid-platform')
})
