// act opens a socket to a public address whenever it starts, so it runs only where there is nothing but loopback.
import { runProcess } from '../process.js'
import { exec, tool } from '../tools.js'

/** Throws unless loopback is this process's only network interface, counting those that are down. */
export async function requireLoopbackOnly() {
  const others = JSON.parse((await exec('ip', ['-json', 'link'])).stdout).filter(
    (link) => link.link_type !== 'loopback',
  )
  if (others.length > 0)
    throw new Error(`act may only start in a loopback-only network namespace, not beside ${others[0].ifname}.`)
}

/** Commands that run their further arguments in a new namespace: as root, in a user namespace, or through sudo. */
function entrances() {
  const enter = ['--net', 'sh', '-c', '"$0" link set lo up && exec "$@"', tool('ip')]
  const asUser = ['setpriv', `--reuid=${process.getuid()}`, `--regid=${process.getgid()}`, '--init-groups']
  return [
    ['unshare', ...enter],
    ['unshare', '--user', '--map-root-user', ...enter],
    ['sudo', '--non-interactive', 'unshare', ...enter, ...asUser],
  ]
}

async function findEntrance() {
  const refusals = []
  for (const [program, ...args] of entrances()) {
    const { code, stderr } = await runProcess(program, [...args, 'true']).catch((error) => ({ stderr: error.message }))
    if (code === 0) return [program, ...args]
    refusals.push(`${program} ${args[0]}: ${stderr.trim()}`)
  }
  const remedy = 'Run as root, allow user namespaces, or allow sudo without a password.'
  throw new Error(`No network namespace could be made for act. ${remedy}\n${refusals.join('\n')}`)
}

/** Runs Node in a new network namespace whose loopback is up. Returns what `runProcess` does. */
export async function nodeInNamespace(args, { path = [], timeout } = {}) {
  const [program, ...entrance] = await findEntrance()
  // sudo resets the environment.
  const variables = [`PATH=${[...path, process.env.PATH].join(':')}`, `TMPDIR=${process.env.TMPDIR ?? '/tmp'}`]
  return runProcess(program, [...entrance, 'env', ...variables, process.execPath, ...args], { timeout })
}
