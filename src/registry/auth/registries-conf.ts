import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Environment } from '../../base/runtime.ts'
import { homeOfUser } from './login-files.ts'

/**
 * The helpers in which Podman, Buildah and skopeo keep the logins of all registries. The last file that names any counts:
 * https://github.com/containers/image/blob/main/docs/containers-registries.conf.5.md
 */
export function globalHelpers(env: Environment): string[] {
  const lists = configPaths(env).map((path) => helpersIn(orNothing(() => readFileSync(path, 'utf8')) ?? ''))
  // That name stands for the login files.
  return (lists.findLast((list) => list !== undefined) ?? []).filter((name) => name !== 'containers-auth.json')
}

function configPaths(env: Environment): string[] {
  const home = homeOfUser(env)
  const system = '/etc/containers/registries.conf'
  const user = home && join(home, '.config/containers/registries.conf')
  const main = env.CONTAINERS_REGISTRIES_CONF || (user && existsSync(user) ? user : system)
  return [main, ...(main === user ? [] : dropInsOf(system)), ...(user ? dropInsOf(user) : [])]
}

function dropInsOf(file: string): string[] {
  const folder = `${file}.d`
  const names = orNothing(() => readdirSync(folder)) ?? []
  return names
    .filter((name) => name.endsWith('.conf'))
    .sort()
    .map((name) => join(folder, name))
}

/** Reads this one key of the TOML, which stands before the first table. No helper's name holds a `#` or a quote. */
export function helpersIn(toml: string): string[] | undefined {
  const [topLevel = ''] = toml.replace(/#.*/g, '').split(/^[ \t]*\[/m, 1)
  const list = /^[ \t\uFEFF]*["']?credential-helpers["']?[ \t]*=[ \t]*\[([^\]]*)\]/m.exec(topLevel)?.[1]
  return list === undefined ? undefined : (list.match(/[^\s,"']+/g) ?? [])
}

/** These files belong to other tools, so one that cannot be read stops nothing. */
function orNothing<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
