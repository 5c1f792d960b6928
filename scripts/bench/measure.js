import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { runAction, runCli, succeeds } from '../../test/support/run.js'
import { tempFile } from '../../test/support/temp.js'
import { exec, tool } from '../../test/support/tools.js'

/** Adds `ms` from start to exit, `cpuMs`, `peakBytes` of resident memory, and `startedAt`. */
async function measure(run, options) {
  const report = tempFile('usage')
  const clock = {}
  const result = await run({
    timeout: 600_000,
    ...options,
    under: [tool('time'), '--quiet', '--format=%M %U %S', `--output=${report}`],
    async onStart(child) {
      clock.startedAt = now()
      await once(child, 'exit')
      clock.ms = now() - clock.startedAt
    },
  })
  const [kibibytes, user, system] = readFileSync(report, 'utf8').split(' ').map(Number)
  return { ...result, ...clock, cpuMs: (user + system) * 1000, peakBytes: kibibytes * 1024 }
}

/** Milliseconds since 1970, with their fraction. */
export const now = () => performance.timeOrigin + performance.now()

// Each of these takes the options of its runner in test/support, and rejects if the program fails.
export const measureAction = async (inputs, options) =>
  succeeds(await measure((all) => runAction(inputs, all), options))
export const measureCli = async (args, options) => succeeds(await measure((all) => runCli(args, all), options))
export const measureTool = (name, args, options) => measure((all) => exec(name, args, all), options)

function medians(results) {
  const figures = Object.keys(results[0]).filter((key) => typeof results[0][key] === 'number')
  const median = (key) => results.map((result) => result[key]).sort((a, b) => a - b)[results.length >> 1]
  return Object.fromEntries(figures.map((key) => [key, median(key)]))
}

/**
 * Calls each of `{name: async (round) => result}` in turn, `rounds` times (or BENCH_ROUNDS), so that a slow spell of
 * the machine hits all alike. Returns `{name: the median of each number in its results}`.
 */
export async function inTurn(rounds, contenders) {
  const results = Object.entries(contenders).map(([name, run]) => ({ name, run, all: [] }))
  for (let round = 0; round < Number(process.env.BENCH_ROUNDS ?? rounds); round++) {
    for (const { run, all } of results) all.push(await run(round))
  }
  return Object.fromEntries(results.map(({ name, all }) => [name, medians(all)]))
}
