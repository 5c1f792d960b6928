// Starts a root file system's command for real: under chroot, and for other CPUs through qemu and binfmt_misc.
// Each run has a user namespace with its own binfmt_misc (Linux 6.7 or later). That hides the machine's handlers, which
// Ubuntu's qemu-user-static registers for every CPU, and leaves them as they are.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { runProcess } from '../process.js'
import { tempDir } from '../temp.js'
import { tool } from '../tools.js'
import { asRoot } from './root.js'

/**
 * Runs as root. A namespace can have more than one user only if root writes its maps from outside. Until then it has no
 * right to another user's folder, so root takes this one, and leaves it empty.
 */
const OUTSIDE = `
chown -R 0:0 . && chmod 755 .
mkfifo ready mapped
unshare --user --mount sh -c 'echo >ready; read _ <mapped; exec sh inside.sh "$@"' sh "$@" &
read _ <ready
for map in uid_map gid_map; do echo '0 0 65536' >/proc/$!/$map; done
echo >mapped
wait $!
status=$?
rm -rf ./*
exit $status`

const INSIDE = `set -e
tar -xpf root.tar --ignore-zeros --numeric-owner -C root
mount -t binfmt_misc none binfmt
if [ -s handler ]; then cat handler >binfmt/register; fi
set +e
echo prepared
exec "$@"`

/**
 * Runs `command` in `root`, one or more tar archives end to end, as `user` if given. `qemu` names the emulator, such as "arm", and `cpu` its
 * model. Returns whether it ended well, and all that it printed.
 */
export async function runInChroot(root, command, { user, qemu, cpu, env = [] } = {}) {
  const folder = tempDir()
  for (const name of ['root', 'binfmt']) mkdirSync(join(folder, name))
  // A handler for this machine's own CPU would take every program, so that emulator is started by name.
  const isNative = qemu === 'x86_64'
  if (isNative) copyFileSync(tool('qemu-x86_64-static'), join(folder, 'root', 'qemu'))
  const handler = qemu && !isNative ? readFileSync(`/usr/lib/binfmt.d/qemu-${qemu}.conf`) : ''
  for (const [name, content] of Object.entries({ 'root.tar': root, 'inside.sh': INSIDE, handler }))
    writeFileSync(join(folder, name), content)
  const variables = [
    'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
    ...(cpu ? [`QEMU_CPU=${cpu}`] : []),
    ...env,
  ]
  const chroot = [
    'env',
    '-i',
    ...variables,
    tool('chroot'),
    ...(user ? [`--userspec=${user}`] : []),
    'root',
    ...(isNative ? ['/qemu'] : []),
    ...command,
  ]
  const [program, ...args] = asRoot('sh', '-c', OUTSIDE, 'sh', ...chroot)
  const { code, stdout, stderr } = await runProcess(program, args, { cwd: folder })
  if (!stdout.startsWith('prepared\n'))
    throw new Error(`The chroot could not be set up. It needs root or sudo, and Linux 6.7.\n${stderr}`)
  return { succeeded: code === 0, output: stdout.slice('prepared\n'.length) + stderr }
}
