import assert from 'node:assert/strict'
import { test } from 'node:test'
import { githubFor } from '../support/github.js'
import { fails, succeeds } from '../support/run.js'
import { amd64, assertHolds, miscompiled, scene } from './scene.js'

async function commenting(t, fields) {
  const [{ check, registry, at }, github] = [await scene(t), await githubFor(t, fields)]
  const run = (content, inputs, env = github.env()) => check(content, { comment: true, ...inputs }, { env })
  return { run, github, registry, at }
}

test('one comment for each image is updated in place, whatever its tag', async (t) => {
  const { run, github, registry, at } = await commenting(t)
  const bodies = () => github.comments.map(({ body }) => body.match(/passed|failed/)[0])
  fails(await run(miscompiled))
  assertHolds(
    github.comments[0].body,
    '| `wrong-binary` | ❌ | ❌ |',
    'ELF binary for amd64',
    '/acme/app/actions/runs/42',
  )
  succeeds(await run(undefined, { images: registry.seed('app', amd64, 'next-commit') }))
  assert.deepEqual(bodies(), ['passed'])
  succeeds(await run(undefined, { images: registry.seed('worker', amd64, '1') }))
  succeeds(await run(amd64, { 'comment-key': 'alpine' }))
  // The marker is how later releases find this one's comments.
  assert.match(github.comments[2].body, /^<!-- oci-stitch:54c5b3dd459d5ef7 -->\n/)
  fails(await run(undefined, { images: at('app:gone') }))
  assert.deepEqual(bodies(), ['failed', 'passed', 'passed'])
})

for (const login of ['github-actions[bot]', 'release-app[bot]', 'release-account']) {
  test(`it is found again on a later page, and only among the comments of ${login}`, async (t) => {
    const { run, github } = await commenting(t, { login })
    fails(await run(miscompiled))
    const [{ body }] = github.comments.splice(0)
    const others = ['visitor', 'github-actions[bot]', 'another-app[bot]'].filter((other) => other !== login)
    for (let at = 0; at < 210; at++) github.add(others[at % others.length], body)
    github.add(login, `Quoting:\n${body}`)
    const own = github.add(login, body)
    succeeds(await run(amd64))
    assert.deepEqual(
      github.comments.filter((comment) => /` passed/.test(comment.body)),
      [own],
    )
    assert.equal(github.comments.length, 212)
  })
}

test('a read-only token and a merge queue give a notice and the same verdict', async (t) => {
  const { run, github } = await commenting(t, { readOnly: true })
  const passed = succeeds(await run(amd64))
  assert.match(passed.notices.join(), /pull-requests: write/)
  assert.deepEqual(passed.warnings, [])
  github.requests.length = 0
  const queued = fails(await run(miscompiled, {}, github.env('merge_group', { merge_group: { head_sha: 'a' } })))
  assert.match(queued.notices.join(), /merge_group has no pull request/)
  assert.deepEqual([queued.errors.length, github.requests, github.comments], [1, [], []])
})

test('an outage of the API only warns', async (t) => {
  const { run, github } = await commenting(t, { answer: [502, { message: 'Bad gateway' }] })
  assert.match(succeeds(await run(amd64)).warnings.join(), /comment could not be written: Bad gateway/)
  github.answer = 'stall'
  assert.match(succeeds(await run(amd64, { timeout: '1s' })).warnings.join(), /comment could not be written/)
})

test('a long report is cut to what GitHub takes', async (t) => {
  const { run, github } = await commenting(t)
  fails(await run(amd64, { 'require-annotations': Array.from({ length: 900 }, (_, at) => `org.example.key${at}`) }))
  assertHolds(github.comments[0].body, 'org.example.key0', 'more rows')
})
