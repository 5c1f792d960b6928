import { isRecord } from '../base/json.ts'
import { sleep } from '../base/tasks.ts'
import type { ImageConfig } from '../oci/config.ts'
import type { Container } from './container.ts'

export interface WatchPlan {
  /** How long it is watched, in milliseconds. A command has only `limit`. */
  readonly time: number | undefined
  /** How long a command, or an image that is still busy, is waited for. */
  readonly limit: number
  readonly waitsWhileBusy: boolean
  readonly healthCheck: readonly string[] | undefined
}

/** Why watching has ended while the container was still there. */
export type Survival = 'healthy' | 'idle' | 'busy' | 'flooding' | 'out of time'

const step = 250
/** The engine needs about this long to measure the use of the CPU. */
const measuringTime = 2000
/** A container that is healthy at once may still crash in its first moments. */
const healthySince = 1000

/** The image's HEALTHCHECK as a command line. The engine would wait for its interval, which is 30 seconds by default. */
export function healthCheckOf({ config }: ImageConfig): string[] | undefined {
  const test: unknown = isRecord(config?.Healthcheck) ? config.Healthcheck.Test : undefined
  const [kind, ...words] = Array.isArray(test) ? test.map(String) : []
  if (words.length === 0) return undefined
  if (kind === 'CMD-SHELL') return ['/bin/sh', '-c', words.join(' ')]
  return kind === 'CMD' ? words : undefined
}

/** Returns once there is no reason to watch any longer. `signal` is aborted when the container ends. */
export async function watch(container: Container, plan: WatchPlan, signal: AbortSignal): Promise<Survival> {
  const { time, limit, waitsWhileBusy, healthCheck } = plan
  const { output } = container
  await untilStarted(container, signal)
  const start = performance.now()
  const elapsed = (): number => performance.now() - start
  let wasHealthy = false
  for (;;) {
    if (output.isFlooded) return 'flooding'
    const timeLeft = (time ?? Number.POSITIVE_INFINITY) - elapsed()
    // As process 1, qemu hangs after its program has crashed.
    const hasCrashed = output.emulatedSignal !== undefined
    if (timeLeft <= measuringTime || hasCrashed) {
      const isBusy = await container.isBusy(signal)
      // A supervisor that restarts a failing service is busy for ever.
      const mayShowMore = waitsWhileBusy && output.fault === undefined
      if (!isBusy || (!mayShowMore && !hasCrashed) || elapsed() >= limit) {
        if (time !== undefined && !hasCrashed) await sleep(Math.max(0, time - elapsed()), signal)
        return isBusy ? 'busy' : 'idle'
      }
    } else if (time === undefined && elapsed() >= limit) return 'out of time'
    else if (healthCheck && output.fault === undefined) {
      const isHealthy = await container.passes(healthCheck, timeLeft - measuringTime, signal)
      if (isHealthy && wasHealthy && output.fault === undefined) return 'healthy'
      wasHealthy = isHealthy
      await sleep(isHealthy ? healthySince : step, signal)
    }
    await sleep(step, signal)
  }
}

/** On a busy machine the engine may take seconds, which do not count as watching. */
async function untilStarted(container: Container, signal: AbortSignal): Promise<void> {
  for (const deadline = performance.now() + 120_000; performance.now() < deadline; await sleep(step / 2, signal))
    if ((await container.state()).hasStarted) return
}
