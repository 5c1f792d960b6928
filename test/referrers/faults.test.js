import assert from 'node:assert/strict'
import { test } from 'node:test'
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
