import assert from 'node:assert/strict'
import { test } from 'node:test'
import fc from 'fast-check'
import { identityIn } from '../../src/trust/certificate.ts'
import { parseBundle } from '../../src/trust/formats/bundle.ts'
import { parseSimpleSigning } from '../../src/trust/formats/simple-signing.ts'
import { provenanceIn } from '../../src/trust/provenance.ts'
import { logTimeOf } from '../../src/trust/signature.ts'
import { parseSigner } from '../../src/trust/signer.ts'
import { image } from '../support/images.js'
import { createInstance, WORKFLOW } from '../support/trust/instance.js'
import { bundleJson, simpleLayer } from '../support/trust/signatures.js'

const settings = { seed: 7, numRuns: 300 }
const signer = await (await createInstance()).signer()
const amd64 = image()

test('signers are read in any order of their parts, and a path may hold spaces', () => {
  assert.deepEqual(parseSigner('key=my keys/a,b.pub'), { keyFile: 'my keys/a,b.pub' })
  assert.deepEqual(parseSigner('key=C:\\keys\\a.pub'), { keyFile: 'C:\\keys\\a.pub' })
  const word = fc.stringMatching(/^[!-~]{1,20}$/)
  fc.assert(
    fc.property(word, word, fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), (identity, sourceRepository, order) => {
      const parts = [`identity=${identity}`, 'issuer=https://a.example', `source-repository=${sourceRepository}`]
      const parsed = parseSigner(order.map((at) => parts[at]).join(' \t'))
      assert.deepEqual(parsed, { identity, issuer: 'https://a.example', sourceRepository, isLogOptional: false })
    }),
    settings,
  )
})

test('a signer that could be misread is refused', () => {
  for (const [line, message] of [
    ['identity=me', /needs the exact URL of its issuer/],
    ['identity=me issuer=https://*', /needs the exact URL of its issuer/],
    ['issuer=https://a.example', /has no identity/],
    ['identity= issuer=https://a.example', /no part of a signer/],
    ['identity=me issuer=https://a.example source-repo=x', /"source-repo=x" is no part/],
    ['identity=me identity=you issuer=https://a.example', /twice/],
    ['key=a.pub identity=me issuer=https://a.example', /not one signer/],
    ['key=', /not one signer/],
    ['key=awskms://alias/release', /not a file/],
    ['cosign.pub', /no part of a signer/],
    ['key=-----BEGIN PRIVATE KEY----- c2VjcmV0', /^It holds a key itself\.$/],
  ])
    assert.throws(() => parseSigner(line), { code: 'usage', message }, line)
})

test('a certificate gives its claims, and a damaged one never throws', () => {
  assert.deepEqual(identityIn(signer.certificate), WORKFLOW)
  const place = fc.nat(signer.certificate.length - 1)
  fc.assert(
    fc.property(place, fc.nat(255), fc.boolean(), (at, byte, isCut) => {
      const damaged = Buffer.from(signer.certificate).fill(byte, at, at + 1)
      const { identity } = identityIn(isCut ? damaged.subarray(0, at) : damaged)
      assert.ok(identity === undefined || !isCut)
    }),
    settings,
  )
})

test('whatever a field of a bundle holds, the result is a problem or names the signed digest', async () => {
  const paths = (value, path = []) =>
    typeof value === 'object'
      ? Object.keys(value).flatMap((key) => [[...path, key], ...paths(value[key], [...path, key])])
      : []
  const sound = bundleJson(signer, amd64)
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...paths(sound)), fc.jsonValue(), async (path, value) => {
      const json = structuredClone(sound)
      path.slice(0, -1).reduce((parent, key) => parent[key], json)[path.at(-1)] = value
      const parsed = await parseBundle(Buffer.from(JSON.stringify(json)))
      if (!parsed.problem) assert.deepEqual(parsed.subjects, [amd64.digest])
      if (!parsed.problem) assert.match(logTimeOf(parsed) ?? 'Z', /Z$/)
    }),
    settings,
  )
})

test("whatever cosign's annotations hold, the payload alone names the digest", () => {
  const { bytes, descriptor } = simpleLayer(signer, amd64)
  fc.assert(
    fc.property(fc.constantFrom(...Object.keys(descriptor.annotations)), fc.json(), (key, text) => {
      assert.deepEqual(parseSimpleSigning(bytes, { ...descriptor.annotations, [key]: text }).subjects, [amd64.digest])
    }),
    settings,
  )
})

test("BuildKit's provenance is read in both versions of SLSA", () => {
  const vcs = { source: 'https://github.com/acme/app', revision: 'abc' }
  const predicates = {
    'v0.2': {
      builder: { id: 'runner' },
      invocation: { configSource: { entryPoint: 'Dockerfile' } },
      metadata: { 'https://mobyproject.org/buildkit@v1#metadata': { vcs } },
    },
    v1: {
      buildDefinition: { externalParameters: { configSource: { path: 'Dockerfile' } } },
      runDetails: { builder: { id: 'runner' }, metadata: { invocationId: 'x1', buildkit_metadata: { vcs } } },
    },
  }
  for (const [version, predicate] of Object.entries(predicates)) {
    const read = provenanceIn({ predicateType: `https://slsa.dev/provenance/${version}`, predicate })
    assert.deepEqual(JSON.parse(JSON.stringify(read)), { builder: 'runner', recipe: 'Dockerfile', ...vcs })
  }
})
