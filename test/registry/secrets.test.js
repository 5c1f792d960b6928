import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { failing, request } from '../support/faults.js'
import { listen } from '../support/listen.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { dockerConfig, fails, GITHUB_TOKEN, runAction, runCli, succeeds } from '../support/run.js'

/** A second origin that passes everything on to `next(incoming)`, a URL, and notes the headers that it was sent. */
async function bystander(t, next) {
  const seen = []
  const server = await listen((incoming, outgoing) => {
    seen.push({ url: incoming.url, ...incoming.headers })
    incoming.resume().on('end', () => outgoing.writeHead(307, { location: next(incoming) }).end())
  })
  t.after(server.close)
  return { ...server, seen }
}

describe('secrets', { concurrency: 4 }, () => {
  for (const outcome of [succeeds, fails]) {
    test(`no password, token or signed URL is shown when a run ${outcome.name}, though servers echo them`, async (t) => {
      const from = await registryFor(t, { auth: 'bearer', redirectBlobs: true, refreshTokens: true })
      const to = await registryFor(t, { auth: 'bearer', users: { 'release-bot': 'pa"ss wörd/+&' } })
      const { inputs } = await seedRelease(from, { to })
      const { username, password } = to.credentials
      const echo = (status) => (each) =>
        refusal(
          status,
          'UNKNOWN',
          `${each.path}${each.search} ${each.headers.authorization} ${each.body} ${username} ${password}`,
        )
      for (const kind of ['token', 'storage']) from.intercept(failing((each) => each.kind === kind, echo(500)))
      for (const matches of [request('GET', 'token'), request('PUT', 'upload')])
        to.intercept(failing(matches, echo(500)))
      if (outcome === fails) to.intercept(failing(request('PUT', 'manifest', 'latest'), echo(400), Infinity))
      const result = await runAction(
        { ...inputs, 'registry-auth': JSON.stringify([{ registry: to.host, username, password }]) },
        {
          env: {
            RUNNER_DEBUG: '1',
            DOCKER_CONFIG: dockerConfig({ auths: { [from.host]: { identitytoken: from.identityToken } } }),
          },
        },
      )
      outcome(result)
      const basic = Buffer.from(`${username}:${password}`).toString('base64')
      const states = to.requests.flatMap(({ query }) => query._state ?? [])
      const secrets = [password, 'wörd', basic, GITHUB_TOKEN, ...from.issuedSecrets, ...to.issuedSecrets, ...states]
      const shown = [result.log, result.stderr, result.summary, JSON.stringify(result.outputs)].join('\n')
      for (const secret of secrets) assert.ok(!shown.includes(secret), `${secret} is shown:\n${shown}`)
      for (const secret of [password, basic, ...to.issuedSecrets]) assert.ok(result.masks.includes(secret))
      assert.match(result.log, /::debug::PUT http\S+\/v2\/acme\/app\/manifests\/1\.0 201/)
      assert.match(result.log, /Bearer \*\*\*.* release-bot \*\*\*/)
      assert.ok(from.issuedSecrets.some((secret) => secret.startsWith('signature-')))
    })
  }

  for (const auth of ['basic', 'bearer']) {
    test(`${auth}: no credentials go to a redirect's target, an upload location or a next page`, async (t) => {
      const registry = await registryFor(t, { auth, redirectBlobs: true, mounts: false })
      const release = await seedRelease(registry)
      const other = await bystander(t, ({ url }) => registry.url + url)
      const elsewhere = ({ outgoing }) => {
        const { writeHead } = outgoing
        outgoing.writeHead = (status) => {
          if (outgoing.hasHeader('location')) outgoing.setHeader('location', other.url + outgoing.getHeader('location'))
          return writeHead.call(outgoing, status)
        }
      }
      registry.intercept(failing(request('POST', 'mount'), elsewhere, Infinity))
      const link = `<${other.url}/v2/acme/build/tags/list?last=x>; rel="next"`
      registry.intercept(
        ({ kind, query }) =>
          kind === 'tags' && !query.last && { status: 200, headers: { link }, body: { tags: ['part-0', 'part-1'] } },
      )
      const args = ['create', `${registry.host}/acme/build:part-*`, ...release.args.slice(3)]
      succeeds(await runCli(args, { registries: [registry] }))
      const storage = registry.requests.filter(({ kind }) => kind === 'storage').map(({ headers }) => headers)
      for (const path of ['/blobs/uploads/', '/tags/list']) assert.ok(other.seen.some(({ url }) => url.includes(path)))
      assert.ok(storage.length > 0)
      assert.deepEqual(
        [...storage, ...other.seen].filter(({ authorization }) => authorization),
        [],
      )
      await release.isPublished()
    })
  }

  test('a refresh token does not follow a redirect of the token service', async (t) => {
    const registry = await registryFor(t, { auth: 'bearer', refreshTokens: true })
    const other = await bystander(t, () => '/')
    registry.intercept(({ kind }) => kind === 'token' && { status: 307, headers: { location: other.url } })
    const env = {
      DOCKER_CONFIG: dockerConfig({ auths: { [registry.host]: { identitytoken: registry.identityToken } } }),
    }
    fails(await (await seedRelease(registry)).run([], { env }), /get a token .* 307/)
    assert.deepEqual(other.seen, [])
  })

  test("the challenge of a redirect's target is answered anonymously", async (t) => {
    const [vanity, to] = [await registryFor(t, { auth: 'basic' }), await registryFor(t)]
    const behind = await registryFor(t, { auth: 'bearer', anonymousPull: true })
    await seedRelease(behind)
    const release = await seedRelease(vanity, { to })
    vanity.intercept(({ kind, path }) => kind !== 'ping' && { status: 307, headers: { location: behind.url + path } })
    succeeds(await release.run())
    assert.ok(behind.requests.every(({ headers }) => !/^basic/i.test(headers.authorization)))
    await release.isPublished()
  })

  test('a registry with TLS cannot send the login to a realm without', async (t) => {
    const other = await bystander(t, () => '/')
    const release = await seedRelease(await registryFor(t, { auth: 'bearer', tls: true, realm: other.url }))
    fails(await release.run(), /refused: that would drop TLS/)
    assert.deepEqual(other.seen, [])
  })
})
