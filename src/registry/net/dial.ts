import type { LookupAddress } from 'node:dns'
import { once } from 'node:events'
import net, { type Socket } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import tls, { type SecureContext } from 'node:tls'
import { hostnameOf, portOf } from './addresses.ts'
import { StallError } from './faults.ts'

export interface DialOptions {
  addresses: readonly LookupAddress[]
  secureContext(): SecureContext
  protocols: string[]
  timeout: number
  /** Of an earlier connection, which spares both sides the certificate. */
  session: Buffer | undefined
  onSession(session: Buffer): void
}

/** Opens a connection to exactly the given addresses, which are the ones that the guard has seen. */
export async function dial(url: URL, options: DialOptions): Promise<Socket> {
  const { addresses, secureContext, protocols, timeout, session, onSession } = options
  const host = hostnameOf(url)
  let socket = net.connect({
    host,
    port: portOf(url),
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: 30_000,
    autoSelectFamily: true,
    // Node gives up on an address after 250 ms, which is less than a round trip between some continents.
    autoSelectFamilyAttemptTimeout: 1500,
    lookup: (_name, _options, done) => process.nextTick(done, null, [...addresses]),
  })
  // A fault between now and the first request shows as a destroyed socket.
  socket.on('error', () => {})
  const timer = setTimeout(() => socket.destroy(new StallError(timeout)), timeout)
  try {
    // Reading the root certificates takes about as long as the TCP handshake, so the two overlap.
    const trusting = url.protocol === 'https:' ? setImmediate().then(secureContext) : undefined
    const [, context] = await Promise.all([once(socket, 'connect'), trusting])
    if (!context) return socket
    socket = tls.connect({
      socket,
      host,
      servername: net.isIP(host) ? undefined : host,
      secureContext: context,
      ALPNProtocols: protocols,
      session,
      // Spelled out, so that NODE_TLS_REJECT_UNAUTHORIZED cannot switch verification off.
      rejectUnauthorized: true,
    })
    socket.on('error', () => {}).on('session', onSession)
    await once(socket, 'secureConnect')
    return socket
  } catch (error) {
    socket.destroy()
    throw error
  } finally {
    clearTimeout(timer)
  }
}
