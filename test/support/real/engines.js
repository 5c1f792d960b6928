// Real Docker and Podman for the smoke test, with qemu behind binfmt_misc. All of it lives in one mount namespace, so
// that it is gone when the test ends. Meanwhile the handlers hold for the whole machine.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { exec, tool } from '../tools.js'
import { asRoot, execAsRoot, PATH } from './root.js'
import { podmanFlags, startContainerd, startDocker } from './runtimes.js'

// binfmt_misc gets a folder of its own, because systemd has mounted it in the usual place already.
const SET_UP = `set -e
cd "$1"
mount -t tmpfs -o mode=0755 none data
mount -t binfmt_misc none binfmt
for cpu in aarch64 arm; do
  sed "s/^:qemu-$cpu:/:oci-stitch-$cpu:/" /usr/lib/binfmt.d/qemu-$cpu.conf >binfmt/register
done
echo $$
read _ || true
echo 1 >binfmt/status
for cpu in aarch64 arm; do echo -1 >binfmt/oci-stitch-$cpu; done`

/**
 * Returns `engines`, `withoutEmulators(task)` and `stop()`. Each engine has `env`, under which the product finds just
 * that one, and `call(...args)`. Needs root or sudo.
 */
export async function startEngines() {
  // The path of a socket may have only about a hundred characters.
  const folder = mkdtempSync(join(tmpdir(), 'en-'))
  const [data, binfmt] = [join(folder, 'data'), join(folder, 'binfmt')]
  for (const path of [data, binfmt]) mkdirSync(path)
  const [command, ...args] = asRoot('unshare', '--mount', '--propagation', 'private', 'sh', '-c', SET_UP, 'sh', folder)
  const holder = spawn(command, args, { env: { PATH }, stdio: ['pipe', 'pipe', 'inherit'] })
  const exited = once(holder, 'exit')
  const [pid] = await Promise.race([
    once(holder.stdout, 'data'),
    exited.then(() => Promise.reject(new Error('No namespace could be made.'))),
  ])
  const under = [tool('nsenter'), `--mount=/proc/${String(pid).trim()}/ns/mnt`]
  const containerd = await startContainerd(folder, { under, data })
  const docker = await startDocker(folder, containerd, { under, data, driver: 'overlay2' })

  function engine(name, line) {
    const bin = join(folder, name)
    mkdirSync(bin)
    writeFileSync(join(bin, name), `#!/bin/sh\nexport PATH=${PATH}\nexec ${line.join(' ')} "$@"\n`, { mode: 0o755 })
    const call = (...words) => exec(join(bin, name), words).then(({ stdout }) => stdout.trim())
    return { env: { PATH: bin }, call }
  }
  // On a machine with cgroups v1, Podman 5 would put a warning before each container's output.
  const ofPodman = [
    ...under,
    'env',
    'PODMAN_IGNORE_CGROUPSV1_WARNING=1',
    tool('podman'),
    ...podmanFlags(data, 'overlay'),
  ]
  const engines = {
    Docker: engine('docker', [tool('docker'), '-H', docker.socket]),
    Podman: engine('podman', asRoot(...ofPodman)),
  }
  const enableHandlers = (value) => execAsRoot([...under, 'sh', '-c', `echo ${value} >${binfmt}/status`])
  async function withoutEmulators(task) {
    await enableHandlers(0)
    return task().finally(() => enableHandlers(1))
  }
  async function stop() {
    await docker.stop()
    await containerd.stop()
    holder.stdin.end()
    await exited
    await execAsRoot(['rm', '-rf', '--one-file-system', folder])
  }
  return { engines, withoutEmulators, stop }
}
