import { join } from 'node:path'
import { lock } from 'proper-lockfile'
import { StitchError, systemCode } from '../../base/errors.ts'
import type { Runtime } from '../../base/runtime.ts'
import { sleep } from '../../base/tasks.ts'

/** A holder renews its lock while it lives, so one of this age is a killed writer's. */
const staleAfter = 10_000
const mostWaiting = 60_000
const pause = 25

/** Keeps other runs from changing a layout's index.json meanwhile. The lock's name is a stored format. */
export async function whileLocked(
  folder: string,
  label: string,
  { signal, log }: Runtime,
  task: () => Promise<void>,
): Promise<void> {
  const settings = {
    lockfilePath: join(folder, 'index.json.lock'),
    stale: staleAfter,
    onCompromised: (): void =>
      log.warning(`Another writer took over the lock of ${label}. Check its names with \`list\`.`),
  }
  for (const deadline = performance.now() + mostWaiting; performance.now() < deadline; await sleep(pause, signal)) {
    const release = await lock(folder, settings).catch((error: unknown) =>
      systemCode(error) === 'ELOCKED' ? undefined : Promise.reject(error),
    )
    if (release) return task().finally(() => release().catch(() => {}))
  }
  throw new StitchError('unavailable', `Another writer has kept ${label} locked for a minute.`, {
    remedy: 'Run it again once that one has finished.',
  })
}
