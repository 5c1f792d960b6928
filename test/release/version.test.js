import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { compareVersions, parseVersion, versionFor } from '../../src/tags/version.ts'
import { forAll, jumbleOf } from '../oci/properties.js'

const compare = (a, b) => compareVersions(parseVersion(a), parseVersion(b))

test('versions are in the order that their projects mean', () => {
  const rising = [
    '0.9 1.0.0-alpha 1.0.0-alpha.1 1.0.0-beta.2 1.0.0b11 1.0.0-rc1 v1.0.0-RC.2 1.0.0-rc.10 1.0 1.0.1 1.9.1 v1.10.0 1.10.0.1',
    '1.9.1-slim 1.10.0-rc.1-slim 1.10.0-slim 1.10.1+build.5',
    '2025.12.31 2026.1 2026.01.05 20260106 2026-01-07 20260107-0900 202601081200 2026.2.6-2 2026.2.6-10 2026.10.1',
    '23.10 24.04 24.10',
    '934.11 1877.3 1877.10',
    '9 v10 11',
  ]
  for (const versions of rising.map((line) => line.split(' ')))
    for (const [at, later] of versions.entries())
      for (const earlier of versions.slice(0, at)) {
        if (later.startsWith('20260107-') && earlier === '2026-01-07') continue
        assert.ok(compare(later, earlier) > 0 && compare(earlier, later) < 0, `${earlier} < ${later}`)
      }
  assert.equal(compare('v1.4', '1.4.0'), 0)
})

test('versions that count in different ways have no order', () => {
  const pairs = ['1.4.0 20261220', '1.4.0 2026.12', '1234 1.4.0', '1.4.0 1.4.0-2', '1.0.0-dev.1 1.0.0-rc.1']
  for (const [a, b] of pairs.map((pair) => pair.split(' '))) assert.equal(compare(a, b), undefined, `${a} ${b}`)
})

test('commits, pull requests and names are no versions', () => {
  const others =
    'latest main sha-1234567 1234567 12b3456 123e456 pr-12 node-20 latest-22.04 builder-php8.3 v sha256-12.sig'
  assert.deepEqual(others.split(' ').filter(parseVersion), [])
})

test('a flavour is no prerelease', () => {
  const variants = {
    '1.4.0-alpine': 'alpine',
    '1.4-dev': 'dev',
    '1.4.0-arm64': 'arm64',
    '1.4.0-bookworm': 'bookworm',
    '1.4.0-musl': 'musl',
    '1.4.0-preset': 'preset',
    '1.4.0-22.04': '22.04',
    'slim-1.4.0': 'slim',
    '1.4.0-builder-php8.3-trixie': 'builder-php8.3-trixie',
  }
  for (const [tag, variant] of Object.entries(variants))
    assert.deepEqual([tag, parseVersion(tag).variant, parseVersion(tag).prerelease], [tag, variant, undefined])
})

test('a tag goes by the most specific version of its own variant', () => {
  const cases = [
    ['latest', '1 1.9 v1.9.1 20261220 sha-1234567', 'v1.9.1', ''],
    ['latest', '1.10 1.10.0-rc.1', '1.10.0-rc.1', ''],
    ['latest', '20261220 7', '20261220', ''],
    ['latest-slim', '1.9.1 1.9.1-slim', '1.9.1-slim', 'slim'],
    ['latest-slim', '1.9.1', '1.9.1', 'slim'],
    ['latest-beta', '2.0.0-beta.1', '2.0.0-beta.1', ''],
    ['alpine', '1.9.1 1.9.1-alpine', '1.9.1-alpine', 'alpine'],
    ['1-alpine', '1.9.1 1-alpine', '1.9.1', 'alpine'],
    ['latest', '1.9.1-ls12', '1.9.1-ls12', 'ls12'],
    ['cuda-12.4', '1.9.1-cuda-12.4 cuda-12.4', '1.9.1-cuda-12.4', 'cuda-12.4'],
    ['builder-php8.3', '1.9.1-builder 1.9.1-builder-php8.3', '1.9.1-builder-php8.3', 'builder-php8.3'],
  ]
  for (const [tag, tags, version, variant] of cases) {
    const found = versionFor(tag, tags.split(' '))
    assert.deepEqual([tag, tags, found.version.text, found.variant], [tag, tags, version, variant])
  }
  assert.equal(versionFor('edge', ['edge', 'sha-1234567']), undefined)
})

test('any two texts compare the same way from both sides, or not at all', () => {
  const text = fc.tuple(
    fc.constantFrom('1.0', 'v1.10', '2026.1', '20260105', '7'),
    jumbleOf('.', '-', '1', '02', 'rc', 'beta', 'dev', 'a', 'slim', '+', '_').map((rest) => rest.slice(0, 8)),
  )
  forAll(text, text, (...texts) => {
    const [a, b] = texts.map((parts) => parseVersion(parts.join('')))
    if (!a || !b) return
    assert.equal(compareVersions(a, a), 0)
    const [forth, back] = [compareVersions(a, b), compareVersions(b, a)]
    assert.ok(forth === undefined ? back === undefined : Math.sign(forth) + Math.sign(back) === 0)
  })
})
