import { execFile } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { messageOf } from '../base/errors.ts'
import { scratchFolder } from '../base/fs.ts'
import { type Runtime, withoutInputs } from '../base/runtime.ts'
import { once } from '../base/tasks.ts'
import { formatDuration } from '../base/units.ts'
import type { Options } from '../options/table.ts'
import { type CacheLocation, cacheFormat } from '../stores/cache.ts'
import { imageKey } from './image-key.ts'

/** GitHub's entries cannot change, so each run that learns something saves a new one, and the next restores the newest. */
export function actionsCacheLocation(options: Options, runtime: Runtime): CacheLocation {
  const anyImage = `oci-stitch-${cacheFormat}-`
  const thisImage = `${anyImage}${imageKey(options)}-`
  const workspace = once(() => scratchFolder(runtime))
  const call = async (verb: string, ...keys: string[]): Promise<void> =>
    runClient([verb, cacheFormat, ...keys], await workspace(), options.timeout, runtime)
  return {
    mostBytes: 32 * 1024 * 1024,
    async restore(): Promise<string> {
      await call('restore', thisImage, anyImage).catch((error: unknown) => {
        // The entry that this run saves will outdo a damaged one. A service that is down is not asked again.
        if (!/\btar(\.exe)?\W+failed/i.test(messageOf(error))) throw error
        runtime.log.warning('The cache could not be restored, so runs may be slower: its archive is damaged.')
      })
      return workspace()
    },
    save: () => call('save', thisImage + randomUUID()),
  }
}

/**
 * @actions/cache runs in a process of its own. It has no timeout, prints errors that would mark the job, and ties an
 * entry to its path in the workspace, which would differ between runners.
 */
function runClient(args: string[], workspace: string, timeout: number, { env, log, signal }: Runtime): Promise<void> {
  const program = fileURLToPath(new URL('./cache.js', import.meta.url))
  const settings = {
    cwd: workspace,
    env: { ...withoutInputs(env), GITHUB_WORKSPACE: workspace, RUNNER_TEMP: workspace, RUNNER_DEBUG: '' },
    timeout,
    signal,
  }
  return new Promise((resolve, reject) => {
    execFile(process.execPath, [program, ...args], settings, (error, output) => {
      for (const [, secret = ''] of output.matchAll(/^::add-mask::(.*)/gm)) log.secret(secret)
      const complaint = /^::(?:warning|error)::(?:Failed to \w+: )?(.*)/m.exec(output)?.[1]
      const denied = complaint?.match(/cache (read|write) denied:/)?.[1]
      if (error?.killed) reject(new Error(`the service took more than ${formatDuration(timeout)}.`))
      else if (denied) resolve(log.info(`This run may not ${denied} the cache.`))
      else if (complaint || error) reject(new Error(complaint ?? `its client ended with ${error?.code}.`))
      else resolve()
    })
  })
}
