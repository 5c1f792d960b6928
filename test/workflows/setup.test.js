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

test('a registry is named as docker/login-action needs it, or refused where that action could not log in', async () => {
  const ecr = (registry) => `{type: aws-ecr, registry: ${registry}, role-to-assume: r, region: eu-west-1}`
  const hub = (registry) => `{type: dockerhub, registry: ${registry}, username: acme, connection_id: c}`
  const taken = [
    [ecr('public.ecr.aws'), 'public.ecr.aws', 'us-east-1'],
    [ecr(ECR.toUpperCase()), ECR, 'eu-west-1'],
    [ecr(`${ECR}.cn`), `${ECR}.cn`, 'eu-west-1'],
    [hub('index.docker.io'), 'docker.io', undefined],
    [hub('dhi.io'), 'dhi.io', undefined],
  ]
  for (const [item, ...expected] of taken) {
    const { outputs } = succeeds(await check({ 'registry-identities': item }))
    const [{ registry, region }] = Object.values(JSON.parse(outputs.identities))
    assert.deepEqual([registry, region], expected)
  }
  const others = ['dkr.ecr-fips.us-east-1.amazonaws.com', 'dkr-ecr-fips.us-east-1.on.aws', 'dkr-ecr.us-east-1.on.aws']
  for (const host of ['ecr-public.aws.com', ...others.map((name) => `123456789012.${name}`)])
    fails(await check({ 'registry-identities': ecr(host) }), /cannot log in to.*FIPS or dual-stack/s)
  fails(await check({ 'registry-identities': hub('hub.docker.io') }), /Write docker.io or dhi.io/)
})

async function subjects(pending, logins) {
  const options = { main: 'setup.js', env: { GITHUB_ACTOR: 'me' } }
  return succeeds(await runAction({ pending, 'registry-auth': logins }, options))
}

test('cosign gets every login that fits each repository, and the runner masks them', async () => {
  const pending = pendingOf(['ghcr.io/acme/app', `${ECR}/a/app`], ['docker.io/acme/worker', `${ECR}/b/app`, 'x.test/c'])
  const logins = `
    - {registry: ${ECR}, username: AWS, password: "a: #b", scope: push}
    - {registry: ${ECR}/b, username: robot, password: only-for-b}
    - {registry: x.test, username: acme, password: null}
    - {username: acme, password: for-the-hub}
    - {registry: quay.io, username: acme, password: not-needed}`
  const { outputs, masks } = await subjects(pending, logins)
  const line = (name, server, ...pairs) =>
    [`${name}@${digest}`, ...pairs.map((pair) => `{"auths":{"${server}":{"auth":"${btoa(pair)}"}}}`)].join(' ')
  const lines = [
    line('ghcr.io/acme/app', 'ghcr.io', `me:${GITHUB_TOKEN}`),
    line(`${ECR}/a/app`, ECR, 'AWS:a: #b'),
    line('docker.io/acme/worker', 'https://index.docker.io/v1/', 'acme:for-the-hub'),
    line(`${ECR}/b/app`, ECR, 'robot:only-for-b', 'AWS:a: #b'),
    line('x.test/c'),
  ]
  assert.deepEqual([outputs.references, outputs['all-references']], [`${lines[0]}\n${lines[2]}`, lines.join('\n')])
  for (const [auth] of outputs['all-references'].matchAll(/(?<="auth":")[^"]+/g)) assert.ok(masks.includes(auth))
})

test('actions/attest gets the login of its subject, as docker/login-action can use it', async () => {
  const key = { type: 'service_account', private_key: 'first\nsecond' }
  const login = { registry: `${ECR}/a`, username: '_json_key', password: JSON.stringify(key, null, 2) }
  const { outputs, masks } = await subjects(pendingOf([`${ECR}/a/app`, 'ghcr.io/acme/app']), JSON.stringify([login]))
  assert.deepEqual([outputs['subject-name'], outputs['subject-digest']], [`${ECR}/a/app`, digest])
  const password = JSON.stringify(key)
  assert.deepEqual(JSON.parse(outputs['subject-login']), [{ ...login, registry: ECR, password, ecr: 'false' }])
  assert.ok(masks.includes(password))
  assert.equal((await subjects(pendingOf(['x.test/c']), '')).outputs['subject-login'], '')
})
