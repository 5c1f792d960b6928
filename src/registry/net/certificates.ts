import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import tls, { type SecureContext, type SecureContextOptions } from 'node:tls'
import { messageOf, StitchError } from '../../base/errors.ts'
import { type Environment, homeFolder } from '../../base/runtime.ts'
import { once } from '../../base/tasks.ts'

function certificateFolders(host: string, env: Environment): string[] {
  const home = homeFolder(env)
  const config = env.XDG_CONFIG_HOME || (home && join(home, '.config'))
  const own = [
    env.DOCKER_CONFIG || (home && join(home, '.docker')),
    config && join(config, 'docker'),
    config && join(config, 'containers'),
  ]
  const windows = process.platform === 'win32'
  const shared = windows ? [env.PROGRAMDATA && join(env.PROGRAMDATA, 'docker')] : ['/etc/docker', '/etc/containers']
  return [...own, ...shared].flatMap((root) =>
    root ? [join(root, 'certs.d', windows ? host.replaceAll(':', '') : host)] : [],
  )
}

const defaultContext = once(() => tls.createSecureContext())

/** Trust for one host: the usual authorities, plus `*.crt` and the client's `NAME.cert` and `NAME.key` from certs.d. */
export function secureContextFor(host: string, env: Environment): SecureContext {
  const folders = certificateFolders(host, env).filter((folder) => existsSync(folder))
  if (folders.length === 0) return defaultContext()
  try {
    const files = folders.flatMap((folder) =>
      readdirSync(folder)
        .sort()
        .map((name) => join(folder, name)),
    )
    return tls.createSecureContext({ ...authorities(files, env), ...clientIdentity(files) })
  } catch (cause) {
    throw new StitchError(
      'invalid',
      `The certificates in ${folders.join(' and ')} cannot be used: ${messageOf(cause)}`,
      {
        remedy:
          'Authorities are *.crt files; a client certificate is NAME.cert beside NAME.key. All are PEM, and must be readable.',
        cause,
      },
    )
  }
}

function authorities(files: string[], env: Environment): SecureContextOptions {
  const own = files.filter((file) => file.endsWith('.crt'))
  if (own.length === 0) return {}
  // Giving `ca` replaces every default, the extra file included.
  const extra = env.NODE_EXTRA_CA_CERTS && existsSync(env.NODE_EXTRA_CA_CERTS) ? [env.NODE_EXTRA_CA_CERTS] : []
  return { ca: [...tls.rootCertificates, ...[...extra, ...own].map((file) => readFileSync(file))] }
}

function clientIdentity(files: string[]): SecureContextOptions {
  const stem = files.find((file) => /\.(cert|key)$/.test(file))?.replace(/\.\w+$/, '')
  return stem ? { cert: readFileSync(`${stem}.cert`), key: readFileSync(`${stem}.key`) } : {}
}
