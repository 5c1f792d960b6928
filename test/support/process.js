import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { accessEnv } from './access.js'
import { tempDir } from './temp.js'

const INHERITED = ['PATH', 'PATHEXT', 'SystemRoot', 'ComSpec', 'TEMP', 'TMP', 'TMPDIR', 'NODE_V8_COVERAGE']

/**
 * Runs a program without a shell, in a clean environment with an empty home; an undefined value in `env` unsets.
 * `under` is a command that starts the program, such as `['time', '-v']`.
 * Returns `{code, signal, stdout, stderr}`, and rejects if the program outlasts `timeout` milliseconds.
 */
export async function runProcess(program, args, options = {}) {
  const { env, cwd, registries, stdin, onStart, under = [], timeout = 180_000, encoding = 'utf8' } = options
  const home = tempDir()
  const inherited = Object.fromEntries(INHERITED.map((name) => [name, process.env[name]]))
  const [command, ...rest] = [...under, program, ...args]
  const child = spawn(command, rest, {
    cwd: cwd ?? tempDir(),
    env: { ...inherited, HOME: home, USERPROFILE: home, ...(registries && accessEnv(registries)), ...env },
  })
  const [out, err] = [[], []]
  child.stdout.on('data', (chunk) => out.push(chunk))
  child.stderr.on('data', (chunk) => err.push(chunk))
  // A program may exit without reading its input.
  child.stdin.on('error', () => {}).end(stdin)
  let hung = false
  const timer = setTimeout(() => {
    hung = true
    child.kill('SIGKILL')
    for (const stream of [child.stdout, child.stderr]) stream.destroy()
  }, timeout)
  try {
    const [[code, signal]] = await Promise.all([once(child, 'close'), onStart?.(child)])
    const [stdout, stderr] = [Buffer.concat(out), Buffer.concat(err).toString()]
    if (hung) throw new Error(`${program} ${args.join(' ')} was killed after ${timeout} ms:\n${stdout}\n${stderr}`)
    return { code, signal, stdout: encoding === 'buffer' ? stdout : stdout.toString(encoding), stderr }
  } finally {
    clearTimeout(timer)
    child.kill('SIGKILL')
  }
}
