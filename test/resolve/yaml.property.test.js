import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { stringify } from 'yaml'
import { forAll, jumbleOf } from '../oci/properties.js'
import { plainData } from './plain-data.js'

const pieces = [
  'a',
  'b c',
  ': ',
  ':',
  '- ',
  '#',
  ' #',
  '"',
  "'",
  '\\',
  '\n',
  '\n\n',
  '[',
  '}',
  ',',
  '&',
  '*',
  '!',
  '|',
  '? ',
  '%',
  'é',
]
const text = fc.array(fc.constantFrom(...pieces), { maxLength: 30 }).map((parts) => `x${parts.join('')}x`)
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    text,
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(text, tie('value'), { maxKeys: 3, noNullPrototype: true }),
  ),
}))
const style = fc.record({
  collectionStyle: fc.constantFrom('any', 'flow'),
  defaultStringType: fc.constantFrom('PLAIN', 'QUOTE_SINGLE', 'QUOTE_DOUBLE', 'BLOCK_LITERAL', 'BLOCK_FOLDED'),
  indent: fc.integer({ min: 2, max: 4 }),
  indentSeq: fc.boolean(),
  lineWidth: fc.constantFrom(0, 30),
})

test('whatever a YAML library writes is read back, with its aliases, in any style and line end', () => {
  forAll(value, style, fc.constantFrom('\n', '\r\n'), (item, options, newline) => {
    const document = { first: item, again: [item] }
    const written = stringify(document, options)
    assert.deepEqual(plainData(`${written}---\n${written}`.replaceAll('\n', newline)), [document, document])
  })
})

test('so is JSON, object after object', () => {
  forAll(value, fc.constantFrom(0, 2, '\t'), (item, indent) =>
    assert.deepEqual(plainData(JSON.stringify({ item }, null, indent).repeat(2)), [{ item }, { item }]),
  )
})

test('any text is read, or refused with its line', () => {
  forAll(jumbleOf(...pieces, '\n  ', '\n---\n', '\n...\n', '{', ']', '>-', '&x ', '\t', '\r', '\n%'), (jumble) => {
    try {
      assert.ok(Array.isArray(plainData(jumble)))
    } catch (error) {
      assert.match(error.message, /^a\.yaml:\d+: this is not valid YAML/)
    }
  })
})
