import assert from 'node:assert/strict'
import { test } from 'node:test'
import { folderOf } from '../build/scene.js'
import { mediaTypes } from '../support/images.js'
import { refusal } from '../support/registry/index.js'
import { fails, succeeds } from '../support/run.js'
import { assertArrived, decorated, routeFor } from '../support/trust/referrers.js'

const amd64 = decorated('linux/amd64')
const isApi = ({ path }) => path.includes('/referrers/')
const isTag = (pattern) => (request) => pattern.test(request.reference ?? '')
const denial = refusal(403, 'DENIED')
const cutList = { status: 200, headers: { 'content-type': mediaTypes.ociIndex }, body: '{"schemaVersion":2,"manif' }

for (const [name, options, matches, answer] of [
  ['a denial of the API', {}, isApi, denial],
  ['a demand for a login at the API', {}, isApi, { status: 401, headers: { 'www-authenticate': 'Basic realm="r"' } }],
  ['an outage of the API', {}, isApi, refusal(503, 'UNAVAILABLE')],
  ['a list that is cut off', {}, isApi, cutList],
  [
    'a second page that is gone',
    { pageSize: 1 },
    (request) => isApi(request) && request.query.last,
    refusal(404, 'UNKNOWN'),
  ],
  ['a denial of the fallback tag', { referrers: false }, isTag(/^sha256-\w+$/), denial],
  ["a denial of cosign's tag, among many tags", { pageSize: 1 }, isTag(/\.sig$/), denial],
  ['a denial of a referrer', {}, ({ reference }) => reference === amd64.nested.digest, denial],
]) {
  test(`${name} fails the run before the tag moves`, async (t) => {
    const { source, target, create } = await routeFor(t, options)
    source.intercept((request) => (matches(request) ? answer : undefined))
    fails(
      await create(amd64.seed(source, 'build'), { retries: 0 }),
      /attached to the images cannot be copied[\s\S]*`referrers: false`/,
    )
    assert.equal(target.manifest('release', '1'), undefined)
  })
}

test('a target that refuses a referrer fails the run before the tag moves', async (t) => {
  const { source, target, create } = await routeFor(t, {}, { refusedArtifactTypes: ['application/spdx+json'] })
  fails(await create(amd64.seed(source, 'build')), /attached to the images cannot be copied/)
  assert.equal(target.manifest('release', '1'), undefined)
})

test('without the right to list tags, and with a web page in place of the API, all is still found', async (t) => {
  const noReferrersAnswer = { status: 200, headers: { 'content-type': 'text/html' }, body: '<html></html>' }
  const { source, target, create } = await routeFor(t, { referrers: false, noReferrersAnswer })
  source.intercept(({ path }) => (path.endsWith('/tags/list') ? denial : undefined))
  succeeds(await create(amd64.seed(source, 'build')))
  assertArrived(target, amd64)
})

for (const [auth, headers] of [
  ['bearer', { 'www-authenticate': '' }],
  ['basic', {}],
  ['none', {}],
]) {
  test(`with ${auth} as the login, a 401 of the API that has no challenge leads to the fallback tag`, async (t) => {
    const options = { auth, referrers: false, noReferrersAnswer: { ...refusal(401, 'UNAUTHORIZED'), headers } }
    const { source, target, run } = await routeFor(t, options, options)
    source.intercept(({ path }) => (path.endsWith('/tags/list') ? denial : undefined))
    // It comes after the sound login, and its refusal must not hide the registry's answer.
    const stale = { auth: btoa('tester:stale') }
    const json = { auths: { [source.host]: stale, [target.host]: stale } }
    const env = { XDG_RUNTIME_DIR: folderOf({ 'containers/auth.json': { json } }) }
    succeeds(await run({ images: amd64.seed(source, 'build'), tags: `${target.host}/release:1` }, { env }))
    assertArrived(target, amd64)
  })
}

test('a 401 with no challenge stays a denial where the repository cannot be read either', async (t) => {
  const { source, create } = await routeFor(t, { auth: 'bearer' })
  let isLockedOut = false
  source.intercept((request) => {
    isLockedOut ||= isApi(request)
    return isLockedOut && (isApi(request) || request.kind === 'tags' || request.reference === amd64.subject.digest)
      ? { status: 401 }
      : undefined
  })
  fails(await create(amd64.seed(source, 'build')), /list the referrers .* answered 401/)
})
