import assert from 'node:assert/strict'
import { test } from 'node:test'
import { blob, foreignLayer, image, index, manifestOf, mediaTypes, referrer } from '../support/images.js'
import { profileNames, registryFor } from '../support/registry/index.js'

const app = image('linux/arm64')
const call = (registry, method, path, headers, body) =>
  fetch(new URL(path, `${registry.url}/v2/`), { method, headers, body })
const put = (registry, path, content, type = content.descriptor.mediaType) =>
  call(registry, 'PUT', path, { 'content-type': type }, content.bytes)
const code = async (answer) => (await (await answer).json()).errors[0].code
const status = async (answer) => (await answer).status
const next = async (answer) => (await answer).headers.get('location')
const open = (registry) => next(call(registry, 'POST', 'app/blobs/uploads/'))

test('a manifest needs its blobs and children in its own repository', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', app)
  assert.equal(await code(put(registry, 'other/manifests/1', app)), 'MANIFEST_BLOB_UNKNOWN')
  assert.equal(await code(put(registry, 'other/manifests/1', index([app]))), 'MANIFEST_BLOB_UNKNOWN')
  assert.equal(await status(put(registry, 'app/manifests/1', index([app]))), 201)
  registry.deleteBlob('app', app.config.digest)
  assert.deepEqual(registry.missingBelow('app', '1'), [app.config.digest])

  const foreign = manifestOf({ ...app.json, config: app.layers[0].descriptor, layers: [foreignLayer().descriptor] })
  assert.equal(await status(put(registry, 'app/manifests/2', foreign)), 201)
})

test('digests, sizes and media types must agree', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', app, '1')
  assert.equal(await code(put(registry, `app/manifests/${app.digest}`, index([app]))), 'DIGEST_INVALID')
  assert.equal(await code(put(registry, 'app/manifests/2', index([{ content: app, size: 1 }]))), 'MANIFEST_INVALID')
  assert.equal(await code(put(registry, 'app/manifests/2', app, mediaTypes.dockerManifest)), 'MANIFEST_INVALID')
  assert.equal(await status(call(registry, 'GET', 'app/manifests/1', { accept: mediaTypes.ociIndex })), 404)
  assert.equal(await status(call(registry, 'GET', 'app/manifests/1', { accept: mediaTypes.ociManifest })), 200)
})

test('an upload needs its state, ordered chunks and the right digest', async (t) => {
  const registry = await registryFor(t)
  const { digest } = blob('abcd', undefined, { algorithm: 'sha512' })
  const first = await open(registry)
  assert.equal(await code(call(registry, 'PATCH', first.split('?')[0], {}, 'ab')), 'BLOB_UPLOAD_INVALID')
  assert.equal(await status(call(registry, 'PATCH', first, { 'content-range': '2-3' }, 'cd')), 416)
  const second = await next(call(registry, 'PATCH', first, { 'content-range': '0-1' }, 'ab'))
  assert.equal(await code(call(registry, 'PUT', `${first}&digest=${digest}`, {}, 'cd')), 'BLOB_UPLOAD_INVALID')
  assert.equal(await status(call(registry, 'PUT', `${second}&digest=${digest}`, {}, 'cd')), 201)
  assert.equal(await (await call(registry, 'GET', `app/blobs/${digest}`, { range: 'bytes=1-' })).text(), 'bcd')
  assert.equal(await code(call(registry, 'PUT', `${await open(registry)}&digest=${digest}`, {}, 'x')), 'DIGEST_INVALID')
})

test('a mount needs both scopes in one live token', async (t) => {
  const registry = await registryFor(t, { auth: 'bearer' })
  registry.seed('source', app)
  const mount = (token) =>
    call(registry, 'POST', `app/blobs/uploads/?mount=${app.config.digest}&from=source`, {
      authorization: `Bearer ${token}`,
    })
  const narrow = await mount(registry.issueToken('repository:app:pull,push'))
  assert.match(narrow.headers.get('www-authenticate'), /insufficient_scope/)
  const wide = registry.issueToken('repository:app:pull,push', 'repository:source:pull')
  assert.equal(await status(mount(wide)), 201)
  registry.expireTokens()
  assert.match((await mount(wide)).headers.get('www-authenticate'), /invalid_token/)
})

test('referrers come in pages, or under the fallback tag', async (t) => {
  const [paging, old] = [await registryFor(t, { pageSize: 1 }), await registryFor(t, { referrers: false })]
  for (const registry of [paging, old]) for (const content of 'ab') registry.seed('app', referrer(app, { content }))
  const first = await call(paging, 'GET', `app/referrers/${app.digest}`)
  const second = await call(paging, 'GET', first.headers.get('link').match(/<(.+)>/)[1])
  const listed = [...(await first.json()).manifests, ...(await second.json()).manifests]
  assert.equal(await status(call(old, 'GET', `app/referrers/${app.digest}`)), 404)
  assert.deepEqual(new Set(old.manifest('app', app.digest.replace(':', '-')).json.manifests), new Set(listed))
})

test('faults strike before or after the request is handled', async (t) => {
  const registry = await registryFor(t)
  registry.seed('app', app)
  for (const fault of ['reset', 'reset-after']) {
    const remove = registry.intercept(() => fault)
    await assert.rejects(put(registry, `app/manifests/${fault}`, app))
    remove()
  }
  assert.deepEqual(registry.tags('app'), ['reset-after'])
  registry.intercept(() => 'cut-body')
  await assert.rejects(call(registry, 'GET', `app/blobs/${app.layers[0].digest}`).then((answer) => answer.text()))
})

test('every profile refuses to move an immutable tag', async (t) => {
  for (const profile of profileNames) {
    const registry = await registryFor(t, { profile, auth: 'none', immutableTags: true })
    registry.seed('app', app, '1')
    const answer = await put(registry, 'app/manifests/1', index([app]))
    assert.equal(answer.status, registry.options.immutableAnswer.status, profile)
    assert.equal(registry.manifest('app', '1').digest, app.digest, profile)
  }
})
