// Leaves the tests' registry running in the background, with build:amd64 and build:arm64, and sets the step output `host`.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const mostIdle = 120_000

if (process.send) {
  const { image } = await import('../test/support/images.js')
  const registry = await (await import('../test/support/registry/index.js')).startRegistry()
  for (const arch of ['amd64', 'arm64']) registry.seed('build', image(`linux/${arch}`), arch)
  const idle = setTimeout(() => process.exit(), mostIdle)
  registry.intercept(() => void idle.refresh())
  process.send(registry.host)
} else {
  // A step ends only once nothing holds its output open.
  const server = fork(fileURLToPath(import.meta.url), { detached: true, stdio: 'ignore' })
  const failure = once(server, 'exit').then(() =>
    Promise.reject(new Error('The registry did not start. Run "npm ci".')),
  )
  const [host] = await Promise.race([once(server, 'message'), failure])
  server.disconnect()
  server.unref()
  console.log(`The registry is at ${host}.`)
  if (process.env.GITHUB_OUTPUT) appendFileSync(process.env.GITHUB_OUTPUT, `host=${host}\n`)
}
