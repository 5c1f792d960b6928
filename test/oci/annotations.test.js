import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { agreedAnnotations, parseAnnotation } from '../../src/oci/annotations.ts'
import { makeIndex } from '../../src/oci/manifest.ts'
import { mediaTypes } from '../../src/oci/media-types.ts'
import { formatPlatform, parsePlatform } from '../../src/oci/platform.ts'
import { annotationList } from '../../src/options/annotations.ts'
import { forAll, jumbleOf, parsedOrRefused, platforms } from './properties.js'

const keys = fc.oneof(
  fc.stringMatching(/^\w[\w./-]{0,12}$/),
  fc.constantFrom('__proto__', 'constructor', 'annotations', '10', '9'),
)
const values = jumbleOf('=', ':', ',', '#', '[', '{', '"', '\\', '\n', ' ', 'index:')
const places = fc.oneof(
  fc.constantFrom('index', 'index-descriptor', 'manifest', 'manifest-descriptor').map((level) => ({ level })),
  platforms.map((platform) => ({ level: 'manifest-descriptor', platform })),
)
const spell = ({ level, platform }) => (platform ? `${level}[${formatPlatform(platform)}]` : level)

test('an annotation splits at its first "=", into one request for each level', () => {
  forAll(fc.array(places, { maxLength: 3 }), keys, values, (where, key, value) => {
    const prefix = where.length > 0 ? `${where.map(spell)}:` : ''
    const expected = (where.length > 0 ? where : [{ level: 'index' }]).map((place) => ({ ...place, key, value }))
    assert.deepEqual(parseAnnotation(`${prefix}${key}=${value}`), expected)
  })
})

test('a colon in brackets belongs to the platform, and one after the level to the key', () => {
  assert.deepEqual(parseAnnotation('manifest[windows/amd64:10.0]:a:b=c'), [
    { level: 'manifest', platform: parsePlatform('windows(10.0)/amd64'), key: 'a:b', value: 'c' },
  ])
})

test('every JSON form gives the same annotations, and the index holds them exactly', () => {
  forAll(fc.uniqueArray(fc.tuple(keys, values), { selector: ([key]) => key }), (pairs) => {
    const object = Object.fromEntries(pairs)
    const lines = pairs.map(([key, value]) => `${key}=${value}`)
    for (const json of [object, lines, { tags: [], annotations: lines }]) {
      const requests = annotationList.parse([JSON.stringify(json, null, 1)])
      assert.deepEqual(Object.fromEntries(requests.map(({ key, value }) => [key, value])), object)
    }
    assert.deepEqual(
      JSON.parse(makeIndex(mediaTypes.ociIndex, [], { annotations: object }).bytes).annotations ?? {},
      object,
    )
  })
})

test('a key is agreed exactly when all who have it give it one value', () => {
  const sets = fc.array(fc.dictionary(fc.constantFrom('a', 'b', 'toString'), fc.constantFrom('', '1')))
  forAll(sets, (all) => {
    const agreed = new Map(Object.entries(agreedAnnotations(all)))
    for (const key of ['a', 'b', 'toString']) {
      const given = [...new Set(all.filter((set) => Object.hasOwn(set, key)).map((set) => set[key]))]
      assert.equal(agreed.get(key), given.length === 1 ? given[0] : undefined)
    }
  })
})

test('any text is refused, or gives keys without spaces', () => {
  forAll(
    jumbleOf('index', 'manifest', ':', ',', '[', ']', 'linux/arm', 'k', 'k=', '{', '}', '"', '\n', ' '),
    (text) => {
      for (const { key } of parsedOrRefused((input) => annotationList.parse([input]), text) ?? [])
        assert.match(key, /^\S+$/)
    },
  )
})

test('a refusal names the slip', () => {
  const slips = {
    'just words': /has no "="/,
    '=value': /not an annotation key/,
    'my key=value': /not an annotation key/,
    'config:k=v': /not an annotation level/,
    'index[linux/amd64]:k=v': /takes no platform/,
    'manifest[amd64]:k=v': /not a platform/,
    '{"k": 1}': /is not a string/,
    '{k: v}': /is not a JSON object/,
  }
  for (const [text, message] of Object.entries(slips)) assert.throws(() => annotationList.parse([text]), { message })
})
