import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import tls, { type SecureContext, type SecureContextOptions } from 'node:tls'
import { messageOf, StitchError, systemCode } from '../../base/errors.ts'
import { type Environment, homeFolder } from '../../base/runtime.ts'
import { once } from '../../base/tasks.ts'
import { unknownAuthority } from './faults.ts'

/** The certs.d folders of a host that exist. */
export function certificateFolders(host: string, env: Environment): string[] {
  const home = homeFolder(env)
  const config = env.XDG_CONFIG_HOME || (home && join(home, '.config'))
  const own = [
    env.DOCKER_CONFIG || (home && join(home, '.docker')),
    config && join(config, 'docker'),
    config && join(config, 'containers'),
  ]
  const windows = process.platform === 'win32'
  const shared = windows ? [env.PROGRAMDATA && join(env.PROGRAMDATA, 'docker')] : ['/etc/docker', '/etc/containers']
  return [...own, ...shared]
    .flatMap((root) => (root ? [join(root, 'certs.d', windows ? host.replaceAll(':', '') : host)] : []))
    .filter((folder) => existsSync(folder))
}

const defaultContext = once(() => tls.createSecureContext())

/**
 * The authorities for one host, and the client's `NAME.cert` and `NAME.key` from certs.d. Node's own authorities are
 * tried first, since reading the system's takes as long as the rest of a small run.
 */
export class TlsTrust {
  readonly #folders: readonly string[]
  readonly #env: Environment
  #needsFull: boolean

  constructor(folders: readonly string[], env: Environment) {
    this.#folders = folders
    this.#env = env
    this.#needsFull = folders.length > 0
  }

  async connect<T>(dial: (secureContext: () => SecureContext) => Promise<T>): Promise<T> {
    if (this.#needsFull) return dial(this.fullContext)
    return dial(defaultContext).catch((error: unknown) => {
      if (!unknownAuthority.test(systemCode(error) ?? '')) throw error
      this.#needsFull = true
      return dial(this.fullContext)
    })
  }

  /** With all that Go's tools trust. As for them, an authority in the store is an anchor even if another has issued it. */
  readonly fullContext = once((): SecureContext => {
    try {
      const files = this.#folders.flatMap(filesIn)
      const own = files.filter((file) => file.endsWith('.crt')).map((file) => readFileSync(file))
      // Giving `ca` replaces every default.
      const ca = [...new Set([...tls.rootCertificates, ...systemAuthorities(this.#env)]), ...own]
      return tls.createSecureContext({ ca, allowPartialTrustChain: true, ...clientIdentity(files) })
    } catch (cause) {
      throw new StitchError(
        'invalid',
        `The certificates in ${this.#folders.join(' and ')} cannot be used: ${messageOf(cause)}`,
        {
          remedy:
            'Authorities are *.crt files; a client certificate is NAME.cert beside NAME.key. All are PEM, and must be readable.',
          cause,
        },
      )
    }
  })
}

function filesIn(folder: string): string[] {
  return readdirSync(folder)
    .sort()
    .map((name) => join(folder, name))
}

/** Of Debian and Alpine, Fedora, and openSUSE; then BSD and macOS. */
const systemBundles = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
]

/** What cannot be read is passed over, as Go does. */
function systemAuthorities({ SSL_CERT_FILE, SSL_CERT_DIR, NODE_EXTRA_CA_CERTS }: Environment): string[] {
  const orNone =
    (read: (path: string) => string[]) =>
    (path: string | undefined): string[] => {
      try {
        return path ? read(path) : []
      } catch {
        return []
      }
    }
  const folders = SSL_CERT_DIR ? SSL_CERT_DIR.split(delimiter) : ['/etc/ssl/certs', '/etc/pki/tls/certs']
  const files = [
    SSL_CERT_FILE || systemBundles.find((path) => existsSync(path)),
    NODE_EXTRA_CA_CERTS,
    ...folders.flatMap(orNone(filesIn)),
  ]
  const pems = files.flatMap(
    orNone(
      (path) => readFileSync(path, 'latin1').match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [],
    ),
  )
  // Only Node 22.15 and later can read the stores of Windows and macOS.
  const { getCACertificates } = tls as { getCACertificates?: (store: 'system') => string[] }
  return process.platform === 'linux' ? pems : [...pems, ...(getCACertificates?.('system') ?? [])]
}

function clientIdentity(files: string[]): SecureContextOptions {
  const stem = files.find((file) => /\.(cert|key)$/.test(file))?.replace(/\.\w+$/, '')
  return stem ? { cert: readFileSync(`${stem}.cert`), key: readFileSync(`${stem}.key`) } : {}
}
