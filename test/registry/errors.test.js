import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { adviceFor } from '../../src/registry/advice.ts'
import { failing, request } from '../support/faults.js'
import { image } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, runCli } from '../support/run.js'

const loginPage = {
  status: 200,
  headers: { 'content-type': 'text/html' },
  body: '<!DOCTYPE html><title>Sign in</title>',
}
const readOnly = { auth: 'bearer', access: (_user, _name, action) => action === 'pull' }
const endless = ({ outgoing }) => {
  const write = (error) => error || outgoing.write(Buffer.alloc(64 * 1024, ' '), write)
  write()
  return 'stall'
}

/** Each has the options of the `registry` and of the `run`, an interceptor's `matches` and `answer`, and what is `said`. */
const cases = {
  'not logged in': {
    registry: { auth: 'bearer' },
    run: { registries: [] },
    said: /Could not read \S+\/acme\/\S+: \S+ answered 401 UNAUTHORIZED: authentication required\nYou are not logged in/,
  },
  'not logged in, where reading is open': {
    registry: { auth: 'bearer', anonymousPull: true },
    run: { registries: [] },
    said: /Could not upload the blob \S+ to \S+\/acme\/app: \S+ answered 401 UNAUTHORIZED.*\nYou are not logged in/,
  },
  'an account that may not push': { registry: readOnly, said: /Tried the entry \S+ of \S+config\.json.* may push to/ },
  "a fork's token": {
    registry: readOnly,
    run: { env: { GITHUB_EVENT_NAME: 'pull_request' } },
    said: /forks .* read-only token/,
  },
  'a proxy cache': { registry: { profile: 'harbor', readOnly: true }, said: /403 DENIED: the project is read-only/ },
  'a policy': {
    registry: { blockedByPolicy: (name) => name === 'acme/build' },
    said: /412 PROJECTPOLICYVIOLATION.*\nA policy/,
  },
  'an ECR repository that does not exist': {
    registry: { profile: 'ecr' },
    seed: { previous: false },
    said: /404 NAME_UNKNOWN.*\n.*aws ecr create-repository/,
  },
  "Docker Hub's quota": {
    registry: { profile: 'docker-hub', pullLimit: 1 },
    said: /429 TOOMANYREQUESTS.*\nDocker Hub's pull quota/,
  },
  'a wait beyond the budget': {
    matches: request('GET', 'manifest'),
    answer: refusal(429, 'TOOMANYREQUESTS', 'later', { 'retry-after': '3600' }),
    said: /asks to wait 60m/,
  },
  'a login page that answers reads': {
    matches: () => true,
    answer: loginPage,
    said: /HTML page \(Sign in\)\n.*not a registry/,
  },
  'a login page that answers a write with 200': {
    matches: request('PUT', 'manifest'),
    answer: loginPage,
    said: /Could not write .*HTML page/,
  },
  'storage that refuses': {
    registry: { redirectBlobs: true, mounts: false },
    matches: request('GET', 'storage'),
    answer: { status: 403, body: '<Error><Code>AccessDenied</Code></Error>' },
    said: /403 AccessDenied\n.*sent the request on to that host/,
  },
  'a manifest that is not what its digest says': {
    matches: ({ method, reference }) => method === 'GET' && /^sha256:/.test(reference),
    seed: { attest: true },
    answer: { status: 200, body: '{}' },
    said: /is corrupt: its content has the digest/,
  },
  'an endless manifest': {
    matches: request('GET', 'manifest'),
    answer: endless,
    said: /limit of 4 MiB for a manifest/,
  },
  'an endless token': {
    registry: { auth: 'bearer' },
    matches: request('GET', 'token'),
    answer: endless,
    said: /limit of 1 MiB/,
  },
  'endless redirects': {
    matches: request('GET', 'manifest'),
    answer: ({ path }) => ({ status: 307, headers: { location: path } }),
    said: /limit of 10 redirects/,
  },
}

describe('an error names the cause and the remedy at once, and moves no tag', { concurrency: 4 }, () => {
  for (const [name, { registry: options, seed, run, matches = () => false, answer, said }] of Object.entries(cases)) {
    test(name, async (t) => {
      const registry = await registryFor(t, options)
      const release = await seedRelease(registry, seed)
      registry.intercept(failing(matches, answer, Infinity))
      assert.doesNotMatch(fails(await release.run([], run), said).stderr, /Trying again|answered 401$/m)
      await release.isUntouched()
    })
  }

  test('a refused media type', async (t) => {
    const registry = await registryFor(t, { profile: 'quay' })
    const source = registry.seed('app', image('linux/amd64', { docker: true }), 'amd64')
    const args = ['create', source, '-t', `${registry.host}/app:1`, '--annotation', 'a=b']
    fails(
      await runCli(args, { registries: [registry] }),
      /400 MANIFEST_INVALID.*\n.*image\.index\.v1.*`format: docker`/,
    )
    assert.equal(registry.manifest('app', '1'), undefined)
  })
})

test('a denial by GHCR names the permission', () => {
  const denial = { host: 'ghcr.io', login: ['github-token'], env: {}, status: 403, text: 'DENIED', header() {} }
  assert.match(adviceFor({ ...denial, writing: true }), /Tried github-token.*`permissions: packages: write`/)
  assert.match(adviceFor({ ...denial, writing: false }), /`permissions: packages: read`/)
})

test('an upload that is opened without a place to send it to moves no tag', async (t) => {
  const [source, target] = [await registryFor(t), await registryFor(t)]
  target.intercept(({ method }) => (method === 'POST' ? { status: 202 } : undefined))
  const images = source.seed('build', image('linux/amd64'), 'amd64')
  fails(await runCli(['create', images, '-t', `${target.host}/app:1`]), /without saying where to send it/)
  assert.deepEqual(target.tags('app'), [])
})
