// Real containerd, Docker and Podman, each with folders and sockets of its own, and no network for containers.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, mkdtempSync, openSync, readFileSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { tool } from '../tools.js'
import { asRoot, execAsRoot, PATH } from './root.js'

const START_LIMIT = 60_000

async function run(folder, program, ...args) {
  const { stdout } = await execAsRoot([tool(program), ...args], { env: { PATH, HOME: folder }, timeout: 120_000 })
  return stdout
}

/** Returns what stops it. `isUp` rejects until it answers. */
async function serve(folder, program, args, isUp, under = []) {
  const logFile = join(folder, `${program}.log`)
  const log = openSync(logFile, 'a')
  // sudo does not pass on a signal from its own process group, so the daemon is stopped by its own ID.
  const pidFile = join(folder, `${program}.pid`)
  const [command, ...rest] = asRoot('sh', '-c', 'echo $$ >"$0"; exec "$@"', pidFile, ...under, tool(program), ...args)
  const child = spawn(command, rest, { env: { PATH, HOME: folder }, stdio: ['ignore', log, log] })
  closeSync(log)
  const exited = once(child, 'exit')
  const stop = async () => {
    if (child.exitCode === null) await execAsRoot(['sh', '-c', 'kill "$(cat "$0")"', pidFile])
    await exited
  }
  for (
    const deadline = Date.now() + START_LIMIT;
    !(await isUp().then(
      () => true,
      () => false,
    ));
    await sleep(100)
  ) {
    if (child.exitCode === null && Date.now() < deadline) continue
    await stop()
    throw new Error(`${program} did not start:\n${readFileSync(logFile, 'utf8')}`)
  }
  return stop
}

/** `under` is a command that starts the daemon, and `data` the folder for what it stores. */
export async function startContainerd(folder, { under, data = folder } = {}) {
  const [socket, config] = [join(folder, 'containerd.sock'), join(folder, 'containerd.toml')]
  const settings = [
    'version = 2',
    `root = "${data}/containerd-root"`,
    `state = "${data}/containerd-state"`,
    'disabled_plugins = ["io.containerd.grpc.v1.cri", "io.containerd.internal.v1.opt"]',
    `grpc.address = "${socket}"`,
    // From version 2 on, ctr pulls and imports through this service, which unpacks only for the snapshotters named here.
    '[[plugins."io.containerd.transfer.v1.local".unpack_config]]',
    `platform = "linux/${process.arch === 'x64' ? 'amd64' : process.arch}"`,
    'snapshotter = "native"',
  ]
  writeFileSync(config, `${settings.join('\n')}\n`)
  const ctr = (...args) => run(folder, 'ctr', '-a', socket, ...args)
  const snapshotter = ['--snapshotter', 'native']
  const stop = await serve(folder, 'containerd', ['-c', config], () => ctr('--connect-timeout', '1s', 'version'), under)
  let runs = 0
  return {
    socket,
    stop,
    load: (path) => ctr('images', 'import', ...snapshotter, path),
    pull: (reference) => ctr('images', 'pull', '--plain-http', ...snapshotter, reference),
    run: (reference) => ctr('run', '--rm', ...snapshotter, reference, `test-${process.pid}-${runs++}`),
  }
}

export async function startDocker(folder, containerd, { under, data = folder, driver = 'vfs' } = {}) {
  const [socket, config] = [`unix://${folder}/docker.sock`, join(folder, 'daemon.json')]
  // Docker 20 would write this key into /etc. Later ones have none, and refuse the setting.
  const hasKey = /version 20\./.test(await run(folder, 'dockerd', '--version'))
  writeFileSync(config, JSON.stringify(hasKey ? { 'deprecated-key-path': join(folder, 'key.json') } : {}))
  const docker = (...args) => run(folder, 'docker', '-H', socket, ...args)
  const flags = [
    ...[
      '--iptables=false',
      '--ip6tables=false',
      '--ip-forward=false',
      '--ip-masq=false',
      '--bridge=none',
      `--storage-driver=${driver}`,
    ],
    // The smoke test calls `docker` without sudo.
    `--group=${process.getgid()}`,
    ...['--data-root', join(data, 'docker-data'), '--exec-root', join(data, 'docker-exec')],
    ...[
      '--pidfile',
      join(folder, 'docker.pid'),
      '--config-file',
      config,
      '-H',
      socket,
      '--containerd',
      containerd.socket,
    ],
  ]
  return {
    socket,
    stop: await serve(folder, 'dockerd', flags, () => docker('version'), under),
    load: (path) => docker('load', '-i', path),
    pull: (reference) => docker('pull', reference),
    run: (reference) => docker('run', '--rm', '--pull', 'never', '--network', 'none', reference),
  }
}

export function podmanFlags(folder, driver = 'vfs') {
  return [
    ...['--runtime', 'runc', '--storage-driver', driver, '--cgroup-manager', 'cgroupfs', '--events-backend', 'none'],
    ...['root', 'runroot', 'tmpdir'].flatMap((name) => [`--${name}`, join(folder, `podman-${name}`)]),
  ]
}

function openPodman(folder) {
  const podman = (...args) => run(folder, 'podman', ...podmanFlags(folder), ...args)
  const limits = ['--ulimit', 'nofile=1024:1024', '--ulimit', 'nproc=1024:1024']
  return {
    load: (path) => podman('load', '-i', path),
    pull: (reference) => podman('pull', '--tls-verify=false', reference),
    run: (reference) => podman('run', '--rm', '--pull', 'never', '--network', 'none', ...limits, reference),
  }
}

/** Each of `runtimes` has `load(path)`, `pull(reference)` and `run(reference)`, which gives what was printed. Needs root or sudo. */
export async function startRuntimes() {
  // The path of a socket may have only about a hundred characters.
  const folder = mkdtempSync(join(tmpdir(), 'rt-'))
  const containerd = await startContainerd(folder)
  const docker = await startDocker(folder, containerd).catch(async (error) => {
    await containerd.stop()
    throw error
  })
  async function stop() {
    await docker.stop()
    await containerd.stop()
    await execAsRoot(['rm', '-rf', '--one-file-system', folder])
  }
  return { runtimes: { containerd, Docker: docker, Podman: openPodman(folder) }, stop }
}
