import { stringify } from 'yaml'
import { createAuthority } from './certificates.js'
import { registryClient } from './real/client.js'
import { startDaemon } from './real/daemon.js'
import { startTokenService } from './real/token-service.js'
import { tempDir, tempFile } from './temp.js'
import { exec, tool } from './tools.js'

const CREDENTIALS = { username: 'tester', password: 'correct-horse-battery' }

function distributionArgs(port, { certificate, auth }) {
  const config = {
    version: '0.1',
    log: { level: 'error' },
    storage: { filesystem: { rootdirectory: tempDir() }, delete: { enabled: true } },
    http: {
      addr: `127.0.0.1:${port}`,
      secret: 'upload-state-key',
      tls: certificate && { certificate: certificate.certFile, key: certificate.keyFile },
    },
    // Foreign layers are refused unless their URLs are allowed. The registry never fetches them.
    validation: { manifests: { urls: { allow: ['^https?://'] } } },
    auth,
  }
  return ['serve', tempFile('config.yml', stringify(config))]
}

const olaregArgs = (port, { certificate }) => [
  ...['serve', '--addr', '127.0.0.1', '--port', String(port), '--dir', tempDir()],
  ...['--api-delete', '--api-blob-delete', '--gc-frequency=-1s', '--verbosity', 'trace'],
  ...(certificate ? ['--tls-cert', certificate.certFile, '--tls-key', certificate.keyFile] : []),
]

const KINDS = {
  distribution2: { program: 'docker-registry', args: distributionArgs, accessLine: /"[A-Z]+ \/\S* HTTP\// },
  distribution3: { program: 'registry', args: distributionArgs, accessLine: /"[A-Z]+ \/\S* HTTP\// },
  referrers: { program: 'olareg', args: olaregArgs, accessLine: /method=/ },
}

/** The kinds that `startRealRegistry` takes. */
export const realKinds = Object.keys(KINDS)

async function startLogin({ htpasswd, token }, certificate) {
  const { username, password } = CREDENTIALS
  if (token) {
    const service = await startTokenService(
      CREDENTIALS,
      certificate && { cert: certificate.cert, key: certificate.key },
    )
    const authorize = (name) => ({
      authorization: `Bearer ${service.issueToken(`repository:${name}:pull,push,delete,*`)}`,
    })
    return { ...service, auth: { token: service.settings }, authorize }
  }
  if (!htpasswd) return { authorize: () => ({}) }
  const { stdout } = await exec('htpasswd', ['-Bin', username], { stdin: password })
  return {
    auth: { htpasswd: { realm: 'test-registry', path: tempFile('htpasswd', stdout) } },
    authorize: () => ({ authorization: `Basic ${btoa(`${username}:${password}`)}` }),
  }
}

/**
 * Starts 'distribution2', 'distribution3' or 'referrers' (olareg) on loopback. Options: `tls`, and for distribution
 * `htpasswd` or `token`. Returns `{host, url, caFile, credentials, issuedSecrets, log(), close()}`, where `log()` is an
 * array of access lines, and async forms of the embedded registry's `seed`, `manifest`, `tags`, `missingBelow`, `blob`,
 * `hasBlob`, `deleteBlob` and `deleteManifest`. With `token`, crane refuses the realm, which is on another port.
 */
export async function startRealRegistry(kind, options = {}) {
  if (!KINDS[kind]) throw new Error(`Unknown registry ${kind}; choose from ${realKinds.join(', ')}`)
  if (kind === 'referrers' && (options.htpasswd || options.token))
    throw new Error('Only distribution is set up for logins')
  const { program, args, accessLine } = KINDS[kind]
  const path = tool(program)
  const authority = options.tls ? await createAuthority() : undefined
  const certificate = await authority?.issue()
  const login = await startLogin(options, certificate)
  const daemon = await startDaemon(path, (port) => args(port, { certificate, auth: login.auth })).catch(
    async (error) => {
      await login.close?.()
      throw error
    },
  )
  const host = `127.0.0.1:${daemon.port}`
  const url = `${authority ? 'https' : 'http'}://${host}`
  return {
    ...registryClient({ host, url, ca: authority?.cert, authorize: login.authorize }),
    host,
    url,
    caFile: authority?.certFile,
    credentials: login.auth && CREDENTIALS,
    issuedSecrets: login.issuedSecrets ?? [],
    log: () =>
      daemon
        .output()
        .split('\n')
        .filter((line) => accessLine.test(line)),
    close: async () => void (await Promise.all([daemon.stop(), login.close?.()])),
  }
}

/** Starts a real registry that closes when the test `t` ends. */
export async function realRegistryFor(t, kind, options) {
  const registry = await startRealRegistry(kind, options)
  t.after(() => registry.close())
  return registry
}
