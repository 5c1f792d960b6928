import assert from 'node:assert/strict'
import pLimit from 'p-limit'
import { failing, faults, nth } from './faults.js'
import { succeeds } from './run.js'

/** Each mishap takes the running process, and gives the verdict on the request. Only a kill may fail the run. */
export const mishaps = {
  ...Object.fromEntries(Object.entries(faults).map(([name, verdict]) => [name, () => verdict])),
  'kill before': (child) => child.kill('SIGKILL') && 'reset',
  'kill after': (child) => child.kill('SIGKILL') && 'reset-after',
}

/**
 * Runs the job once for each of its requests and each of `namesAt(position)`, with that mishap at that request.
 * `prepare()` gives a fresh `{release, intercept, close}`. Returns the numbers of `requests` and `runs`.
 * Where uploads run beside the checks, their timing decides on a few requests, so a run may end that much earlier.
 */
export async function sweep(prepare, namesAt, flags = []) {
  const optionalRequests = flags.includes('--verify') ? 8 : 0
  async function trial(interceptorFor, judge) {
    const { release, intercept, close } = await prepare()
    try {
      let stop
      const onStart = (child) => {
        stop = intercept(interceptorFor(child))
      }
      const result = await release.run(flags, { onStart })
      stop()
      await judge(result, release)
      await release.isPublished()
    } finally {
      await close()
    }
  }

  let requests = 0
  await trial(() => () => void requests++, succeeds)
  const cases = Array.from({ length: requests }, (_, at) => namesAt(at).map((name) => [at, name])).flat()
  await pLimit(4).map(cases, async ([position, name]) => {
    let fault
    const strike = (child) => {
      fault = failing(nth(position), () => mishaps[name](child))
      return fault
    }
    const judge = async (result, release) => {
      if (fault.hits === 0 && position >= requests - optionalRequests) return succeeds(result)
      assert.equal(fault.hits, 1, 'the run has no such request')
      if (!name.startsWith('kill')) return succeeds(result)
      assert.equal(result.signal, 'SIGKILL')
      await release.tagStates()
      succeeds(await release.run(flags))
    }
    await trial(strike, judge).catch((cause) => assert.fail(`With "${name}" at request ${position}: ${cause.message}`))
  })
  return { requests, runs: cases.length }
}
