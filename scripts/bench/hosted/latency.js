import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { now } from '../measure.js'

/** Passes on what `from` sends, `delay` ms after it sent it or after `opensAt`, whichever is later. */
function forward(from, to, delay, opensAt, traffic) {
  const queue = []
  const flush = () => {
    while (queue[0]?.due <= now() + 0.5) queue.shift().act()
    if (queue.length) setTimeout(flush, queue[0].due - now())
  }
  const later = (act) => {
    const due = Math.max(now(), opensAt) + delay
    if (queue.push({ due, act }) === 1) setTimeout(flush, due - now())
  }
  from.on('data', (chunk) => {
    traffic.bytes += chunk.length
    later(() => to.write(chunk))
  })
  from.on('error', () => {}).once('close', () => later(() => to.end()))
}

/**
 * A loopback port that leads to `port` over a line with this round trip, and adds to `traffic.bytes` and
 * `traffic.connections`. The kernel accepts at once, so the TCP handshake is charged to the client's first bytes.
 */
export async function slowLine(port, roundTrip, traffic) {
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port, noDelay: true })
    traffic.connections++
    forward(client, upstream, roundTrip / 2, now() + roundTrip, traffic)
    forward(upstream, client, roundTrip / 2, 0, traffic)
  })
  await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening')
  return { host: `localhost:${server.address().port}`, close: () => void server.close() }
}
