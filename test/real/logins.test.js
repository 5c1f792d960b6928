import assert from 'node:assert/strict'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'
import { image } from '../support/images.js'
import { asRoot, PATH } from '../support/real/root.js'
import { registryFor } from '../support/registry/index.js'
import { exec, tool } from '../support/tools.js'

// The mounts keep the machine's own logins and storage out of reach. A user who is not root may be unable to enter the
// folders of Node and of the project, so both are put in /run.
const SET_UP = `set -e
for folder in /run /var/lib; do mount -t tmpfs -o mode=0755 none $folder; done
install -d -m 700 -o $1 /run/home /run/tmp $2
touch /run/node && mount --bind "$3" /run/node && cp -r "$4/dist" "$4/package.json" /run && chmod -R a+rX /run/dist /run/package.json
cd /run/home && user=$1 && shift 4
exec setpriv --reuid $user --regid $user --clear-groups env -i PATH=${PATH} HOME=/run/home TMPDIR=/run/tmp "$@"`

const LOG_IN = `/run/node /run/dist/cli.js inspect $2/app:1 2>&1
$1 login --tls-verify=false --username $3 --password $4 $2 && /run/node /run/dist/cli.js inspect $2/app:1`

const project = fileURLToPath(new URL('../..', import.meta.url))
const nobody = 65534

for (const [name, uid, runtimeFolder = ''] of [
  ['skopeo', 0],
  ['podman', 0],
  ['buildah', 0],
  ['podman', nobody],
  ['podman', nobody, `/run/user/${nobody}`],
  ['buildah', nobody],
]) {
  test(`without XDG_RUNTIME_DIR, the login of ${name} as user ${uid} is found ${runtimeFolder}`.trim(), async (t) => {
    const registry = await registryFor(t, { auth: 'basic' })
    const app = image('linux/amd64')
    registry.seed('app', app, '1')
    const { username, password } = registry.credentials
    const [program, ...args] = asRoot(
      ...['unshare', '--mount', '--pid', '--fork', '--mount-proc'],
      ...['sh', '-c', SET_UP, 'sh', String(uid), runtimeFolder, process.execPath, project],
      ...['sh', '-c', LOG_IN, 'sh', tool(name), registry.host, username, password],
    )
    const { stdout } = await exec(program, args)
    assert.match(stdout, new RegExp(`not logged in.*Login Succeeded.*${app.digest.slice(7, 19)}`, 's'))
  })
}
