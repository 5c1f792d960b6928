import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { parseAllDocuments, stringify } from 'yaml'
import { pendingFileOf, render } from '../../src/kubernetes/release.ts'
import { meets, parseSelector } from '../../src/kubernetes/selector.ts'
import { parseYaml } from '../../src/kubernetes/yaml-file.ts'
import { fails, succeeds } from '../support/run.js'
import { pod, scene } from './scene.js'

test("selectors mean what kubectl's do", () => {
  const labels = new Map(Object.entries({ app: 'web', 'example.com/tier': '1.10', rank: '7', blank: '' }))
  const matches = (text) => parseSelector(text).every((requirement) => meets(labels, requirement))
  const yes = ['app=web', 'app == web', 'gone!=x', 'app,!gone', 'app in (db, web),rank>6', 'gone notin (a)', 'blank=']
  const no = ['app=Web', 'app!=web', 'example.com/tier=1.1', '!app', 'gone=', 'app notin (web,db)', 'rank<7', 'app>0']
  assert.deepEqual([yes.filter(matches), no.filter(matches)], [yes, []])
  for (const text of ['app=a b', 'app in web', 'app in (a b)', '=x', 'a,', 'app in (a', 'a>b', '!a=b'])
    assert.throws(() => parseSelector(text), /is not a valid label selector/, text)
})

test('the selected text means the selected objects, however the YAML is laid out', () => {
  const object = fc.record({
    kind: fc.constant('Pod'),
    metadata: fc.record({ labels: fc.record({ keep: fc.constantFrom('yes', 'no') }) }),
    note: fc.string(),
  })
  const list = fc.record({ items: fc.array(object, { minLength: 1, maxLength: 4 }), kind: fc.constant('List') })
  const style = fc.record({
    collectionStyle: fc.constantFrom('block', 'flow'),
    indentSeq: fc.boolean(),
    indent: fc.constantFrom(2, 4),
  })
  const documents = fc.array(
    fc.tuple(fc.oneof(object, list), style, fc.constantFrom('---\n', '...\n', '# c\n--- # d\n')),
    { minLength: 1, maxLength: 4 },
  )
  const isKept = ({ metadata }) => metadata.labels.keep === 'yes'
  const property = fc.property(documents, fc.constantFrom('\n', '\r\n'), (written, newline) => {
    const text = written.map(([value, options, marker], at) => (at ? marker : '') + stringify(value, options)).join('')
    const file = parseYaml(Buffer.from(text.replaceAll('\n', newline)), 'a.yaml')
    const result = render([pendingFileOf(file, parseSelector('keep=yes'), console)], new Map()).toString()
    const expected = written
      .map(([value]) => (value.items ? { ...value, items: value.items.filter(isKept) } : value))
      .filter((value) => (value.items ? value.items.length > 0 : isKept(value)))
    const found = parseAllDocuments(result).map((document) => document.toJS())
    assert.equal(JSON.stringify(found.filter(Boolean)), JSON.stringify(expected))
  })
  fc.assert(property, { seed: 8, numRuns: 300 })
})

test('what the selector leaves out is not looked up, and the rest keeps its bytes and lines', async (t) => {
  const { web, pinned, resolve } = await scene(t)
  const text = (name) => `--- # kept\n${pod(name, '{app: web}')}# end\n`
  const dropped = pod(`${web}-gone`, '{app: db}')
  const files = { 'a.yaml': `${dropped}${text(web)}---\n${pod('ko://gone')}` }
  assert.equal(succeeds(await resolve(files, ['a.yaml', '-l', 'app=web'])).stdout, text(pinned))
  const none = succeeds(await resolve(files, ['a.yaml', '-l', 'app=none']))
  assert.deepEqual([none.stdout, /No document matches/.test(none.stderr)], ['', true])
  fails(await resolve({ 'a.yaml': dropped + text(`${web}x`) }, ['a.yaml', '-l', 'app=web']), /a\.yaml:11: /)
  const shared = 'kind: List\nitems:\n- {kind: &k A}\n- {kind: *k, metadata: {labels: {app: web}}}\n'
  fails(await resolve({ 'a.yaml': shared }, ['a.yaml', '-l', 'app=web']), /a\.yaml:3: .*anchor/)
})
