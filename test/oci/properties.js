import assert from 'node:assert/strict'
import fc from 'fast-check'

/** Checks a property on the same generated values in every run. */
export const forAll = (...arbitrariesAndCheck) =>
  fc.assert(fc.property(...arbitrariesAndCheck), { seed: 1, numRuns: 300 })

export const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined })

/** Texts made of these pieces, which reach deeper into a parser than random characters do. */
export const jumbleOf = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 8, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: 'binary', maxLength: 2 })))
    .map((parts) => parts.join(''))

/** The parser's result, or undefined after a refusal, which must be a wrong call with a remedy. */
export function parsedOrRefused(parse, text) {
  try {
    return parse(text)
  } catch (error) {
    assert.ok(error.code === 'usage' && error.remedy, error)
    return undefined
  }
}

export const digests = fc
  .tuple(fc.constantFrom(['sha256', 64], ['sha512', 128]), fc.nat())
  .map(([[algorithm, length], number]) => `${algorithm}:${number.toString(16).padStart(length, 'a')}`)

export const tags = fc.stringMatching(/^\w[\w.-]{0,20}$/)

export const repositories = fc.record(
  {
    host: fc.constantFrom(
      'ghcr.io',
      'localhost',
      'localhost:5000',
      'a-b.example:443',
      '127.0.0.1:5000',
      '[::1]:5000',
      '[2001:db8::1]',
    ),
    path: fc.stringMatching(/^[a-z0-9]{1,5}((\.|_|__|-|---|\/)[a-z0-9]{1,5}){0,4}$/),
  },
  { noNullPrototype: true },
)

export const platforms = fc
  .tuple(
    fc.constantFrom('linux', 'windows', 'freebsd'),
    fc.constantFrom(
      ['amd64'],
      ['amd64', 'v1'],
      ['amd64', 'v3'],
      ['arm'],
      ['arm', 'v6'],
      ['arm', 'v7'],
      ['arm64'],
      ['arm64', 'v8'],
      ['386'],
    ),
    fc.constantFrom(undefined, '10.0.17763.99', '10.0.17763.100', '14.1-RELEASE'),
    fc.constantFrom(undefined, ['win32k'], ['a', 'b'], ['b', 'a']),
  )
  .map(([os, [architecture, variant], version, features]) => ({
    os,
    architecture,
    variant,
    'os.version': version,
    'os.features': features,
  }))
