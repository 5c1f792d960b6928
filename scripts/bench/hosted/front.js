import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { startDaemon } from '../../../test/support/real/daemon.js'
import { tempDir } from '../../../test/support/temp.js'

const CREDENTIALS = { username: 'bench', password: 'correct-horse-battery' }

let program

function build() {
  const path = join(tempDir(), 'front')
  execFileSync('go', ['build', '-buildvcs=false', '-o', path], { cwd: new URL('front', import.meta.url) })
  return path
}

/** Starts the program in front/ before a registry. Returns `{host, credentials, takeTraffic(), close()}`. */
export async function startFront(registry, { certificate, useHttp2, roundTrip, bytesPerSecond = 0 }) {
  program ??= build()
  const daemon = await startDaemon(program, (port) => [
    ...[`-control=127.0.0.1:${port}`, `-registry=${registry.host}`, `-blobs=${registry.blobFolder}`],
    ...[`-cert=${certificate.certFile}`, `-key=${certificate.keyFile}`, `-http2=${useHttp2}`],
    ...[
      `-login=${CREDENTIALS.username}:${CREDENTIALS.password}`,
      `-round-trip=${roundTrip}ms`,
      `-bandwidth=${bytesPerSecond}`,
    ],
  ])
  const ask = (path) => fetch(`http://127.0.0.1:${daemon.port}/${path}`)
  return {
    host: await (await ask('host')).text(),
    credentials: CREDENTIALS,
    takeTraffic: async () => (await ask('traffic')).json(),
    close: daemon.stop,
  }
}
