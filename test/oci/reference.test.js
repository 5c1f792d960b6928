import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { formatReference, parseReference } from '../../src/oci/reference.ts'
import { digests, forAll, jumbleOf, maybe, parsedOrRefused, repositories, tags } from './properties.js'

test('a reference reads back as it was written', () => {
  forAll(
    repositories,
    maybe(tags),
    maybe(digests),
    fc.constantFrom('', 'docker://'),
    (repository, tag, digest, scheme) => {
      const reference = { repository, tag, digest }
      assert.deepEqual(parseReference(scheme + formatReference(reference)), { ...reference, lowered: false })
    },
  )
})

test('capitals are lowered in the repository, and kept in the tag', () => {
  forAll(repositories, tags, (repository, tag) => {
    const name = formatReference({ repository })
    const expected = { repository, tag, digest: undefined, lowered: /[a-z]/.test(name) }
    assert.deepEqual(parseReference(`${name.toUpperCase()}:${tag}`), expected)
  })
})

test('any text is refused, or gives a reference that a URL keeps as it is', () => {
  forAll(
    jumbleOf('a', 'a', 'B', 'a.io/', '/', ':', '.', '..', '@', '1', '-', '?', '#', '%2f', '\\', '\u212a'),
    (text) => {
      const reference = parsedOrRefused(parseReference, text)
      if (!reference) return
      const path = `/v2/${reference.repository.path}/manifests/${reference.tag}`
      assert.equal(new URL(`https://${reference.repository.host}${path}`).pathname, path)
      assert.deepEqual(parseReference(formatReference(reference)), { ...reference, lowered: false })
    },
  )
})

test("a name without a host is Docker Hub's", () => {
  const meanings = {
    'alpine:3': 'docker.io/library/alpine:3',
    'acme/app:1': 'docker.io/acme/app:1',
    'index.docker.io/alpine:3': 'docker.io/library/alpine:3',
    'localhost/app:1': 'localhost/app:1',
    'registry:5000/app:1': 'registry:5000/app:1',
  }
  for (const [text, meaning] of Object.entries(meanings)) assert.equal(formatReference(parseReference(text)), meaning)
})

test('a refusal names the slip, and never a password', () => {
  const slips = {
    'ghcr.io/acme/app:': /tag is empty/,
    'ghcr.io/acme/app@': /digest is empty/,
    'ghcr.io/acme/app@sha256:abc': /64 lower-case hex/,
    'ghcr.io/acme/app:feature/x': /its tag holds a "\/"/,
    '- ghcr.io/acme/app:1': /YAML syntax/,
    '"ghcr.io/acme/app:1"': /YAML syntax/,
    'ghcr.io/acme/app:1 # release': /YAML syntax/,
    'images/*.tar': /looks like a path/,
    '~/app.tar': /looks like a path/,
    'dist\\app.tar': /looks like a path/,
    'ghcr.io//app:1': /a repository is/,
    'ghcr.io:70000/app:1': /is not a host/,
    [`ghcr.io/app:${'x'.repeat(129)}`]: /at most 128/,
    'https://me:hunter/22@ghcr.io/app:1': /"https:\/\/\*\*\*@ghcr.io\/app:1" .* it is a URL/,
    'me:hunter@22@ghcr.io/app:1': /"\*\*\*@ghcr.io\/app:1"/,
  }
  for (const [text, message] of Object.entries(slips)) assert.throws(() => parseReference(text), { message })
})
