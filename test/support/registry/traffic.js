import { constants } from 'node:http2'

const FAULTS = ['reset', 'reset-after', 'cut-body', 'stall']

function cut(incoming) {
  if (incoming.stream) incoming.stream.close(constants.NGHTTP2_INTERNAL_ERROR)
  else incoming.socket.destroy()
}

async function readBody(incoming, record) {
  const chunks = []
  try {
    for await (const chunk of incoming) {
      chunks.push(chunk)
      record.bytesIn += chunk.length
    }
  } catch {
    return undefined
  }
  return incoming.aborted ? undefined : Buffer.concat(chunks)
}

function send(incoming, outgoing, record, { status, headers, body = '' }, half) {
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body))
  const sent = record.method === 'HEAD' ? Buffer.alloc(0) : half ? bytes.subarray(0, bytes.length >> 1) : bytes
  Object.assign(record, { status, bytesOut: sent.length })
  if (status !== 204) outgoing.setHeader('content-length', bytes.length)
  for (const [name, value] of Object.entries(headers ?? {})) outgoing.setHeader(name, value)
  outgoing.writeHead(status)
  if (half && sent.length) outgoing.write(sent, () => cut(incoming))
  else if (half) cut(incoming)
  else outgoing.end(sent)
}

/** Records a server's requests, and lets tests step in before they are answered. */
export class Traffic {
  requests = []
  maxInFlight = 0
  #inFlight = 0
  #interceptors = new Set()

  intercept(interceptor, { early = false } = {}) {
    const entry = { interceptor, early }
    this.#interceptors.add(entry)
    return () => void this.#interceptors.delete(entry)
  }

  reset() {
    this.requests.length = 0
    this.maxInFlight = 0
  }

  /** A request listener that answers by `route(request)`, with `classify(path, query)` adding to each record. */
  listener(classify, route) {
    return async (incoming, outgoing) => {
      const { method, headers, httpVersion } = incoming
      const { pathname: path, search, searchParams } = new URL(`http://server${incoming.url}`)
      const query = Object.fromEntries(searchParams)
      const record = { method, path, query, search, headers, httpVersion, ...classify(path, query) }
      this.requests.push(Object.assign(record, { status: undefined, bytesIn: 0, bytesOut: 0 }))
      this.maxInFlight = Math.max(this.maxInFlight, ++this.#inFlight)
      outgoing.once('close', () => this.#inFlight--)
      Object.defineProperties(record, { incoming: { value: incoming }, outgoing: { value: outgoing } })

      const early = await this.#verdict(record, true)
      if (early === 'stall') return
      if (early) return early.status ? send(incoming, outgoing, record, early) : cut(incoming)
      const body = await readBody(incoming, record)
      if (!body) return
      if (record.kind === 'manifest' || record.kind === 'token') Object.defineProperty(record, 'body', { value: body })
      const verdict = await this.#verdict(record, false)
      if (verdict === 'stall') return
      if (verdict === 'reset') return cut(incoming)
      const answer = typeof verdict === 'object' ? verdict : await route({ ...record, body })
      if (verdict === 'reset-after') return cut(incoming)
      send(incoming, outgoing, record, answer, verdict === 'cut-body')
    }
  }

  async #verdict(record, isEarly) {
    for (const { interceptor, early } of this.#interceptors) {
      const verdict = early === isEarly ? await interceptor(record) : undefined
      if (typeof verdict === 'string' && !FAULTS.includes(verdict)) throw new Error(`Unknown fault: ${verdict}`)
      if (typeof verdict === 'string' || verdict?.status) return verdict
    }
  }
}
