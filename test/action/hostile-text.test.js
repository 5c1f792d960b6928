import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { marked } from 'marked'
import { toMarkdown } from '../../src/report/markdown.ts'
import { SafeText } from '../../src/report/safe-text.ts'
import { amd64, arm64, assertHolds, scene } from '../create/scene.js'
import { attested, image, index } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, GITHUB_TOKEN, runCli, succeeds } from '../support/run.js'
import { readStreams } from '../support/workflow-commands.js'

const pieces = [
  ...['\n::add-path::/planted\n', '\r ::set-env name=A::planted', '##[add-matcher]planted', '\nEOF\ndigest=planted\n'],
  ...[
    '\x1b[2J',
    '\u202e',
    '\u0085',
    '<img src=x>',
    '</details>',
    '<!--',
    '[a](https://example.com)',
    '![a](b)',
    'www.example.com',
  ],
  ...[
    '\n# planted',
    '\n```\n',
    '`',
    ' | ',
    '\\',
    '*a*',
    '_a_',
    '~~a~~',
    '&lt;',
    '@acme',
    '#1',
    '\n---\n',
    '\n\n',
    '1. a',
    '- a',
    '> a',
  ],
]
const hostile = pieces.join('')
const ownTags = 'h2 h3 p pre code table thead tbody tr th td ul li strong br details summary'.split(' ')
const tagsIn = (markdown) => [...marked.parse(markdown).matchAll(/<(!|\w+)/g)].map(([, name]) => name)

function assertInert({ stdout, stderr, summary = '' }) {
  const { commands } = readStreams(stdout, stderr)
  const own = ['add-mask', 'group', 'endgroup', 'notice', 'warning', 'error']
  assert.deepEqual(
    commands.filter(({ name }) => !own.includes(name)),
    [],
  )
  assert.doesNotMatch(stdout + stderr + summary, /(?![\n\t])[\p{Cc}\p{Cf}]/u)
  assert.deepEqual(
    tagsIn(summary).filter((name) => !ownTags.includes(name)),
    [],
  )
}

test('text from an image stays text in the log and the summary, and exact in the index', async (t) => {
  const { create, sources, pulled } = await scene(t)
  const annotations = { [hostile]: hostile, 'org.opencontainers.image.description': hostile }
  const images = sources(
    index([{ content: amd64, annotations }], { annotations }),
    attested(arm64, { predicateTypes: [hostile] }),
    image({ os: 'linux', architecture: 'ppc64le', variant: `a,b $(id)${hostile}` }),
  )
  const result = succeeds(await create({ images }))
  assertInert(result)
  assert.deepEqual(pulled().annotations, annotations)
  assert.deepEqual(JSON.parse(result.outputs.index), pulled())
  assert.match(result.outputs.digest, /^sha256:/)
  assert.match(result.outputs.platforms, /^linux\/amd64,linux\/arm64,linux\/ppc64le\/a%2Cb%20%24%28id%29[\w%.-]+$/)
  const cli = succeeds(await runCli(['create', ...images, '--dry-run', '--json']))
  assert.deepEqual(readStreams(cli.stdout, cli.stderr).commands, [])
  assert.equal(JSON.parse(cli.stdout).index, result.outputs.index)
})

test('text from a registry stays text, and a secret that it echoes is hidden', async (t) => {
  const { registry, images, create } = await scene(t)
  registry.intercept(({ kind }) => kind === 'manifest' && refusal(400, 'UNSUPPORTED', `${GITHUB_TOKEN} ${hostile}`))
  const result = fails(await create(), /\*\*\*.*planted/s)
  assertInert(result)
  assert.ok(!(result.log + result.summary).includes(GITHUB_TOKEN))
  const cli = fails(await runCli(['create', ...images, '--dry-run']), /planted/)
  assertInert(cli)
})

test('a password of several lines is hidden line by line, and no output holds a mask', async (t) => {
  const { registry, images, create } = await scene(t)
  const key = { type: 'service_account', private_key: 'first-half\nsecond-half\n', scopes: [{}] }
  const password = `${JSON.stringify(key, null, 2)}\n`.replaceAll('\n', '\r\n')
  const login = JSON.stringify([{ registry: 'other.test', username: '_json_key', password }])
  const { masks, outputs, notices } = succeeds(await create({ 'registry-auth': login, 'defer-tags': true }))
  // As the runner does.
  const masked = masks.flatMap((mask) => mask.split(/[\r\n]+/)).map((line) => line.trim())
  assert.match(outputs.pending, /^\{/)
  for (const [name, text] of Object.entries(outputs)) assert.ok(!masked.some((mask) => text.includes(mask)), name)
  const keyLine = '"private_key": "first-half\\nsecond-half\\n",'
  assert.ok(masks.includes(keyLine) && masks.includes(JSON.stringify(password).slice(1, -1)))
  assert.match(notices.join(), /Store the password on one line/)

  registry.intercept(({ kind }) => kind === 'manifest' && refusal(400, 'UNSUPPORTED', `near ${keyLine}`))
  const action = fails(await create({ 'registry-auth': login }), /near \*\*\*/)
  const cli = fails(await runCli(['create', ...images, '--dry-run', '--registry-auth', login]), /near \*\*\*/)
  assert.doesNotMatch(action.log + action.summary + cli.stderr, /first-half/)
})

test('text from an input stays text', async (t) => {
  const { create } = await scene(t)
  assertInert(fails(await create({ command: hostile }), /is not a command/))
  assertInert(fails(await create({ images: JSON.stringify([`digests:${hostile}`]) }), /planted/))
})

test('no text changes the structure of a report', () => {
  const report = (text) => [
    { title: ['a ', { code: text }] },
    { paragraph: text },
    { list: [text, [{ strong: text }]] },
    { details: text, blocks: [{ table: { head: ['a', 'b'], rows: [[text, { code: text }]] } }] },
    { preformatted: text },
  ]
  const structure = (text) =>
    tagsIn(toMarkdown(report(text), new SafeText().clean, 100_000)).filter((name) => !['br', 'strong'].includes(name))
  const texts = fc
    .array(fc.constantFrom(...pieces, ' ', '\t', 'a'), { minLength: 1, maxLength: 5 })
    .map((parts) => parts.join(''))
  fc.assert(
    fc.property(
      texts.filter((text) => text.trim()),
      (text) => assert.deepEqual(structure(text), structure('a')),
    ),
    { seed: 1, numRuns: 400 },
  )
})

test('joiners within emoji and words are kept, and others are spelled out', () => {
  const { clean } = new SafeText()
  assertHolds(clean('👩\u200d💻 می\u200cرود a\u200db'), '👩\u200d💻', 'می\u200cرود', 'a\\u{200d}b')
})

test('a reference by digest can be copied from a report, while a mention or an address does nothing', () => {
  const shown = (text) => toMarkdown([{ paragraph: text }], new SafeText().clean, 1000).trim()
  const reference = `ghcr.io/acme/app@${amd64.digest}`
  assert.equal(shown(reference), reference)
  for (const text of ['@sha256: hello', 'a/@sha256:', '@acme', 'me@example.com', 'me@sha256.example'])
    assert.match(shown(text), /@&#8288;/)
})
