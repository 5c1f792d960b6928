import { isAbsolute, join } from 'node:path'
import { type Environment, homeFolder } from '../base/runtime.ts'
import type { CacheLocation } from '../stores/cache.ts'

function userCacheFolder(env: Environment): string {
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return env.XDG_CACHE_HOME
  if (process.platform === 'win32' && env.LOCALAPPDATA) return env.LOCALAPPDATA
  const home = homeFolder(env)
  if (!home) throw new Error('there is no home folder. Set XDG_CACHE_HOME.')
  return process.platform === 'darwin' ? join(home, 'Library', 'Caches') : join(home, '.cache')
}

export function localCacheLocation(env: Environment): CacheLocation {
  return {
    mostBytes: 256 * 1024 * 1024,
    restore: async () => join(userCacheFolder(env), 'oci-stitch'),
    save: async () => {},
  }
}
