import { createHash } from 'node:crypto'
import { posix } from 'node:path'
import { usageError } from '../base/errors.ts'
import type { Environment } from '../base/runtime.ts'

export type NamingScheme = 'md5' | 'base' | 'import-path' | 'bare'

/** ko's names, so that a project can change tools and keep its repositories. */
export function repositoryFor(prefix: string, appName: string, naming: NamingScheme): string {
  const name = appName.toLowerCase()
  const last = posix.basename(name)
  const suffixes: Record<NamingScheme, string> = {
    md5: `/${last}-${createHash('md5').update(name).digest('hex')}`,
    base: `/${last}`,
    'import-path': `/${name}`,
    bare: '',
  }
  return prefix.replace(/\/+$/, '') + suffixes[naming]
}

export function prefixFromEnvironment({ KO_DOCKER_REPO: text = '' }: Environment): string | undefined {
  const prefix = text.trim()
  if (!/^(ko|kind)\.local(\/|$)/.test(prefix)) return prefix || undefined
  throw usageError(
    `KO_DOCKER_REPO is ${prefix}, and oci-stitch does not speak to Docker or kind.`,
    'Set it to a registry. Or run `build` with the tag docker-archive:FILE:NAME, and load that file with `docker load`.',
  )
}
