import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import https from 'node:https'

/** Serves on a free loopback port, over TLS if `tls` holds its options. Returns `{host, url, port, dropConnections, close}`. */
export async function listen(listener, { address = '127.0.0.1', tls, useHttp2 } = {}) {
  const server = useHttp2
    ? http2.createSecureServer({ ...tls, allowHTTP1: true, maxSessionMemory: 1000 }, listener)
    : (tls ? https : http).createServer({ ...tls }, listener)
  // Idle connections stay open, so that a slow machine causes no reset that a test did not ask for.
  server.keepAliveTimeout = 0
  const sockets = new Set()
  server.on('connection', (socket) => {
    sockets.add(socket)
    socket.once('close', () => sockets.delete(socket))
  })
  await once(server.listen(0, address), 'listening')
  const { port } = server.address()
  const host = `${address.includes(':') ? `[${address}]` : address}:${port}`
  const dropConnections = () => {
    for (const socket of sockets) socket.destroy()
  }
  const close = () =>
    new Promise((resolve) => {
      server.close(() => resolve())
      dropConnections()
    })
  return { host, port, url: `${tls ? 'https' : 'http'}://${host}`, dropConnections, close }
}
