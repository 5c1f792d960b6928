import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { parseVersion } from '../../src/tags/version.ts'
import { compareVersions, isLater, sortedVersions } from '../../src/tags/version-order.ts'
import { forAll, jumbleOf } from '../oci/properties.js'

/** An image is written as its tags, with commas between them. */
const versionsOf = (image) => sortedVersions(image.split(',').flatMap((tag) => parseVersion(tag) ?? []))
const later = (held, next) => isLater(versionsOf(held), versionsOf(next))

/** Each scheme, with its images from the earliest to the latest. */
const schemes = {
  semver:
    '0.9 1.0.0-alpha 1.0.0-alpha.1 1.0.0-beta.2 1.0.0b11 1.0.0-rc1 v1.0.0-RC.2 1.0.0-rc.10 1.0 1.0.1 v1.10.0 1.10.0.1',
  'a variant': '1.9.1-slim 1.10.0-rc.1-slim 1.10.0-slim 1.10.1+build.5',
  'a base that changes': '22.21.1-bookworm-slim 24.11.0-trixie-slim 24.11.1-alpine3.20',
  'a commit': '1.9.1-b77d0c2 1.10.0-3fa9c1e 1.10.1-4-g1234567 1.11.0-a1b2c3d4',
  'a label': '1.9.1-lts 1.10.0-hotfix.1 1.11.0.Final',
  'packaging numbers': '1.4.0 1.4.0-r1 1.4.0-r2 1.4.0-r10 1.4.1-r0',
  'rebuilds beside the plain version': '4.1.0,4.1.0-ls99 4.1.0,4.1.0-ls310 4.1.1,4.1.1-ls311',
  'a distribution and a rebuild': '7.2.4,7.2.4-debian-12-r3 7.2.4,7.2.4-debian-12-r11 7.2.5,7.2.5-debian-11-r0',
  'post-releases': '4.15.0rc1 4.15.0 4.15.0.post1 4.15.0.post2 5.0.0.dev3 5.0.0',
  'Java builds': '8u422-b05-jdk,8 8u432-b06-jdk,8 21.0.5_9-jdk,21 21.0.5_11-jdk-noble,21 21.0.6_7-jdk,21',
  'early access': '25-ea-9,25 25-ea-12,25 26-ea-1,26',
  'floating names beside a prerelease':
    '5.0beta1,5.0-rc 5.0beta2,5.0-rc 5.0-rc1,5.0-rc,5.0 5.0-rc2,5.0-rc,5.0 5.0.0,5.0 5.1.0-M1,5.1.0 5.1.0-M2,5.1.0 5.1.0',
  'a prerelease of a number alone': '18beta1 18beta2 18rc1',
  'a prerelease after other parts': '3.5.0-180.3.beta 3.5.0 3.6.0-10.1.beta',
  'a first release with one number': '23_37-jdk,23-jdk 23.0.1_11-jdk,23-jdk 23.0.1_11.1-jdk,23-jdk',
  'other numbers in front': 'temurin-21-lein-2.11.2 temurin-17-lein-2.12.0',
  'Kubernetes distributions': 'v1.31.2-k3s1 v1.31.2-k3s2 v1.31.10-k3s1',
  'a build date as a suffix': '1.4.0-20261130 1.4.0-20261201 1.4.1-20260101',
  dates: '2025.12.31 2026.1 2026.01.05 20260106 2026-01-07 202601081200 20260108t1300 2026.2.6-2 2026.2.6-10 2026.10.1',
  'times after a word': 'RELEASE.2026-10-13T09-34-11Z RELEASE.2026-10-13T13-04-01Z RELEASE.2026-11-01T01-00-00Z',
  'the day first': '30.11.2026 21.12.2026 05.01.2027',
  'the month first': '11-30-2026 12-21-2026 01-05-2027',
  'month and year': '11.2026 12.2026 01.2027',
  'short years': '23.10 24.04 24.10',
  'numbers that look like dates': '19.03.15 20.10.24 20.10.25 26.11.30 26.12.21',
  thousands: '1592.11 1877.3 1877.10 2013.0 2150.1',
  'a number alone': '9 v10 11',
  'a name in front': 'api-v1.9.1 api-v1.10.0',
  "a base's version among the tags": '25,jdk-ubuntu-24.04 26,jdk-ubuntu-22.04',
  'a release candidate that became the release': '2.0.0-rc.2 2.0.0-rc.3,2.0.0 2.0.1-rc.1',
}

for (const [scheme, line] of Object.entries(schemes))
  test(`versions are in the order that their projects mean: ${scheme}`, () => {
    const images = line.split(' ')
    for (const [at, image] of images.entries()) {
      assert.equal(later(image, image), false, image)
      for (const earlier of images.slice(0, at))
        assert.deepEqual([later(image, earlier), later(earlier, image)], [true, false], `${earlier} < ${image}`)
    }
  })

test('one version may be spelled in several ways, and be rebuilt on another base', () => {
  const same = ['v1.4 1.4.0', '1.4.0-bookworm 1.4.0-trixie', '1.4.0 1.4.0-slim', '1.4.0-r1-slim 1.4.0-r1']
  for (const [a, b] of same.map((pair) => pair.split(' ')))
    assert.deepEqual([later(a, b), later(b, a)], [false, false], a)
})

test('weak evidence gives no order', () => {
  const pairs = [
    '1.4.0 20261220',
    '1.4.0 2026.12',
    '1.4.0 21.12.2026',
    '03.04.2026 04.03.2026',
    '21.12.26 05.01.27',
    '12-21-26 01-05-27',
    '1234 1.4.0',
    '1.4.0 1.4.0-2',
    '1.0.0-dev.1 1.0.0-rc.1',
    '1.4.0-3fa9c1e 1.4.0-b77d0c2',
    '1.4.0-1234567 1.4.0-7654321',
    '1.4.0-4-g3fa9c1e 1.4.0-5-gb77d0c2',
    '1.4 1.4.2,1.4',
    'jdk-ubuntu-24.04 21.0.5',
  ]
  for (const [a, b] of pairs.map((pair) => pair.split(' ')))
    assert.deepEqual([later(a, b), later(b, a)], [undefined, undefined], `${a} ${b}`)
})

test('a lower number that may name the base holds no tag back, and is not passed over', () => {
  for (const pair of [
    '1.4.0-alpine3.20 1.4.0-alpine3.21',
    '1.4.0-debian-11-r30 1.4.0-debian-12-r0',
    '11.90-11.0.32-alma10 11.90-11.0.32.1-alma10',
    '3.10-7.3.16,3.10-7 3.10-7.3.17,3.10-7',
  ]) {
    const [lower, higher] = pair.split(' ')
    assert.deepEqual([later(higher, lower), later(lower, higher)], [undefined, false], pair)
  }
})

test('commits, pull requests and names are no versions', () => {
  const others =
    'latest main sha-1234567 1234567 12b3456 123e456 pr-12 node-20 latest-22.04 builder-php8.3 v sha256-12.sig'
  assert.deepEqual(others.split(' ').filter(parseVersion), [])
})

test('a variant is no prerelease, and a rebuild, commit or remark is no variant', () => {
  const variants = {
    '1.4.0-alpine': 'alpine',
    '1.4-dev': 'dev',
    '1.4.0-arm64': 'arm',
    '1.4.0-preset': 'preset',
    '1.4.0-builder-php8.3-trixie': 'builder php trixie',
    '21.0.5_11-jdk': 'jdk',
    '1.4.0-debian-12-r3': 'debian',
    '1.4.0-ls310': '',
    '1.4.0-b77d0c2': '',
    '1.4.0-lts': '',
  }
  for (const [tag, words] of Object.entries(variants)) {
    const { variant, prerelease } = parseVersion(tag)
    assert.deepEqual([tag, variant.join(' '), prerelease], [tag, words, undefined])
  }
})

test('of any two images, at most one is later, and the order of versions is the same from both sides', () => {
  const text = fc
    .tuple(
      fc.constantFrom('1.0', 'v1.10', '1.0.0', '2026.1', '20260105', '7', '3.4.2026'),
      jumbleOf('.', '-', '1', '02', 'rc', 'beta', 'dev', 'a', 'r', 'slim', '+', '_').map((rest) => rest.slice(0, 8)),
    )
    .map((parts) => parts.join(''))
  forAll(text, text, (...texts) => {
    const [a, b] = texts.map((each) => parseVersion(each))
    if (!a || !b) return
    assert.notEqual(isLater([a], [a]), true)
    assert.ok(!(isLater([a], [b]) && isLater([b], [a])))
    const [forth, back] = [compareVersions(a, b), compareVersions(b, a)]
    assert.ok(forth === undefined ? back === undefined : Math.sign(forth) + Math.sign(back) === 0)
  })
})
