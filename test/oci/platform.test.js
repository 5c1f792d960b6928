import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import {
  comparePlatforms,
  formatPlatform,
  matchesPlatform,
  normalizePlatform,
  parsePlatform,
  platformIdentity,
} from '../../src/oci/platform.ts'
import { forAll, jumbleOf, parsedOrRefused, platforms } from './properties.js'

const identityOf = (text) => platformIdentity(parsePlatform(text))

test('a platform reads back as it was written', () => {
  forAll(platforms, (platform) => assert.deepEqual(parsePlatform(formatPlatform(platform)), platform))
})

test('the normal form is stable, and matches what it came from', () => {
  forAll(platforms, (platform) => {
    const normal = normalizePlatform(platform)
    assert.deepEqual(normalizePlatform(normal), normal)
    assert.ok(matchesPlatform(normal, platform) && matchesPlatform(platform, normal))
  })
})

test('the order is total, and ties only what is one platform', () => {
  forAll(fc.array(platforms, { minLength: 8, maxLength: 12 }), (some) => {
    const sorted = some.toSorted(comparePlatforms)
    for (const [at, first] of sorted.entries()) {
      for (const later of sorted.slice(at)) {
        const isSame = platformIdentity(first) === platformIdentity(later)
        assert.deepEqual([comparePlatforms(first, later), comparePlatforms(later, first)], isSame ? [0, 0] : [-1, 1])
      }
    }
  })
})

test('numbers in variants and versions sort as numbers', () => {
  const order = ['linux/arm64', 'linux/arm64/v8.2', 'linux/arm64/v9', 'windows(10.0.9)/amd64', 'windows(10.0.10)/amd64']
  assert.deepEqual(order.toReversed().map(parsePlatform).sort(comparePlatforms).map(formatPlatform), order)
})

test("spellings of one platform are equal, as in containerd's normal form, and no others", () => {
  const groups = [
    ['linux/amd64', 'linux/x86_64', 'Linux/AMD64', 'linux/amd64/v1'],
    ['linux/amd64/v2'],
    ['linux/arm64', 'linux/aarch64', 'linux/arm64/v8', 'linux/arm64/8', 'linux/arm64/v8.0'],
    ['linux/arm', 'linux/arm/v7', 'linux/armhf', 'linux/arm/7'],
    ['linux/arm/v6', 'linux/armel'],
    ['linux/386', 'linux/i386'],
    ['windows/amd64'],
    ['windows(10.0.20348)/amd64', 'windows/amd64:10.0.20348'],
    ['windows(10.0.20348+win32k)/amd64'],
  ]
  for (const group of groups) assert.deepEqual(new Set(group.map(identityOf)).size, 1, group[0])
  assert.equal(new Set(groups.flat().map(identityOf)).size, groups.length)
})

test('whatever an image puts into its fields, its platform is one harmless word', () => {
  const field = fc.string({ unit: 'binary' })
  forAll(field, field, field, field, (os, architecture, variant, version) => {
    assert.match(
      formatPlatform({ os, architecture, variant, 'os.version': version }),
      /^[\w.%-]*(\([\w.%-]+\))?(\/[\w.%-]*){1,2}$/,
    )
  })
})

test('any text is refused, or is a platform that keeps its meaning when written again', () => {
  forAll(jumbleOf('linux/', 'linux', '/', 'arm', 'x86_64', '/v7', '(', ')', '1.0', ':', '+'), (text) => {
    const platform = parsedOrRefused(parsePlatform, text)
    if (platform) assert.deepEqual(parsePlatform(formatPlatform(platform)), platform)
  })
})
