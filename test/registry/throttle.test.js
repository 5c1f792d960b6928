import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Throttle } from '../../src/registry/throttle.ts'

test('after a 429 every request waits, and they start one by one', async () => {
  const throttle = new Throttle()
  const began = performance.now()
  throttle.slowDown(100)
  await Promise.all([1, 2, 3, 4, 5].map(() => throttle.admit(async () => {}, false, new AbortController().signal)))
  // The pause and four gaps of 25 ms, less what timers round off.
  assert.ok(performance.now() - began > 190)
})
