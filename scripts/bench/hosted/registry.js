import { existsSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { stringify } from 'yaml'
import { registryClient } from '../../../test/support/real/client.js'
import { startDaemon } from '../../../test/support/real/daemon.js'
import { tempFile } from '../../../test/support/temp.js'
import { tool } from '../../../test/support/tools.js'

/** In memory where that can be had: the registry syncs every file, and would otherwise measure the disk. */
const STORAGE = process.env.BENCH_STORAGE ?? (existsSync('/dev/shm') ? '/dev/shm' : tmpdir())

/**
 * Distribution 3 with no login and no log, over TLS if it is given a `certificate` and its `authority`. Returns the
 * rig's ways to seed and look, `host`, `url`, `blobFolder`, `empty()` and `close()`.
 */
export async function startDistribution({ authority, certificate } = {}) {
  const root = mkdtempSync(join(STORAGE, 'oci-stitch-bench-'))
  const remove = (folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
  const removeAll = () => remove(root)
  process.once('exit', removeAll)
  const config = (port) => ({
    version: '0.1',
    log: { level: 'error', accesslog: { disabled: true } },
    storage: { filesystem: { rootdirectory: root } },
    http: {
      addr: `127.0.0.1:${port}`,
      secret: 'upload-state-key',
      tls: certificate && { certificate: certificate.certFile, key: certificate.keyFile },
    },
  })
  const daemon = await startDaemon(tool('registry'), (port) => [
    'serve',
    tempFile('config.yml', stringify(config(port))),
  ])
  const host = `127.0.0.1:${daemon.port}`
  const url = `${certificate ? 'https' : 'http'}://${host}`
  return {
    ...registryClient({ host, url, ca: authority?.cert, authorize: () => ({}) }),
    host,
    url,
    blobFolder: join(root, 'docker/registry/v2/blobs/sha256'),
    empty: () => remove(join(root, 'docker')),
    async close() {
      await daemon.stop()
      process.off('exit', removeAll)
      removeAll()
    },
  }
}
