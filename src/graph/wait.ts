import { withPrefix } from '../base/errors.ts'
import { sleep } from '../base/tasks.ts'
import { formatDuration } from '../base/units.ts'
import { formatPlatform, matchesPlatform, type Platform } from '../oci/platform.ts'
import { parseLocation } from '../stores/location.ts'
import type { RunContext } from '../stores/stores.ts'
import { flattenAll } from './flatten.ts'
import { resolveSources, type SourceRequest } from './resolve.ts'
import { platformsIn, type Source } from './source.ts'

const [firstPause, longestPause] = [500, 10_000]
const reminderEvery = 30_000

export interface WaitRequest extends SourceRequest {
  /** In milliseconds. */
  readonly wait: number
  /** What the sources must give between them. A tag glob has no other way to say that it is complete. */
  readonly required?: readonly Platform[]
}

export interface WaitResult {
  /** Set if the time ran out, in milliseconds. */
  readonly gaveUpAfter?: number
}

/** Ends once the registries have every source, or the time is up. Anything but an absent source fails at once. */
export async function waitForSources(request: WaitRequest, context: RunContext): Promise<WaitResult> {
  const { log, signal } = context
  const start = performance.now()
  let said = { text: '', at: 0 }
  for (let pause = firstPause; ; pause = Math.min(longestPause, pause * 1.5)) {
    const awaited: string[] = []
    const { sources } = await resolveSources(
      {
        ...request,
        onUnreadable: request.onUnreadable && (() => {}),
        onAwaited: ({ message }) => awaited.push(message),
      },
      context,
    )
    if (awaited.length === 0) awaited.push(...(await unmatchedPlatforms(sources, request)))
    // A source that is there already may be rebuilt before the others arrive.
    context.stores.forgetTags()
    const elapsed = performance.now() - start
    if (awaited.length === 0) {
      if (said.text) log.info(`Every source is there, after ${formatDuration(elapsed)}.`)
      return {}
    }
    const text = awaited.sort().join('\n')
    if (text !== said.text || elapsed - said.at >= reminderEvery) {
      log.info(`Waiting, ${formatDuration(elapsed)} of ${formatDuration(request.wait)} so far. ${text}`)
      said = { text, at: elapsed }
    }
    await sleep(Math.max(0, Math.min(pause, request.wait - elapsed)), signal)
    if (elapsed + pause >= request.wait) {
      log.info(`After waiting ${formatDuration(request.wait)}, looking for the last time.`)
      return { gaveUpAfter: request.wait }
    }
  }
}

async function unmatchedPlatforms(sources: readonly Source[], { required = [] }: WaitRequest): Promise<string[]> {
  if (!sources.some(({ line }) => line && parseLocation(line.location).kind === 'tag-glob')) return []
  const present = (await flattenAll(sources)).flatMap(({ entries }) => platformsIn(entries))
  return required
    .filter((wanted) => !present.some((platform) => matchesPlatform(wanted, platform)))
    .map((platform) => `No matching tag has ${formatPlatform(platform)}.`)
}

/** For `catch` on the read after a wait: the failure says how long was waited, if the time ran out. */
export function failAfterWait({ gaveUpAfter }: WaitResult): (error: unknown) => never {
  return (error) => {
    throw gaveUpAfter ? withPrefix(`After waiting ${formatDuration(gaveUpAfter)}`, error) : error
  }
}
