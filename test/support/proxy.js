import { once } from 'node:events'
import http from 'node:http'
import { connect } from 'node:net'

/**
 * An HTTP proxy on loopback that knows only the names in `hosts`, each leading to one of the test's servers.
 * With `login` (`user:password`) it demands that. `drops` is how many tunnels it first cuts without an answer.
 * Returns `{host, requests}`, where each request is `{method, target, headers}`.
 */
export async function proxyFor(t, hosts, { login, drops = 0 } = {}) {
  const requests = []
  const sockets = new Set()
  function admit({ method, url: target, headers }, name) {
    requests.push({ method, target, headers })
    if (login && headers['proxy-authorization'] !== `Basic ${btoa(login)}`) return { status: 407 }
    return hosts[name] ? { port: Number(new URL(hosts[name].url).port) } : { status: 403 }
  }

  const server = http.createServer((incoming, outgoing) => {
    const url = new URL(incoming.url)
    const { status, port } = admit(incoming, url.hostname)
    if (status) return outgoing.writeHead(status).end()
    const { 'proxy-authorization': _login, ...headers } = incoming.headers
    const options = { host: '127.0.0.1', port, method: incoming.method, path: url.pathname + url.search, headers }
    const onward = http.request(options, (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)))
    incoming.pipe(onward.on('error', () => outgoing.destroy()))
  })
  server.on('connect', (incoming, socket) => {
    const { status, port } = admit(incoming, incoming.url.split(':')[0])
    if (requests.length <= drops) return socket.destroy()
    if (status) return socket.end(`HTTP/1.1 ${status} Refused\r\ncontent-length: 0\r\n\r\n`)
    const onward = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'))
    sockets.add(onward.on('error', () => socket.destroy()))
    socket.pipe(onward).pipe(socket)
  })
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return { host: `127.0.0.1:${server.address().port}`, requests }
}
