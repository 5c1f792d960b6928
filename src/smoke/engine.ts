import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { pipeline } from 'node:stream/promises'
import * as v from 'valibot'
import type { Bytes } from '../base/bytes.ts'
import { messageOf, StitchError, systemCode } from '../base/errors.ts'
import { tryParseJson } from '../base/json.ts'
import { type Environment, type Runtime, withoutInputs } from '../base/runtime.ts'
import { itemize, shorten } from '../base/text.ts'
import { normalizePlatform, type Platform } from '../oci/platform.ts'

/** What a call of the engine's command line has given. */
export interface Reply {
  readonly succeeded: boolean
  readonly stdout: string
  readonly stderr: string
}

export interface CallOptions {
  readonly stdin?: Bytes
  /** In milliseconds. */
  readonly timeout?: number
  readonly signal?: AbortSignal
}

const dockerInfo = v.object({ OSType: v.pipe(v.string(), v.nonEmpty()), Architecture: v.string(), NCPU: v.number() })
const podmanInfo = v.object({ host: v.object({ os: v.string(), arch: v.string(), cpus: v.number() }) })

/** Docker passes these from its own settings into every container, and Podman from the environment. */
export const proxyVariables = ['HTTP_PROXY', 'HTTPS_PROXY', 'FTP_PROXY', 'NO_PROXY', 'ALL_PROXY'].flatMap((name) => [
  name,
  name.toLowerCase(),
])

const usualTimeout = 5 * 60_000
const longestReply = 1024 * 1024

/** The command line of Docker or Podman. */
export class EngineCommand {
  readonly program: string
  readonly #env: Environment

  constructor(program: string, env: Environment) {
    this.program = program
    this.#env = Object.fromEntries(
      Object.entries(withoutInputs(env)).filter(([name]) => !proxyVariables.includes(name)),
    )
  }

  spawn(args: readonly string[]): ChildProcessWithoutNullStreams {
    const child = spawn(this.program, args, { env: this.#env })
    child.stdin.on('error', () => {})
    return child
  }

  /** Fails only if the program cannot be started, or `stdin` cannot be read. */
  async call(args: readonly string[], { stdin, timeout = usualTimeout, signal }: CallOptions = {}): Promise<Reply> {
    const child = this.spawn(args)
    const texts = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr'] as const)
      child[name].setEncoding('utf8').on('data', (text: string) => {
        texts[name] = (texts[name] + text).slice(0, longestReply)
      })
    const stop = (): unknown => child.kill('SIGKILL')
    const timer = Number.isFinite(timeout) ? setTimeout(stop, timeout) : undefined
    signal?.addEventListener('abort', stop)
    const fed = pipeline(stdin ?? [], child.stdin).catch((error: unknown) => error)
    try {
      const code = await new Promise((resolve, reject) => child.on('error', reject).on('close', resolve))
      const failure = await fed
      // Other failures mean that the engine has stopped reading, and it says why itself.
      if (failure instanceof StitchError) throw failure
      return {
        succeeded: code === 0,
        stdout: texts.stdout,
        stderr: code === null ? 'It did not answer in time.' : texts.stderr,
      }
    } finally {
      clearTimeout(timer)
      signal?.removeEventListener('abort', stop)
    }
  }

  /** Returns standard output. `purpose` completes "Docker could not …". */
  async require(args: readonly string[], purpose: string, options?: CallOptions): Promise<string> {
    const { succeeded, stdout, stderr } = await this.call(args, options)
    if (succeeded) return stdout
    options?.signal?.throwIfAborted()
    throw this.failure(purpose, stderr)
  }

  failure(purpose: string, said: string): StitchError {
    return new StitchError('unavailable', `${this.program} could not ${purpose}:${itemize(linesOf(said), 10)}`, {
      remedy: `Check that \`${this.program} run\` works in this job, and that the disk has room for the image.`,
    })
  }
}

export interface Engine {
  readonly command: EngineCommand
  /** Podman may also be installed under the name docker. */
  readonly isPodman: boolean
  /** Of the machine that runs the containers, which need not be this one. */
  readonly platform: Platform
  readonly cores: number
}

function linesOf(text: string): string[] {
  return text
    .split(/\r?\n/)
    .filter((line) => line.trim())
    .map((line) => shorten(line, 500))
}

/** Docker, or else Podman. */
export async function findEngine({ env, signal }: Runtime): Promise<Engine> {
  const reasons: string[] = []
  for (const program of ['docker', 'podman']) {
    const command = new EngineCommand(program, env)
    const reply = await command
      .call(['info', '--format', '{{json .}}'], { timeout: 60_000, signal })
      .catch((error: unknown) => ({
        stdout: '',
        stderr: systemCode(error) === 'ENOENT' ? 'It is not installed.' : messageOf(error),
      }))
    signal.throwIfAborted()
    const info = tryParseJson(reply.stdout)
    if (v.is(dockerInfo, info))
      return {
        command,
        isPodman: false,
        platform: normalizePlatform({ os: info.OSType, architecture: info.Architecture }),
        cores: info.NCPU,
      }
    if (v.is(podmanInfo, info))
      return {
        command,
        isPodman: true,
        platform: normalizePlatform({ os: info.host.os, architecture: info.host.arch }),
        cores: info.host.cpus,
      }
    const ofDaemon = v.is(v.object({ ServerErrors: v.array(v.string()) }), info) ? info.ServerErrors : []
    reasons.push(
      `${program}: ${linesOf([...ofDaemon, reply.stderr].join('\n'))[0] ?? 'It gave no answer that could be read.'}`,
    )
  }
  throw new StitchError(
    'not-found',
    `A smoke test needs Docker or Podman, and neither works here:${itemize(reasons)}`,
    {
      remedy:
        "Use a Linux runner that has one, as GitHub's Ubuntu runners do. Or leave out `smoke-test` and `smoke-commands`: the other checks need no engine.",
    },
  )
}
