import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { failing, request } from '../support/faults.js'
import { registryFor } from '../support/registry/index.js'
import { seedRelease } from '../support/release.js'
import { fails, succeeds } from '../support/run.js'

/** Sends `signal` when the first request that matches arrives, which then gets `verdict()`. */
async function interrupt(t, signal, matches, verdict, flags) {
  const registry = await registryFor(t, { mounts: false })
  const release = await seedRelease(registry)
  const onStart = (child) => void registry.intercept(failing(matches, () => child.kill(signal) && verdict()))
  return { release, ...fails(await release.run(flags, { onStart })) }
}

const writesTag = ({ method, reference }) => method === 'PUT' && ['1.0', 'latest'].includes(reference)

describe('a signal', { concurrency: 4 }, () => {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    test(`${signal} ends an upload that hangs, and no tag moves`, async (t) => {
      const { release, stderr } = await interrupt(t, signal, request('PUT', 'upload'), () => 'stall', [
        '--timeout',
        '1h',
      ])
      assert.match(stderr, new RegExp(`Stopped by ${signal}\\.\n.*\nNo tag was moved`))
      await release.isUntouched()
    })
  }

  test('between tags: the one under way is finished, the next is not begun, and a rerun writes it', async (t) => {
    const { release, stderr } = await interrupt(t, 'SIGINT', writesTag, () => sleep(1000), ['--concurrency', '1'])
    assert.match(stderr, /Now at the new digest:\s+\S+:1\.0\nNot written:\s+\S+:latest\n/)
    assert.deepEqual(await release.tagStates(), { '1.0': 'new', latest: 'old' })
    succeeds(await release.run())
    await release.isPublished()
  })

  test('a tag whose answer never comes is not said to be unwritten', async (t) => {
    const { stderr } = await interrupt(t, 'SIGTERM', writesTag, () => 'stall', [
      '--concurrency',
      '1',
      '--timeout',
      '1h',
    ])
    assert.match(stderr, /Sent, but not confirmed:\s+\S+:1\.0\nNot written:\s+\S+:latest\n/)
  })
})
