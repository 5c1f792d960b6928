import pLimit, { type LimitFunction } from 'p-limit'
import { messageOf } from '../base/errors.ts'
import { inBackground, remember, sleep } from '../base/tasks.ts'
import { titleOf } from '../graph/source.ts'
import type { RunContext, Stores } from '../stores/stores.ts'
import { Container } from './container.ts'
import { type Engine, findEngine } from './engine.ts'
import { EngineImages } from './engine-images.ts'
import type { Run, RunRequest, StartableImage } from './run.ts'
import { runArguments, withoutSecrets } from './run-arguments.ts'
import { blamesImage, lacksCommand } from './signs.ts'
import { type Survival, type WatchPlan, watch } from './watch.ts'

/** Starts an image, or returns what the same start has shown before. */
export type Start = (request: RunRequest, plan: WatchPlan) => Promise<Run>

const runners = new WeakMap<Stores, Promise<Runner>>()

/** One for the whole run, so that a `group` shares the cores, and a `join` starts no image twice. */
export function runnerOf(context: RunContext): Promise<Runner> {
  return remember(runners, context.stores, async () => new Runner(await findEngine(context), context))
}

export class Runner {
  readonly engine: Engine
  readonly #context: RunContext
  readonly #images: EngineImages
  readonly #containers = new Set<Container>()
  readonly #runs = new Map<string, Promise<Run>>()
  readonly #containerLimit: LimitFunction
  readonly #indexLimit: LimitFunction

  constructor(engine: Engine, context: RunContext) {
    this.engine = engine
    this.#context = context
    this.#images = new EngineImages(engine, context)
    this.#containerLimit = pLimit(Math.max(1, engine.cores))
    this.#indexLimit = pLimit(Math.max(1, engine.cores))
    context.defer(async () => {
      await Promise.all([...this.#containers].map((container) => this.#remove(container)))
      await this.#images.removeAll()
    })
  }

  /** Runs the test of one index. Its images stay in the engine for that long, and only a few indexes do at a time. */
  test<T>(log: RunContext['log'], task: (start: Start) => Promise<T>): Promise<T> {
    const names = new Map<StartableImage, Promise<string>>()
    const nameOf = (image: StartableImage): Promise<string> =>
      remember(names, image, () =>
        this.#images.acquire(image.manifest, image.entry.source.store, titleOf(image.entry), log),
      )
    const start: Start = (request, plan) => {
      const key = JSON.stringify([request.image.entry.descriptor.digest, request.command, request.cpu, plan])
      const run = async (): Promise<Run> => {
        const name = await nameOf(request.image)
        return this.#containerLimit(() => this.#run(request, name, plan))
      }
      return remember(this.#runs, key, run).then((shown) => ({ ...shown, ...request }))
    }
    const release = (): Promise<unknown> =>
      Promise.all([...names.keys()].map(({ manifest }) => this.#images.release(manifest)))
    return this.#indexLimit(() => task(start).finally(release))
  }

  async #run(request: RunRequest, imageName: string, plan: WatchPlan): Promise<Run> {
    const { signal } = this.#context
    signal.throwIfAborted()
    const container = new Container(this.engine)
    const over = new AbortController()
    this.#containers.add(container)
    try {
      const { ended } = await container.start(runArguments(request, imageName), request.image.config, signal)
      const start = performance.now()
      const watched = inBackground(watch(container, plan, AbortSignal.any([signal, over.signal])))
      const survival = await Promise.race([watched, ended.then(() => undefined)])
      const duration = performance.now() - start
      const state = await container.state()
      // It may have ended in the last moment, and its output may still be on the way.
      if (state.hasStarted && !state.isRunning) await Promise.race([ended, inBackground(sleep(10_000, over.signal))])
      signal.throwIfAborted()
      const output = container.output.finish()
      if (!state.hasStarted && !blamesImage(output) && !lacksCommand(output))
        throw this.engine.command.failure(
          `start ${titleOf(request.image.entry)}`,
          withoutSecrets(output.all, request.command),
        )
      const { fault, emulatedSignal } = container.output
      const exitCode = state.isRunning ? undefined : state.exitCode
      return { ...request, ending: endingOf(state, survival), exitCode, duration, output, fault, emulatedSignal }
    } finally {
      over.abort()
      await this.#remove(container)
    }
  }

  async #remove(container: Container): Promise<void> {
    await container.remove().catch((error: unknown) => this.#context.log.warning(messageOf(error)))
    this.#containers.delete(container)
  }
}

function endingOf(state: Awaited<ReturnType<Container['state']>>, survival: Survival | undefined): Run['ending'] {
  if (!state.hasStarted) return 'refused'
  if (state.isOutOfMemory && (state.isRunning || state.exitCode !== 0)) return 'out of memory'
  // Without `survival`, the connection to a container that still runs was lost, and nothing is known of it.
  return state.isRunning ? (survival ?? 'busy') : 'exited'
}
