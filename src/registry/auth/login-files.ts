import { existsSync, lstatSync } from 'node:fs'
import { userInfo } from 'node:os'
import { join } from 'node:path'
import { uniqueBy } from '../../base/collections.ts'
import { type Environment, homeFolder } from '../../base/runtime.ts'

export interface LoginFile {
  readonly path: string
  /** The form of `.dockercfg`: the entries alone, without `auths` around them. */
  readonly isLegacy?: boolean
  /** A place that tools only fall back on. Damage there is a warning, because the file may be long forgotten. */
  readonly isFallback?: boolean
}

/**
 * Where Docker, Podman, Buildah and skopeo keep logins, in the order in which they are tried:
 * https://github.com/containers/image/blob/main/pkg/docker/config/config.go
 */
export function loginFiles(env: Environment): LoginFile[] {
  const home = homeFolder(env)
  const under = (folder: string | undefined, path: string): string | undefined => folder && join(folder, path)
  const at = (path: string | undefined): LoginFile[] => (path ? [{ path }] : [])
  // A folder that may not be entered, such as root's /run/containers, holds no login of this user.
  const fallback = (path: string | undefined, isLegacy = false): LoginFile[] =>
    path && existsSync(path) ? [{ path, isLegacy, isFallback: true }] : []
  const anyHome = homeOfUser(env)
  const files = [
    ...at(env.REGISTRY_AUTH_FILE),
    ...at(under(env.DOCKER_CONFIG || under(home, '.docker'), 'config.json')),
    ...at(under(env.XDG_RUNTIME_DIR, 'containers/auth.json')),
    ...at(under(env.XDG_CONFIG_HOME || under(home, '.config'), 'containers/auth.json')),
    ...runtimeFiles(env).flatMap((path) => fallback(path)),
    // On macOS and Windows, Podman writes here whatever XDG_CONFIG_HOME says.
    ...fallback(under(anyHome, '.config/containers/auth.json')),
    ...(env.DOCKER_CONFIG ? [] : fallback(under(anyHome, '.docker/config.json'))),
    ...fallback(under(anyHome, '.dockercfg'), true),
  ]
  return uniqueBy(files, ({ path }) => path)
}

/** Without HOME, as under some service managers, these tools ask the user database. */
export function homeOfUser(env: Environment): string | undefined {
  try {
    return homeFolder(env) ?? userInfo().homedir
  } catch {
    // A container may run under an ID that has no account.
    return undefined
  }
}

/**
 * Without XDG_RUNTIME_DIR, root's logins go to /run/containers. Rootless Podman and Buildah choose a folder, whose name
 * depends on their version: https://github.com/containers/storage/blob/main/pkg/homedir/homedir_unix.go
 */
function runtimeFiles(env: Environment): string[] {
  const uid = process.getuid?.()
  if (env.XDG_RUNTIME_DIR || uid === undefined) return []
  const temporary = env.TMPDIR ? [env.TMPDIR] : ['/tmp', '/var/tmp']
  const names = [`storage-run-${uid}`, `podman-run-${uid}`, `containers-user-${uid}`]
  const folders = [`/run/user/${uid}`, ...temporary.flatMap((parent) => names.map((name) => join(parent, name)))]
  const rootless = folders
    .filter((folder) => isPrivateTo(uid, folder))
    // Buildah up to 1.33 repeats `containers`.
    .flatMap((folder) => [join(folder, 'containers/auth.json'), join(folder, 'containers/containers/auth.json')])
  return [`/run/containers/${uid}/auth.json`, ...rootless]
}

/** Any user can make a folder of such a name in /tmp, and choose in it the account or the helper that a run uses. */
function isPrivateTo(uid: number, folder: string): boolean {
  if (!existsSync(folder)) return false
  const status = lstatSync(folder)
  return status.isDirectory() && status.uid === uid && (status.mode & 0o022) === 0
}
