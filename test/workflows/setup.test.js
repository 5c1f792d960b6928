// The action in .github/actions/setup, with which the reusable workflows read their inputs.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { encodePending } from '../../src/tags/pending.ts'
import { fails, GITHUB_TOKEN, runAction, succeeds } from '../support/run.js'

const MAY_SIGN = { ACTIONS_ID_TOKEN_REQUEST_URL: 'http://127.0.0.1:1' }
const check = (inputs, env = MAY_SIGN) => runAction({ inputs: JSON.stringify(inputs) }, { main: 'setup.js', env })

const digest = `sha256:${'a'.repeat(64)}`
const pendingOf = (...repositories) =>
  encodePending(
    repositories.map((repository) => ({ digest, repository, tags: [], droppedPlatform: 'off', referrers: true })),
  )

const ECR = '123456789012.dkr.ecr.us-east-1.amazonaws.com'
const aws = `- type: aws-ecr\n  registry: ${ECR}\n  role-to-assume: arn:aws:iam::123456789012:role/push\n  region: us-east-1\n`

test("identities have docker/github-builder's keys and defaults, as a list or alone", async () => {
  const list = `${aws}
- {type: dockerhub, username: acme, connection_id: 0123}
- {type: gcp-wif, registry: us-docker.pkg.dev, workload_identity_provider: projects/1/p, service_account: a@b.example}
- {type: azure-acr, registry: acme.azurecr.io, client-id: c, tenant-id: t}`
  const identities = JSON.parse(succeeds(await check({ 'registry-identities': list })).outputs.identities)
  assert.deepEqual(identities.dockerhub, { username: 'acme', connection_id: '0123', registry: 'docker.io' })
  assert.deepEqual(Object.keys(identities), ['aws-ecr', 'dockerhub', 'gcp-wif', 'azure-acr'])
  const alone = await check({ 'registry-identities': aws.replace('-', ' ') })
  assert.deepEqual(JSON.parse(succeeds(alone).outputs.identities), { 'aws-ecr': identities['aws-ecr'] })
})

test('a wrong identity fails by name, and gives no login step anything to do', async () => {
  const slips = {
    '- registry: x': /Item 2 has no `type`/,
    '- type: dockerhup': /unknown type "dockerhup".\nDid you mean dockerhub/,
    '- type: constructor': /unknown type/,
    '- {type: dockerhub, username: acme}': /Item 2 \(dockerhub\) has no connection_id/,
    '- {type: dockerhub, username: acme, connection-id: x}': /unknown key "connection-id".\nDid you mean connection_id/,
    '- {type: dockerhub, username: acme, connection_id: x, password: hunter22}': /unknown key "password"/,
    '- {type: dockerhub, username: [a], connection_id: x}': /needs one word as its username/,
    '- {type: azure-acr, registry: acme.azurecr.io/app, client-id: c, tenant-id: t}': /Write its host alone/,
    '- {type: gcp-wif, registry: pkg.dev.example, workload_identity_provider: p, service_account: s}':
      /has the registry/,
    [aws]: /Item 2 is a second of the type aws-ecr/,
    '- [': /is not valid YAML/,
  }
  const tried = Object.entries(slips).map(async ([item, pattern]) => {
    const { outputs, errors, log } = fails(await check({ 'registry-identities': aws + item }), pattern)
    assert.deepEqual(
      [outputs, errors[0].startsWith('`registry-identities`: '), log.includes('hunter22')],
      [{}, true, false],
    )
  })
  await Promise.all(tried)
  fails(await check({ 'registry-identities': aws.replace('amazonaws.com', 'example') }), /has the registry/)
  fails(await check({ 'registry-identities': aws }, {}), /id-token: write/)
})

test('what could not be signed is refused before anything is pushed', async () => {
  const group = 'app: {tags: a}\nworker: {tags: b}'
  fails(await check({ attest: true, group }), /`attest` cannot cover a `group`/)
  fails(
    await check({ attest: true, verify: true, finish: pendingOf(['a.example/a'], ['a.example/b']) }),
    /cannot cover/,
  )
  fails(await check({ sign: true }, {}), /sign is set, and the job cannot sign/)
  fails(await check({ sign: true, 'signature-format': 'sig' }), /`signature-format`: "sig" is not a choice/)
  fails(await check({ 'signature-format': 'legacy' }), /`sign` is not/)
  fails(await check({ finish: pendingOf(['a.example/a']), 'dry-run': true }), /`dry-run` cannot be set beside `finish`/)
  succeeds(await check({ sign: true, group, 'timeout-minutes': 60, tags: null }))
  succeeds(await check({ attest: true, group: 'app: {tags: a}', 'dry-run': true }, {}))
})

test('the signing steps get their subjects, and only logins that docker/login-action can use', async () => {
  const pending = pendingOf(['ghcr.io/acme/app', `${ECR}/app`], ['ghcr.io/acme/worker', 'docker.io/acme/worker'])
  const logins = `
    - {registry: ${ECR}, username: AWS, password: "a: #b", scope: push}
    - {registry: docker.io, username: acme, password: null}
    - {registry: quay.io, username: acme, password: not-needed}`
  const inputs = { pending, 'registry-auth': logins }
  const { outputs, masks } = succeeds(await runAction(inputs, { main: 'setup.js', env: { GITHUB_ACTOR: 'me' } }))
  assert.deepEqual(JSON.parse(outputs.logins), [
    { registry: 'ghcr.io', username: 'me', password: GITHUB_TOKEN, ecr: 'false' },
    { registry: ECR, username: 'AWS', password: 'a: #b', ecr: 'false' },
  ])
  assert.ok(masks.includes('a: #b'))
  assert.equal(outputs.references, `ghcr.io/acme/app@${digest}\nghcr.io/acme/worker@${digest}`)
  assert.deepEqual([outputs['all-references'].split('\n').length, outputs['subject-name']], [4, 'ghcr.io/acme/app'])
})
