// Signing and OIDC logins in the reusable workflows. cosign is the real one, with a key.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { stringify } from 'yaml'
import { startRegistry } from '../../support/registry/index.js'
import { startRelay } from '../../support/relay.js'
import { tempDir } from '../../support/temp.js'
import { exec } from '../../support/tools.js'
import {
  BOTH,
  call,
  callFails,
  hubAccess,
  MAY_SIGN,
  passes,
  runExample,
  runJobs,
  seedBuilds,
  wholeIndex,
} from './expectations.js'

const ref = 'refs/tags/v1.4.0'
const isTagWrite = (line) => /PUT \S+\/manifests\/(v1\.4\.0|latest)\b/.test(line)
const isSignatureWrite = (line) => /PUT \S+\/manifests\/sha256-/.test(line)

export async function newKey() {
  const prefix = join(tempDir(), 'cosign')
  await exec('cosign', ['generate-key-pair', '--output-key-prefix', prefix], { env: { COSIGN_PASSWORD: '' } })
  return { file: `${prefix}.pub`, env: { ...MAY_SIGN, COSIGN_KEY_FILE: `${prefix}.key` } }
}

export const verify = (key, registry, name, ...flags) =>
  exec('cosign', ['verify', '--insecure-ignore-tlog', '--key', key.file, ...flags, `${registry.host}/${name}`], {
    registries: [registry],
  })

function assertSignedFirst(lines, signatures) {
  const before = lines.slice(0, Math.max(0, lines.findIndex(isTagWrite)))
  assert.equal(
    new Set(before.filter(isSignatureWrite).map((line) => /\S* "?PUT \S+/.exec(line)[0].replace(/^\S*\] /, ''))).size,
    signatures,
    lines.join('\n'),
  )
  assert.equal(lines.findLastIndex(isSignatureWrite) < before.length, true, lines.join('\n'))
}

export const signingScenarios = {
  async 'several-images.yml has every signature in every target before its first tag'({ ghcr, hub }) {
    const key = await newKey()
    // The relays give one order to the requests of both registries.
    const [requests, relays] = [[], await Promise.all([ghcr, hub].map(startRelay))]
    for (const relay of relays)
      relay.intercept(({ method, path }) => void requests.push(`${relay.host} ${method} ${path}`))
    const hosts = { 'ghcr.io': relays[0].host, 'docker.io': relays[1].host }
    const run = await runExample('several-images', { hosts, ref, env: key.env, ...hubAccess(hub) })
    await Promise.all(relays.map((relay) => relay.close()))
    const { outputs } = passes(run).jobs.publish
    assertSignedFirst(requests, 4)
    for (const registry of [ghcr, hub]) {
      assertSignedFirst(registry.log(), 2)
      for (const [name, { digest }] of Object.entries(JSON.parse(outputs.results))) {
        assert.equal((await registry.manifest(`acme/${name}`, 'latest')).digest, digest)
        await verify(key, registry, `acme/${name}:v1.4.0`)
      }
    }
    assert.deepEqual([outputs.published, outputs.pending, outputs.tags.split('\n').length], ['true', '', 8])
  },

  async 'no tag moves if signing or attesting fails, and attest refuses a group before any push'({ ghcr, hub, hosts }) {
    const env = { ...(await newKey()).env, SIGNING: 'fails' }
    const images = (await seedBuilds(ghcr)).join()
    const group = 'a: {tags: "ghcr.io/acme/a:latest"}\nb: {tags: "ghcr.io/acme/b:latest"}'
    callFails(
      await runJobs({ publish: call('publish', { images, group, attest: true }) }, { hosts, env }),
      'publish',
      /cannot cover a `group`/,
    )
    assert.ok(!ghcr.log().some((line) => /acme\/[ab]\//.test(line)))
    const attesting = { publish: call('publish', { images, tags: 'ghcr.io/acme/app:latest', attest: true }) }
    for (const [run, step] of [
      [await runExample('several-images', { hosts, ref, env, ...hubAccess(hub) }), 'Sign'],
      [await runJobs(attesting, { hosts, env }), 'Attest'],
    ])
      assert.match(run.log, new RegExp(`Failure - Main ${step}\\b`))
    assert.ok(ghcr.log().some(isSignatureWrite))
    assert.deepEqual([...ghcr.log(), ...hub.log()].filter(isTagWrite), [])
  },

  async 'a finish signs in both formats, and the legacy one names each repository, on each image'({
    ghcr,
    hub,
    hosts,
  }) {
    const key = await newKey()
    const secrets = { 'registry-auth': stringify([{ registry: 'docker.io', ...hub.credentials }]) }
    const inputs = {
      images: (await seedBuilds(ghcr)).join(),
      repository: 'ghcr.io/acme/app, docker.io/acme/app',
      tags: 'latest',
    }
    const stage = call('publish', { ...inputs, 'defer-tags': true }, { secrets })
    const signing = { finish: '${{ needs.stage.outputs.pending }}', sign: true, 'signature-format': 'both' }
    passes(
      await runJobs({ stage, tag: call('publish', signing, { secrets, needs: 'stage' }) }, { hosts, env: key.env }),
    )
    for (const registry of [ghcr, hub]) {
      for (const isBundle of [true, false])
        await verify(key, registry, 'acme/app:latest', `--new-bundle-format=${isBundle}`)
      // What Podman's policy asks for. Debian builds Podman and skopeo without that policy.
      for (const { digest } of (await wholeIndex(registry, 'latest')).json.manifests) {
        const { stdout } = await verify(key, registry, `acme/app@${digest}`, '--new-bundle-format=false')
        const names = JSON.parse(stdout).map(({ critical }) => critical.identity['docker-reference'])
        assert.ok(names.includes(`${registry.host}/acme/app`), names.join())
      }
    }
  },

  async 'a group is signed in two projects of one host, each with its own robot'({ ghcr, hosts }) {
    const key = await newKey()
    const users = { web: 'password-of-web', api: JSON.stringify({ type: 'service_account', key: 'of-api' }, null, 2) }
    const access = (user, repository) => repository.startsWith(`${user}/`)
    const registry = await startRegistry({ auth: 'basic', users, access })
    const images = (await seedBuilds(ghcr)).join()
    // A login names its project, or leaves it to the registry to say which one fits.
    const keys = { named: (user) => `${registry.host}/${user}`, unnamed: () => registry.host }
    try {
      for (const [name, keyOf] of Object.entries(keys)) {
        const logins = Object.entries(users).map(([username, password]) => ({
          registry: keyOf(username),
          username,
          password,
        }))
        const group = Object.keys(users).map((user) => `${user}: {tags: "${registry.host}/${user}/${name}:1"}`)
        const inputs = { images, group: group.join('\n'), sign: true, 'signature-format': 'both' }
        const publish = call('publish', inputs, { secrets: { 'registry-auth': JSON.stringify(logins) } })
        const { log } = passes(await runJobs({ publish }, { hosts, env: key.env }))
        assert.doesNotMatch(log, /password-of-web|of-api/)
        for (const [username, password] of Object.entries(users)) {
          const asRobot = { host: registry.host, credentials: { username, password } }
          for (const isBundle of [true, false])
            await verify(key, asRobot, `${username}/${name}:1`, `--new-bundle-format=${isBundle}`)
        }
      }
    } finally {
      await registry.close()
    }
  },

  async "each identity's keys reach its vendor's action, and a wrong one stops all logins"({ ghcr, hub, hosts }) {
    const { username, password } = hub.credentials
    const identities = [
      {
        type: 'aws-ecr',
        registry: '123456789012.dkr.ecr.eu-west-1.amazonaws.com',
        'role-to-assume': 'role',
        region: 'eu-west-1',
      },
      {
        type: 'gcp-wif',
        registry: 'us-docker.pkg.dev',
        workload_identity_provider: 'provider',
        service_account: 'account',
      },
      { type: 'azure-acr', registry: 'acme.azurecr.io', 'client-id': 'client', 'tenant-id': 'tenant' },
      { type: 'dockerhub', username, connection_id: password },
    ]
    const images = (await seedBuilds(ghcr)).join()
    const key = await newKey()
    const options = { hosts, env: { ...key.env, HUB_REGISTRY: hub.host } }
    const jobsWith = (list) => ({
      publish: call('publish', {
        images,
        tags: 'docker.io/acme/app:1',
        sign: true,
        'registry-identities': stringify(list),
      }),
      check: call(
        'check',
        { images: 'docker.io/acme/app:1', platforms: BOTH.join(), 'registry-identities': stringify(list) },
        { needs: 'publish' },
      ),
    })
    const refused = await runJobs(jobsWith([...identities, { type: 'quay' }]), options)
    assert.doesNotMatch(callFails(refused, 'publish', /Item 5 has the unknown type "quay"/).log, /Logged in to/)
    const { log } = passes(await runJobs(jobsWith(identities), options))
    await wholeIndex(hub, '1')
    await verify(key, hub, 'acme/app:1')
    const backwards = (text) => [...text].reverse().join('')
    for (const [registry, user, secret] of [
      [identities[0].registry, 'AWS', 'role,eu-west-1'],
      ['us-docker.pkg.dev', 'oauth2accesstoken', 'provider,account'],
      ['acme.azurecr.io', '00000000-0000-0000-0000-000000000000', 'azure-token'],
    ])
      assert.equal(log.split(`Logged in to ${registry} as ${user}, with ${backwards(secret)} `).length, 3, log)
  },
}
