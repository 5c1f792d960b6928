import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { chooseChallenge, parseChallenges } from '../../src/registry/auth/challenge.ts'
import { forAll, jumbleOf } from './properties.js'

const values = fc.stringMatching(/^[\w ,=:/"\\]{0,16}$/)
const challenges = fc.record(
  {
    scheme: fc.constantFrom('bearer', 'basic', 'negotiate'),
    parameters: fc
      .dictionary(fc.constantFrom('realm', 'service', 'scope', 'error'), values)
      .map((each) => new Map(Object.entries(each))),
  },
  { noNullPrototype: true },
)
const styles = fc.record({
  comma: fc.constantFrom(',', ', ', ' ,\t'),
  equals: fc.constantFrom('=', ' = '),
  capitals: fc.boolean(),
  bare: fc.boolean(),
})

function header(all, { comma, equals, capitals, bare }) {
  const name = (text) => (capitals ? text.toUpperCase() : text)
  const value = (text) => (bare && /^\w+$/.test(text) ? text : JSON.stringify(text))
  const spell = ({ scheme, parameters }) =>
    `${name(scheme)} ${[...parameters].map(([key, text]) => name(key) + equals + value(text)).join(comma)}`
  return all.map(spell).join(comma)
}

test('challenges read back from any spelling of their header', () => {
  forAll(fc.array(challenges, { maxLength: 3 }), styles, (all, style) =>
    assert.deepEqual(parseChallenges(header(all, style)), all),
  )
})

test('Bearer with a realm is chosen over Basic, wherever it stands', () => {
  const offers = [
    'Basic realm="a, Bearer realm=x"',
    'Negotiate',
    'Bearer realm="https://auth.test"',
    'Bearer error="x"',
  ]
  forAll(fc.shuffledSubarray(offers), (some) => {
    const expected = some.includes(offers[2])
      ? 'https://auth.test'
      : some.includes(offers[0])
        ? 'a, Bearer realm=x'
        : undefined
    assert.equal(chooseChallenge(some.join(', '))?.parameters.get('realm'), expected)
  })
})

test('any header gives nothing, or a challenge that can be answered', () => {
  forAll(jumbleOf('Bearer ', 'Basic ', 'realm=', '=', '"', '\\', ',', ' ', 'x'), (text) => {
    const chosen = chooseChallenge(text)
    assert.ok(!chosen || chosen.scheme === 'basic' || chosen.parameters.has('realm'))
  })
})
