import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { failing, faults, request } from '../support/faults.js'
import { image } from '../support/images.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, runCli, succeeds } from '../support/run.js'

async function between(t, { source, target, size = 300_000 } = {}) {
  const [from, to] = [await registryFor(t, source), await registryFor(t, target)]
  const release = await seedRelease(from, { to, size })
  const publishes = async (...flags) => {
    const result = succeeds(await release.run(flags))
    await release.isPublished()
    return result
  }
  return {
    from,
    to,
    release,
    publishes,
    layer: release.shared,
    getsLayer: request('GET', 'blob', release.shared.digest),
  }
}

describe('downloads', { concurrency: 4 }, () => {
  for (const ranges of [true, false]) {
    test(`a broken one ${ranges ? 'resumes by Range' : 'starts again where Range is ignored'}`, async (t) => {
      const { from, to, publishes, layer, getsLayer } = await between(t, { source: { ranges } })
      from.intercept(failing(getsLayer, 'cut-body'))
      await publishes()
      const [, second] = from.requests.filter(getsLayer)
      assert.equal(second.status, ranges && second.headers.range ? 206 : 200)
      assert.equal(to.requests.filter(({ query }) => query.digest === layer.digest).length, 1)
    })
  }

  test('one that stalls halfway resumes, and starts again if Range is refused', async (t) => {
    const { from, publishes, layer, getsLayer } = await between(t)
    const stallHalfway = ({ outgoing }) => {
      outgoing.writeHead(200, { 'content-length': layer.bytes.length }).write(layer.bytes.subarray(0, 1000))
      return 'stall'
    }
    from.intercept(failing(getsLayer, stallHalfway))
    from.intercept(({ headers }) => headers.range && { status: 416 })
    await publishes('--timeout', '3s')
    const ranges = from.requests.filter(getsLayer).map(({ headers }) => headers.range)
    assert.deepEqual(ranges.slice(0, 3), [undefined, 'bytes=1000-', undefined])
  })

  test('a corrupt blob never arrives, and is not fetched twice', async (t) => {
    const { from, to, release, layer, getsLayer } = await between(t)
    from.corruptBlob('acme/build', layer.digest)
    fails(await release.run(), /is corrupt: its content has the digest[\s\S]*No tag was moved/)
    assert.equal(to.hasBlob('acme/app', layer.digest), false)
    assert.equal(from.requests.filter(getsLayer).length, 1)
    await release.isUntouched()
  })

  test("a source's outage is not retried again as the target's", async (t) => {
    const { from, release, getsLayer } = await between(t, { size: 1000 })
    from.intercept(failing(getsLayer, faults[503], Infinity))
    fails(await release.run(['--retries', '2']), /Could not read the blob .* 503/)
    assert.equal(from.requests.filter(getsLayer).length, 3)
  })
})

describe('uploads', { concurrency: 4 }, () => {
  test('a blob is one POST and one PUT', async (t) => {
    const { to, publishes } = await between(t)
    await publishes()
    const methods = to.requests.filter(({ kind }) => kind === 'upload').map(({ method }) => method)
    assert.deepEqual(methods.sort(), ['POST', 'POST', 'POST', 'PUT', 'PUT', 'PUT'])
  })

  test('after a 413 it goes in chunks that fit, and no upload is left open', async (t) => {
    const { to, publishes } = await between(t, { target: { profile: 'capping-proxy', maxBody: 100_000 } })
    assert.match((await publishes()).stderr, /blobs go in chunks of 65.5 kB/)
    assert.equal(to.openUploads(), 0)
  })

  test('a proxy that cuts long bodies without a word is answered with chunks', async (t) => {
    const { to, publishes } = await between(t)
    to.intercept(({ headers }) => (headers['content-length'] > 280_000 ? 'reset' : undefined), { early: true })
    await publishes()
    assert.ok(to.requests.some(request('PATCH', 'upload')))
  })

  test('a cap before a registry that takes no chunks is explained', async (t) => {
    const { release } = await between(t, { target: { maxBody: 200_000, chunkedUploads: false } })
    fails(await release.run(), /caps request bodies/)
    await release.isUntouched()
  })

  test('OCI-Chunk-Min-Length raises the size of chunks', async (t) => {
    const { to, publishes } = await between(t, { target: { minChunk: 200_000 } })
    await publishes('--chunk-size', '10kB')
    assert.equal(to.requests.find(request('PATCH', 'upload')).bytesIn, 200_000)
  })

  for (const [profile, fault] of [
    ['quay', 'reset-after'],
    ['harbor', 'reset-after'],
    ['harbor', 'reset'],
  ]) {
    test(`${profile}: a chunk's ${fault} costs no other chunk`, async (t) => {
      const { to, publishes, layer } = await between(t, { target: { profile } })
      to.intercept(failing(({ headers }) => headers['content-range']?.startsWith('100000-'), fault))
      await publishes('--chunk-size', '100kB')
      const sent = to.requests.filter(request('PATCH', 'upload')).reduce((sum, { bytesIn }) => sum + bytesIn, 0)
      assert.equal(sent, layer.bytes.length + (fault === 'reset' ? 100_000 : 0))
    })
  }

  test('a lost session starts again, and a lost answer does not', async (t) => {
    const { to, publishes, layer } = await between(t)
    const putsLayer = ({ query }) => query.digest === layer.digest
    to.intercept(failing(putsLayer, refusal(404, 'BLOB_UPLOAD_UNKNOWN')))
    to.intercept(failing(putsLayer, 'reset-after'))
    await publishes()
    assert.equal(to.requests.filter(putsLayer).length, 2)
  })

  test('sha512 content is announced, checked and kept', async (t) => {
    const [from, to] = [await registryFor(t), await registryFor(t)]
    const content = image('linux/amd64', { algorithm: 'sha512' })
    const args = ['create', from.seed('build', content), '-t', `${to.host}/app:1`]
    succeeds(await runCli(args))
    assert.equal(to.manifest('app', '1').json.manifests[0].digest, content.digest)
    assert.deepEqual(to.missingBelow('app', '1'), [])
    assert.equal(to.requests.find(request('POST', 'upload')).query['digest-algorithm'], 'sha512')
    from.corruptBlob('build', content.layers[0].digest)
    fails(await runCli(args.with(-1, `${to.host}/other:1`)), /is corrupt: its content has the digest sha512:/)
  })
})
