import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { matchesWildcard } from '../../src/base/text.ts'
import { splitList } from '../../src/options/kinds.ts'
import { forAll, jumbleOf, parsedOrRefused } from './properties.js'

const items = fc.oneof(fc.stringMatching(/^[\w./]([\w #:@[\]=-]{0,8}\w)?$/), fc.constant('[::1]:5000/app:1'))
const lineBreaks = ['\n', '\r\n', '\r', ' \t\n\n  ', '\n# a, comment\n', '\r\n  #\r\n']
const starts = fc.constantFrom('', '\ufeff', '\n', '\ufeff# [comment]\r\n')

for (const [separators, gaps] of [
  ['lines', lineBreaks],
  ['commas', [...lineBreaks, ',', ' , ', ',\n', ',,']],
]) {
  test(`a list that splits at ${separators} is the same however it is laid out`, () => {
    forAll(starts, fc.array(fc.tuple(items, fc.constantFrom(...gaps))), (start, pairs) => {
      const expected = pairs.map(([item]) => item)
      assert.deepEqual(splitList(start + pairs.flat().join(''), separators), expected)
      assert.deepEqual(splitList(start + JSON.stringify(expected, null, 2), separators), expected)
    })
  })
}

test('a comma splits neither a list of lines nor an item of a JSON array', () => {
  assert.deepEqual(splitList('a, b', 'lines'), ['a, b'])
  assert.deepEqual(splitList('[" ./a, b ", ""]', 'commas'), ['./a, b'])
})

test('any text is refused, or gives items that are not blank', () => {
  forAll(jumbleOf('[', ']', '"', '"a"', ',', '\n', '#', ' ', '::1', 'null'), (text) => {
    for (const item of parsedOrRefused((input) => splitList(input, 'commas'), text) ?? []) assert.match(item, /\S/)
  })
})

test('in a pattern, "*" is any text and all else is itself', () => {
  forAll(fc.stringMatching(/^[a.*]{0,6}$/), fc.stringMatching(/^[ab.]{0,6}$/), (pattern, text) => {
    const expression = new RegExp(`^${pattern.replaceAll('.', '[.]').replaceAll('*', '.*')}$`)
    assert.equal(matchesWildcard(pattern, text), expression.test(text))
  })
})
