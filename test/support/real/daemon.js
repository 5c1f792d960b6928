import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync, readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { listen } from '../listen.js'
import { tempDir, tempFile } from '../temp.js'

const START_LIMIT = 60_000

async function accepts(port) {
  const socket = connect(port, '127.0.0.1')
  try {
    await once(socket, 'connect')
    return true
  } catch {
    return false
  } finally {
    socket.destroy()
  }
}

/** Starts a server program with `argsFor(port)`, and waits until it listens. Returns `{port, output(), stop()}`. */
export async function startDaemon(program, argsFor, triesLeft = 3) {
  const { port, close } = await listen(() => {})
  const args = argsFor(port)
  const logFile = tempFile('server.log')
  const log = openSync(logFile, 'a')
  const env = { HOME: tempDir(), OTEL_TRACES_EXPORTER: 'none', OTEL_SDK_DISABLED: 'true' }
  await close()
  const child = spawn(program, args, { env, stdio: ['ignore', log, log] })
  closeSync(log)
  const exited = once(child, 'exit')
  const kill = () => child.kill('SIGKILL')
  process.once('exit', kill)
  const output = () => readFileSync(logFile, 'utf8')
  const stop = async () => {
    process.off('exit', kill)
    kill()
    await exited
  }

  const deadline = Date.now() + START_LIMIT
  while (!(await accepts(port))) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop()
      // The port is free between its choice and the program's start, so another socket may take it.
      if (triesLeft > 1 && /address already in use/i.test(output())) return startDaemon(program, argsFor, triesLeft - 1)
      throw new Error(`${program} did not start:\n${output()}`)
    }
    await sleep(25)
  }
  return { port, output, stop }
}
