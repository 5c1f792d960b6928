import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { failing, faults, request } from '../support/faults.js'
import { refusal, registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, succeeds } from '../support/run.js'

const writesLatest = request('PUT', 'manifest', 'latest')

async function seeded(t, options, seed) {
  const registry = await registryFor(t, options)
  return { registry, release: await seedRelease(registry, seed) }
}

describe('retries', { concurrency: 4 }, () => {
  const waits = {
    seconds: () => refusal(429, 'TOOMANYREQUESTS', 'wait', { 'retry-after': '1' }),
    'a date': () => refusal(503, 'UNAVAILABLE', 'wait', { 'retry-after': new Date(Date.now() + 2000).toUTCString() }),
    "GHCR's message": () => refusal(429, 'TOOMANYREQUESTS', 'retry-after: 1000.16ms, allowed: 2000/minute'),
  }
  for (const [form, answer] of Object.entries(waits)) {
    test(`a wait that is asked for in ${form} is kept`, async (t) => {
      const { registry, release } = await seeded(t)
      const times = []
      registry.intercept((each) => writesLatest(each) && times.push(Date.now()) === 1 && answer())
      succeeds(await release.run())
      assert.ok(times[1] - times[0] >= 1000, `${times[1] - times[0]} ms`)
      await release.isPublished()
    })
  }

  test('a stalled token request, and a 499 and a 522, are tried again', async (t) => {
    const { registry, release } = await seeded(t, { auth: 'bearer' })
    registry.intercept(failing(request('GET', 'token'), 'stall'))
    for (const status of [499, 522]) registry.intercept(failing(writesLatest, { status }))
    assert.match(succeeds(await release.run(['--timeout', '3s'])).stderr, /get a token .* no progress for 3s/)
    await release.isPublished()
  })

  test('the budget ends an outage; the error says which tags moved, and a rerun writes only the rest', async (t) => {
    const { registry, release } = await seeded(t)
    const recover = registry.intercept(failing(writesLatest, faults[503], Infinity))
    const { stderr } = fails(await release.run(['--retries', '2']), /1 of 2 tags could not be written/)
    assert.match(stderr, /Now at the new digest:\s+\S+:1\.0\nSent, but not confirmed:\s+\S+:latest\n/)
    assert.equal(registry.requests.filter(writesLatest).length, 3)
    recover()
    registry.resetRequests()
    const held = registry.manifest('acme/app', 'latest').digest
    succeeds(await release.run())
    assert.deepEqual(
      registry.writes().map(({ reference }) => reference),
      [held, 'latest'],
    )
    await release.isPublished()
  })

  test('a mount that keeps failing gives way to a copy', async (t) => {
    const { registry, release } = await seeded(t)
    registry.intercept(failing(request('POST', 'mount'), 'reset', Infinity))
    succeeds(await release.run(['--retries', '1']))
    await release.isPublished()
  })

  test('publishing needs no read of what it wrote, no true digest header, and no 201', async (t) => {
    const { registry, release } = await seeded(t, { readLag: 600_000, mounts: false })
    registry.intercept(({ method, outgoing }) => {
      const { writeHead } = outgoing
      outgoing.writeHead = (status) => {
        outgoing.setHeader('docker-content-digest', `sha256:${'0'.repeat(64)}`)
        return writeHead.call(outgoing, method === 'PUT' && status === 201 ? 204 : status)
      }
    })
    const { stdout } = succeeds(await release.run())
    assert.equal(stdout.trim().split('@')[1], registry.manifest('acme/app', 'latest').digest)
    await release.isPublished()
  })

  test("a registry's warning is shown once", async (t) => {
    const { registry, release } = await seeded(t)
    registry.intercept(
      ({ outgoing }) => void outgoing.setHeader('warning', '299 - "Closing, in \\"May\\"", 199 - "no"'),
    )
    assert.deepEqual(succeeds(await release.run()).stderr.match(/says: .*/g), ['says: Closing, in "May"'])
  })
})
