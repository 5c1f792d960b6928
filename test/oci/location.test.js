import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { formatPlatform } from '../../src/oci/platform.ts'
import { formatRepository } from '../../src/oci/reference.ts'
import { expandLine, parseImageLine } from '../../src/stores/image-line.ts'
import { parseLocation } from '../../src/stores/location.ts'
import { digests, forAll, jumbleOf, maybe, parsedOrRefused, platforms, repositories, tags } from './properties.js'

const paths = fc
  .tuple(
    fc.constantFrom('./', '../', '/', 'C:\\', 'd:/', '.\\', '\\\\share\\'),
    fc.stringMatching(/^[\w /\\@*.=-]{0,12}\w$/),
  )
  .map((parts) => parts.join(''))
const schemes = fc.constantFrom(
  ['oci:', 'oci'],
  ['oci-layout://', 'oci'],
  ['ocidir://', 'oci'],
  ['oci-archive:', 'oci-archive'],
  ['docker-archive:', 'docker-archive'],
)

test('a path is a file, on any system', () => {
  forAll(paths, (path) => {
    assert.deepEqual(parseLocation(path), { kind: 'file', path })
    assert.deepEqual(parseLocation(`digests:${path}`), { kind: 'digests', folder: path })
  })
})

test('a file location splits into path, name and digest', () => {
  const names = fc.oneof(tags, fc.constant('localhost:5000/acme/app:1.0'))
  forAll(schemes, paths, maybe(names), maybe(digests), ([scheme, format], path, name, digest) => {
    const text = `${scheme}${path}${name ? `:${name}` : ''}${digest ? `@${digest}` : ''}`
    assert.deepEqual(parseLocation(text), { kind: 'file', format, path, name, digest })
  })
})

test('a star makes a tag a glob, and a digest may stand alone', () => {
  forAll(repositories, tags, digests, (repository, tag, digest) => {
    const name = formatRepository(repository)
    assert.equal(parseLocation(`${name}:${tag}`).kind, 'registry')
    assert.deepEqual(parseLocation(`${name}:${tag}*`), {
      kind: 'tag-glob',
      repository,
      pattern: `${tag}*`,
      lowered: false,
    })
    assert.deepEqual(parseLocation(digest), { kind: 'digest', digest })
  })
})

test('options come off the end of a line in any order, and a path keeps its spaces', () => {
  const orders = fc.shuffledSubarray([0, 1, 2], { minLength: 3 })
  forAll(paths, platforms, tags, orders, (location, platform, name, order) => {
    const options = [`platform=${formatPlatform(platform)}`, `name=${name}`, 'os.feature=a  os.feature=b']
    const line = parseImageLine([location, ...order.map((at) => options[at])].join(' '))
    assert.deepEqual(line, { location, platform, name, relabel: { 'os.features': ['a', 'b'] } })
  })
})

test('an option needs a value, and stands once', () => {
  assert.throws(() => parseImageLine('a:1 platform='), /has no value/)
  assert.throws(() => parseImageLine('a:1 name=a name=b'), /stands twice/)
})

test('a template gives one location for each platform', () => {
  forAll(fc.array(platforms, { minLength: 1 }), (wanted) => {
    assert.deepEqual(
      expandLine({ location: 'a.io/{os}-{arch}:1{-variant}_{variant}' }, wanted).map(({ location }) => location),
      wanted.map(
        ({ os, architecture, variant }) => `a.io/${os}-${architecture}:1${variant ? `-${variant}_${variant}` : '_'}`,
      ),
    )
  })
})

test('any line is read or refused', () => {
  const texts = jumbleOf(
    'oci:',
    'digests:',
    'sha256:',
    './',
    'a',
    ':',
    '@',
    '*',
    '/',
    ' ',
    ' platform=',
    'linux/arm',
    ' name=',
  )
  forAll(texts, (text) => {
    const location = parsedOrRefused((line) => parseLocation(parseImageLine(line).location), text)
    assert.notEqual(location?.path ?? location?.folder, '')
  })
})
