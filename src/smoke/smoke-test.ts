import { StitchError } from '../base/errors.ts'
import { titleOf } from '../graph/source.ts'
import { formatPlatform, normalizePlatform, type Platform } from '../oci/platform.ts'
import type { RunContext } from '../stores/stores.ts'
import { type Cpu, cpuFor, newestCpu } from './cpus.ts'
import { describeEnding, describeWork } from './describe.ts'
import { hasExitedWell, type Run, type RunRequest, type StartableImage } from './run.ts'
import { runnerOf, type Start } from './runner.ts'
import { type SmokeCommand, type SmokeSettings, timeLimitOf } from './settings.ts'
import { lacksCpuModel } from './signs.ts'
import { isWitness, meetsIllegalInstruction, type Seen, seenIn, verdicts } from './verdict.ts'
import { healthCheckOf, type WatchPlan } from './watch.ts'

export interface SmokeRequest {
  readonly images: readonly StartableImage[]
  readonly settings: SmokeSettings
  /** The same platform of the last release, if there is one that differs. */
  lastReleaseOf(image: StartableImage): Promise<StartableImage | undefined>
  /** Whether the rules that read its layers have found a program for another CPU, or one that cannot be executed. */
  isKnownBroken(image: StartableImage): boolean
}

export interface JudgedRun {
  readonly run: Run
  readonly seen: Seen
  /** A run that has started well, and so shows that this one should have. */
  readonly witness?: Run | undefined
}

export interface SmokeResult {
  readonly runs: readonly JudgedRun[]
  /** The images of platforms that this engine cannot start. */
  readonly unsupported: readonly StartableImage[]
  /** Why some images could not be started, such as a missing emulator. */
  readonly failures: readonly unknown[]
}

/** Starts each image as it is and with each command, and then whatever else is needed to tell what that shows. */
export async function smokeTest(request: SmokeRequest, context: RunContext): Promise<SmokeResult> {
  if (!request.images.some(({ platform }) => platform.os === 'linux'))
    return { runs: [], unsupported: request.images, failures: [] }
  const runner = await runnerOf(context)
  return runner.test(context.log, (start) => new IndexTest(request, start, runner.engine.platform, context).run())
}

class IndexTest {
  readonly #request: SmokeRequest
  readonly #start: Start
  readonly #host: Platform
  readonly #context: RunContext

  constructor(request: SmokeRequest, start: Start, host: Platform, context: RunContext) {
    this.#request = request
    this.#start = start
    this.#host = host
    this.#context = context
  }

  async run(): Promise<SmokeResult> {
    const { images, settings } = this.#request
    const commands: (SmokeCommand | undefined)[] = [
      ...(settings.smokeTest ? [undefined] : []),
      ...settings.smokeCommands,
    ]
    const requests = images.flatMap((image) => {
      const cpu = cpuFor(image.platform, this.#host)
      return cpu ? commands.map((command) => ({ image, command, cpu })) : []
    })
    const failures = new Map<StartableImage, unknown>()
    const noteFailure =
      (image: StartableImage) =>
      (error: unknown): [] => {
        failures.set(image, error)
        return []
      }
    const first = (
      await Promise.all(requests.map((each) => this.#firstRuns(each).catch(noteFailure(each.image))))
    ).flat()
    const judged = await Promise.all(
      first.map((each) => this.#withWitness(each, first).catch(noteFailure(each.run.image))),
    )
    return {
      runs: judged.flat(),
      unsupported: images.filter((image) => !cpuFor(image.platform, this.#host)),
      failures: [...failures.values()],
    }
  }

  /** An image that needs a newer CPU has two: on the oldest CPU and on the newest. */
  async #firstRuns(request: RunRequest): Promise<JudgedRun[]> {
    const run = await this.#runOnce(request)
    if (this.#lacksEmulator(run)) throw missingEmulator(run)
    if (!run.cpu.model || !meetsIllegalInstruction(run)) return [{ run, seen: seenIn(run) }]
    const onNewest = await this.#runOnce({ ...request, cpu: newestCpu })
    const judged = { run: onNewest, seen: seenIn(onNewest) }
    return meetsIllegalInstruction(onNewest) ? [judged] : [{ run, seen: 'needs a newer CPU' }, judged]
  }

  async #runOnce(request: RunRequest, plan = this.#planFor(request)): Promise<Run> {
    const run = await this.#start(request, plan)
    if (request.cpu.model && lacksCpuModel(run.output)) {
      const cpu: Cpu = { isEmulated: true, description: 'on an emulated CPU' }
      return this.#runOnce({ ...request, cpu }, plan)
    }
    const { entry } = run.image
    const title = this.#request.images.includes(run.image)
      ? titleOf(entry)
      : `${titleOf(entry)} of ${entry.source.label}`
    this.#context.log.info(`${title}: started ${describeWork(run)} ${run.cpu.description}. It ${describeEnding(run)}.`)
    return run
  }

  #planFor({ image, command, cpu }: RunRequest): WatchPlan {
    const { settings } = this.#request
    return {
      time: command ? undefined : settings.smokeTime,
      limit: timeLimitOf(settings),
      waitsWhileBusy: cpu.isEmulated,
      healthCheck: command ? undefined : healthCheckOf(image.config),
    }
  }

  /** A handler that is registered without the flag F looks for its emulator inside the container, and finds no file. */
  #lacksEmulator({ cpu, exitCode, output, image }: Run): boolean {
    const refusal =
      /^(exec \S+|standard_init_linux\S* exec user process caused|\{"msg":"exec container process.*): (exec format error|no such file or directory)/i
    return cpu.isEmulated && exitCode !== 0 && refusal.test(output.all) && !this.#request.isKnownBroken(image)
  }

  async #withWitness(judged: JudgedRun, all: readonly JudgedRun[]): Promise<JudgedRun> {
    const { run, seen } = judged
    const kinds = (seen !== 'sound' && verdicts[seen].witnesses) || []
    const others = all.filter((other) => other.run.image !== run.image && !other.run.command).map((other) => other.run)
    for (const other of kinds.includes('platform') ? others.filter(isWitness) : []) {
      const confirmed = hasExitedWell(other) ? other : await this.#outlast(other, run)
      if (testifies(confirmed, seen)) return { ...judged, witness: confirmed }
    }
    const released = kinds.includes('release') ? await this.#startLastRelease(run) : undefined
    return released && testifies(released, seen) ? { ...judged, witness: released } : judged
  }

  /** A witness that is only slower would fail too, a little later. So it is watched for well over the time that the other took. */
  #outlast(request: RunRequest, failed: Run): Promise<Run> {
    const { smokeTime } = this.#request.settings
    const time = smokeTime * (1 + Math.ceil((2 * failed.duration) / smokeTime))
    const { image, cpu } = request
    const plan = this.#planFor(request)
    return this.#runOnce(
      { image, cpu, command: undefined },
      { ...plan, time: Math.min(time, plan.limit), waitsWhileBusy: true, healthCheck: undefined },
    )
  }

  /** A release that cannot be read or loaded any more shows nothing. */
  async #startLastRelease(failed: Run): Promise<Run | undefined> {
    const { log, signal } = this.#context
    try {
      const image = await this.#request.lastReleaseOf(failed.image)
      return image && (await this.#outlast({ ...failed, image }, failed))
    } catch (error) {
      signal.throwIfAborted()
      if (!(error instanceof StitchError)) throw error
      log.warning(
        `The last release of ${titleOf(failed.image.entry)} could not be started for comparison. ${error.message}`,
      )
      return undefined
    }
  }
}

function testifies(witness: Run, seen: Seen): boolean {
  // For a crash it is enough that the other one gets to its own end.
  if (seen === 'emulated crash') return isWitness(witness) || seenIn(witness) === 'failure'
  return isWitness(witness) && (seen !== 'fault while up' || witness.fault === undefined)
}

function missingEmulator({ image: { platform } }: Run): StitchError {
  const { architecture } = normalizePlatform(platform)
  return new StitchError(
    'not-found',
    `${formatPlatform(platform)} cannot be started, because this machine has no emulator for ${architecture}.`,
    {
      remedy:
        'Add docker/setup-qemu-action before this step. Elsewhere, install qemu-user-static, or run `docker run --privileged --rm tonistiigi/binfmt --install all`.',
    },
  )
}
