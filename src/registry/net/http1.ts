import { Agent, type ClientRequest, type IncomingMessage, request } from 'node:http'
import type { Socket } from 'node:net'
import { pipeline } from 'node:stream/promises'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Bytes } from '../../base/bytes.ts'
import type { Channel, WireAnswer, WireRequest } from './channel.ts'

const mostTurnedDown = 8
const longBody = 16 * 1024 * 1024
const batchSize = 512 * 1024

/**
 * A pool of kept-alive connections, each of which carries one request at a time. Node's own client, since undici's
 * parser is WebAssembly, and compiling it costs more time and memory than the rest of a small run.
 */
export function http1Channel(connect: () => Promise<Socket>): Channel {
  const agent = Object.assign(new Agent({ keepAlive: true, keepAliveMsecs: 30_000 }), {
    // The turn of the event loop reads the TLS session tickets that may be waiting.
    createConnection: (_options: unknown, done: (error: Error | null, socket?: Socket) => void): void =>
      void connect().then(async (socket) => {
        await nextTurn()
        // A request would wait in vain on a socket that has closed meanwhile.
        if (socket.destroyed) done(socket.errored ?? new Error('socket hang up'))
        else done(null, socket)
      }, done),
  })
  return (wire) => send(agent, wire, 0)
}

function send(agent: Agent, wire: WireRequest, turnedDown: number): Promise<WireAnswer> {
  const { url, method, headers, body, signal } = wire
  return new Promise((resolve, reject) => {
    signal.throwIfAborted()
    const outgoing = request({
      agent,
      method,
      path: url.pathname + url.search,
      headers: { host: url.host, ...headers },
    })
    let incoming: IncomingMessage | undefined
    signal.addEventListener('abort', () => {
      // The answer first, or the rest of its body would be dropped without an error.
      incoming?.destroy(signal.reason)
      outgoing.destroy(signal.reason)
    })
    outgoing.on('error', (error) => {
      // Node 24 turns down a connection with unread bytes, even a session ticket. Nothing has been sent by then.
      const isUnsent = !outgoing.socket && error.message === 'socket hang up'
      if (isUnsent && turnedDown < mostTurnedDown) resolve(send(agent, wire, turnedDown + 1))
      else reject(error)
    })
    outgoing.once('socket', () => write(outgoing, body))
    outgoing.once('response', (answer) => {
      incoming = answer.on('error', () => {})
      // A refusal may come before the whole body has left, and then nobody reads the rest.
      answer.once('end', () => outgoing.writableEnded || outgoing.destroy())
      const isLong = method === 'GET' && Number(answer.headers['content-length']) > longBody
      // No byte is there yet. Asking for this many makes room for them.
      if (isLong) answer.read(batchSize)
      resolve({ status: answer.statusCode ?? 0, headers: answer.headers, body: isLong ? batched(answer) : answer })
    })
  })
}

/** TLS gives 16 KiB at a time. Waiting for the rest of what has arrived makes for fewer and larger writes. */
async function* batched(answer: IncomingMessage): Bytes {
  for await (const chunk of answer) {
    yield chunk
    if (!answer.complete) await nextTurn()
  }
}

function write(outgoing: ClientRequest, body: WireRequest['body']): void {
  if (body === undefined || body instanceof Uint8Array) outgoing.end(body)
  else pipeline(body, outgoing).catch((error: Error) => outgoing.destroy(error))
}
