// Single behaviours that hosted registries are known for.
import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { constants } from 'node:http2'
import { delimiter, join } from 'node:path'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { matchingKeys } from '../../src/registry/auth/key-match.ts'
import { failing, request } from '../support/faults.js'
import { image, layer } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { dockerConfig, fails, runCli, succeeds, tempDir } from '../support/run.js'
import { assertArrived, decorated, routeFor } from '../support/trust/referrers.js'

const signed = decorated('linux/amd64')

describe('a listing is a hint', { concurrency: 3 }, () => {
  for (const [title, options] of [
    ['a list of tags that is cached', { profile: 'quay' }],
    ['referrers with wrong sizes', { profile: 'harbor' }],
    ['page links to another repository', { profile: 'artifactory', pageSize: 1 }],
  ]) {
    test(`all that is attached arrives despite ${title}`, async (t) => {
      const { source, target, create } = await routeFor(t, options)
      signed.seed(source, 'build')
      succeeds(await create(`${source.host}/build@${signed.subject.digest}`))
      assertArrived(target, signed)
    })
  }

  for (const status of [401, 403, 410, 422]) {
    test(`a registry that answers ${status} to every path that it does not know has no referrers API`, async (t) => {
      const { source, target, create } = await routeFor(t, { referrers: false, auth: 'bearer' })
      source.intercept(({ kind }) => (kind === 'referrers' || kind === 'unknown' ? { status } : undefined))
      succeeds(await create(signed.seed(source, 'build')))
      assertArrived(target, signed)
    })
  }

  test('list logs in where /v2/ is 200 with a challenge', async (t) => {
    const registry = await registryFor(t, {
      profile: 'zot',
      repositories: ['private', 'public'],
      access: (user, name) => Boolean(user) || name === 'public',
    })
    const list = async (options) =>
      JSON.parse(succeeds(await runCli(['list', `${registry.host}/`, '--json'], options)).stdout).names
    assert.deepEqual([await list({ registries: [registry] }), await list()], [['private', 'public'], ['public']])
  })
})

describe('passing faults', { concurrency: 3 }, () => {
  for (const kind of ['token', 'manifest', 'blob', 'mount']) {
    test(`a secondary rate limit that begins after a ${kind} request is waited out, with few requests at once`, async (t) => {
      const registry = await registryFor(t, { profile: 'ghcr', throttleEvery: undefined, readLag: 0 })
      const release = await seedRelease(registry, {
        attest: true,
        platforms: ['linux/amd64', 'linux/arm64', 'linux/s390x'],
      })
      let [inFlight, most] = [0, 0]
      registry.intercept(async (each) => {
        if (each.kind === kind) registry.options.rateLimitedUntil ||= Date.now() + 1200
        if (!registry.options.rateLimitedUntil || Date.now() < registry.options.rateLimitedUntil) return
        most = Math.max(most, ++inFlight)
        await sleep(30)
        inFlight--
      })
      const { stderr } = succeeds(await release.run(['--no-referrers', '--verify'], { timeout: 180_000 }))
      await release.isPublished()
      assert.match(stderr, /limits the rate of requests.*at most 4 at once/)
      assert.ok(most > 0 && most <= 4, `${most} at once`)
    })
  }

  test('one that outlasts the retries is not blamed on permissions', async (t) => {
    const release = await seedRelease(await registryFor(t, { profile: 'ghcr', rateLimitedUntil: Infinity }))
    assert.doesNotMatch(fails(await release.run(['--retries', '1']), /not a lack of permission/).stderr, /packages:/)
  })

  test('a layer that takes longer than timeout to commit is sent once', async (t) => {
    const [from, to] = [await registryFor(t), await registryFor(t, { commitDelay: 4500 })]
    const release = await seedRelease(from, { to, platforms: ['linux/amd64'] })
    succeeds(await release.run(['--timeout', '3s']))
    await release.isPublished()
    assert.deepEqual(
      to.requests
        .filter(({ kind }) => kind === 'upload')
        .map(({ method }) => method)
        .sort(),
      ['POST', 'POST', 'PUT', 'PUT'],
    )
  })

  const resets = (code, times) => (each) => {
    if (each.httpVersion !== '2.0' || times-- <= 0) return undefined
    each.incoming.stream.on('error', () => {}).close(code)
    return 'stall'
  }

  for (const [title, code, times, version] of [
    ['a stream that is refused', constants.NGHTTP2_REFUSED_STREAM, 2, '2.0'],
    ['a fault of HTTP/2 itself', constants.NGHTTP2_PROTOCOL_ERROR, Infinity, '1.1'],
    ['a demand for HTTP/1.1', constants.NGHTTP2_HTTP_1_1_REQUIRED, Infinity, '1.1'],
  ]) {
    test(`${title} costs no retry`, async (t) => {
      const registry = await registryFor(t, { http2: true })
      const release = await seedRelease(registry)
      registry.intercept(resets(code, times), { early: true })
      succeeds(await release.run(['--retries', '0']))
      await release.isPublished()
      assert.equal(registry.requests.findLast(request('PUT', 'manifest', 'latest')).httpVersion, version)
    })
  }

  test('HTTP/2 is given up when one connection after another breaks', async (t) => {
    const registry = await registryFor(t, { http2: true })
    const release = await seedRelease(registry)
    registry.intercept(({ incoming }) => incoming.stream && (incoming.stream.session.destroy() ?? 'stall'), {
      early: true,
    })
    assert.match(succeeds(await release.run()).stderr, /so HTTP\/1.1 is used/)
  })
})

describe('logins', { concurrency: 3 }, () => {
  const loginTo = ({ host }, password) => ({
    env: { DOCKER_CONFIG: dockerConfig({ auths: { [host]: { username: 'tester', password } } }) },
    registries: [],
  })
  const timesSent = (registry, password) =>
    registry.requests.filter(({ headers }) => headers.authorization === `Basic ${btoa(`tester:${password}`)}`).length

  for (const auth of ['basic', 'bearer']) {
    test(`${auth}: a wrong password is sent twice, however many requests need it`, async (t) => {
      const registry = await registryFor(t, { auth })
      const sources = Array.from({ length: 6 }, (_, at) => registry.seed(`build-${at}`, image(), '1'))
      fails(
        await runCli(['create', ...sources, '-t', `${registry.host}/app:1`, '-t', '2'], loginTo(registry, 'wrong')),
        /401.*credentials are current/s,
      )
      assert.equal(timesSent(registry, 'wrong'), 2)
    })

    test(`${auth}: a stale login does not block a public image, and a private one is still denied`, async (t) => {
      const [from, to] = [
        await registryFor(t, { auth, anonymousPull: true }),
        await registryFor(t, { repositories: ['release'] }),
      ]
      const copy = (source, ...flags) =>
        runCli(['create', source, '-t', `${to.host}/release:1`, ...flags], loginTo(from, 'stale'))
      assert.match(
        succeeds(await copy(signed.seed(from, 'public'))).stderr,
        /was refused, so public is read without one/,
      )
      assertArrived(to, signed)
      assert.equal(timesSent(from, 'stale'), 2)
      // An absent image may be a private one that is hidden, so it must not be left out.
      fails(await copy(`${from.host}/hidden:1`, `${from.host}/public:linux-amd64`, '--ignore-missing'), /401/)
    })
  }

  test('so it is where a wrong password gets a token that allows nothing', async (t) => {
    const registry = await registryFor(t, { profile: 'harbor' })
    fails(await (await seedRelease(registry)).run([], loginTo(registry, 'wrong')), /401/)
    assert.equal(timesSent(registry, 'wrong'), 2)
  })

  test('a stale second login does not stop the first push that the first login can make', async (t) => {
    const registry = await registryFor(t, { profile: 'quay' })
    const { username, password } = registry.credentials
    const release = await seedRelease(await registryFor(t), { to: registry, previous: false })
    const isHidden = ({ kind, method }) => kind === 'manifest' && method !== 'PUT' && registry.writes().length === 0
    registry.intercept((each) => (isHidden(each) ? refusal(401, 'UNAUTHORIZED') : undefined))
    succeeds(
      await release.run(
        ['--registry-auth', JSON.stringify([{ registry: registry.host, username, password }])],
        loginTo(registry, 'stale'),
      ),
    )
    await release.isPublished()
  })

  test('a right password is not given up because one repository is refused', async (t) => {
    const registry = await registryFor(t, { auth: 'bearer' })
    const release = await seedRelease(registry)
    const isWide = ({ kind, search }) => kind === 'token' && new URLSearchParams(search).getAll('scope').length > 1
    registry.intercept(failing(isWide, refusal(401, 'UNAUTHORIZED')))
    succeeds(await release.run())
  })

  test("a helper's keys may be in lower case", async (t) => {
    const registry = await registryFor(t, { auth: 'basic' })
    const [folder, { username, password }] = [tempDir(), registry.credentials]
    writeFileSync(
      join(folder, 'docker-credential-lower'),
      `#!${process.execPath}\nconsole.log('${JSON.stringify({ username, secret: password })}')`,
      { mode: 0o755 },
    )
    const env = {
      DOCKER_CONFIG: dockerConfig({ credsStore: 'lower' }),
      PATH: `${folder}${delimiter}${process.env.PATH}`,
    }
    succeeds(
      await runCli(['inspect', registry.seed('app', image('linux/amd64', { layers: [layer({})] }), '1')], { env }),
    )
  })

  test("the tokens of Docker Hub's browser login are no logins", () => {
    const keys = ['', 'access-token', 'refresh-token'].map((name) => `https://index.docker.io/v1/${name}`)
    for (const path of ['acme/app', 'access-token/app'])
      assert.deepEqual(matchingKeys(keys, String, { host: 'docker.io', path }), keys.slice(0, 1))
  })
})

test('a refusal to move a tag, in words that are not known, still advises a new tag', async (t) => {
  const registry = await registryFor(t, { immutableTags: true, immutableAnswer: refusal(409, 'CONFLICT', 'nope') })
  fails(await (await seedRelease(registry)).run(), /may not allow it to move. Publish under a new tag/)
})

test("older zot's refusal to turn an image's tag into an index's is explained", async (t) => {
  const immutableAnswer = refusal(400, 'MANIFEST_INVALID', 'changing manifest media-type from "a" to "b" is disallowed')
  fails(
    await (await seedRelease(await registryFor(t, { immutableTags: true, immutableAnswer }))).run(),
    /does not let a tag change its media type/,
  )
})
