import type { ChildProcess } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import * as v from 'valibot'
import { StitchError } from '../base/errors.ts'
import { tryParseJson } from '../base/json.ts'
import { once, sleep } from '../base/tasks.ts'
import type { ImageConfig } from '../oci/config.ts'
import { variableOf } from '../oci/environment.ts'
import { type Engine, proxyVariables } from './engine.ts'
import { memoryLimit, processLimit } from './limits.ts'
import { OutputWatcher } from './output.ts'

const stateSchema = v.object({
  Running: v.boolean(),
  ExitCode: v.number(),
  OOMKilled: v.boolean(),
  StartedAt: v.string(),
})

/** Below this share of one core, a container counts as idle. */
const idlePercent = 5

const sandbox = [
  ...[
    '--network',
    'none',
    '--memory',
    `${memoryLimit}g`,
    '--memory-swap',
    `${memoryLimit}g`,
    '--pids-limit',
    String(processLimit),
  ],
  // With a core dump allowed, qemu would write one in place of its message.
  ...['--ulimit', 'core=0', '--log-driver', 'none', '--no-healthcheck', '--pull', 'never'],
]

/** Podman asks for limits of its own, which a job that is itself in a container may not grant. */
async function limitsOfJob(): Promise<string[]> {
  const table = await readFile('/proc/self/limits', 'utf8').catch(() => '')
  const limit = (name: string, row: RegExp, most: number): string[] => {
    const [, hard] = row.exec(table) ?? []
    return hard ? ['--ulimit', `${name}=${Math.min(Number(hard), most)}`] : []
  }
  // Podman lowers its own limit on processes to the kernel's pid_max, which is 32,768 or more.
  return [
    ...limit('nofile', /^Max open files +\S+ +(\d+)/m, 2 ** 20),
    ...limit('nproc', /^Max processes +\S+ +(\d+)/m, 2 ** 15),
  ]
}

/** One container. It has no network, no mount and none of the job's variables. */
export class Container {
  readonly output = new OutputWatcher()
  /** What the engine has said when it could not make the container. */
  #refusal: string | undefined
  readonly #engine: Engine
  readonly #name = `oci-stitch-smoke-test-${randomUUID()}`
  #creation: Promise<unknown> = Promise.resolve()
  #attachment: ChildProcess | undefined

  constructor(engine: Engine) {
    this.#engine = engine
  }

  /** `runArguments` are what follows `docker run`. `ended` resolves when the container has ended and all its output is read. */
  async start(
    runArguments: readonly string[],
    config: ImageConfig,
    signal: AbortSignal,
  ): Promise<{ ended: Promise<void> }> {
    const { command, isPodman } = this.#engine
    // A name alone unsets the variable, because the engine's own environment lacks it.
    const proxies = proxyVariables.flatMap((name) => ['--env', [name, variableOf(config, name) ?? []].flat().join('=')])
    const isolation = isPodman
      ? ['--http-proxy=false', '--env-host=false', '--systemd=false', ...(await limitsOfJob())]
      : proxies
    signal.throwIfAborted()
    const creation = command.call(['create', '--name', this.#name, ...sandbox, ...isolation, ...runArguments])
    this.#creation = creation.catch(() => {})
    const { succeeded, stderr } = await creation
    signal.throwIfAborted()
    if (!succeeded) {
      this.#refusal = stderr
      this.output.add('stderr', stderr)
      return { ended: Promise.resolve() }
    }
    const child = command.spawn(['start', '--attach', this.#name])
    this.#attachment = child
    child.stdin.end()
    for (const stream of ['stdout', 'stderr'] as const)
      child[stream].setEncoding('utf8').on('data', (text: string) => this.output.add(stream, text))
    return { ended: new Promise((resolve) => child.on('error', () => resolve()).on('close', () => resolve())) }
  }

  /** `hasStarted` is false where the engine or its runtime has refused the container. */
  async state(): Promise<{ hasStarted: boolean; isRunning: boolean; exitCode: number; isOutOfMemory: boolean }> {
    if (this.#refusal !== undefined) return { hasStarted: false, isRunning: false, exitCode: 125, isOutOfMemory: false }
    const { command } = this.#engine
    const state = tryParseJson(
      await command.require(
        ['container', 'inspect', '--format', '{{json .State}}', this.#name],
        'tell how a container has ended',
      ),
    )
    if (!v.is(stateSchema, state))
      throw new StitchError('invalid', `${command.program} describes a container in a form that cannot be read.`, {
        remedy: 'Use Docker 20.10 or Podman 4, or a later version.',
      })
    return {
      hasStarted: !state.StartedAt.startsWith('0001'),
      isRunning: state.Running,
      exitCode: state.ExitCode,
      isOutOfMemory: state.OOMKilled,
    }
  }

  async passes(healthCheck: readonly string[], timeout: number, signal: AbortSignal): Promise<boolean> {
    return (await this.#engine.command.call(['exec', this.#name, ...healthCheck], { timeout, signal })).succeeded
  }

  /** Measures for one to two seconds. Where the engine cannot measure, as without cgroups, the container counts as idle. */
  async isBusy(signal: AbortSignal): Promise<boolean> {
    const { command, isPodman } = this.#engine
    const read = async (format: string): Promise<number> =>
      Number.parseFloat(
        (await command.call(['stats', '--no-stream', '--format', format, this.#name], { timeout: 20_000, signal }))
          .stdout,
      )
    if (!isPodman) return (await read('{{.CPUPerc}}')) >= idlePercent
    // Podman's own percentage is an average since the start.
    const [before, start] = [await read('{{.CPUNano}}'), performance.now()]
    await sleep(1000, signal)
    const nanoseconds = (await read('{{.CPUNano}}')) - before
    return nanoseconds / 1e4 / (performance.now() - start) >= idlePercent
  }

  /** With the volumes that its image declares. */
  readonly remove = once(async (): Promise<void> => {
    const { command, isPodman } = this.#engine
    await this.#creation
    if (this.#refusal !== undefined) return
    await command
      .require(
        ['rm', '--force', '--volumes', ...(isPodman ? ['--time', '0'] : []), this.#name],
        `remove the container ${this.#name}`,
      )
      .finally(() => this.#attachment?.kill('SIGKILL'))
  })
}
