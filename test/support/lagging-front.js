import { createHash } from 'node:crypto'
import { request as forward } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { setTimeout as delay } from 'node:timers/promises'
import { listen } from './listen.js'

/**
 * A front for a plain registry that delays each request by up to `jitter` ms, and answers each read of a tag as it
 * stood up to `lag` ms ago. It asks for a login, only to tell callers apart: `onRequest(user)` hears of each request,
 * and `onTag(tag, json)` of each tag that is written.
 */
export function laggingFront(upstream, { random, lag, jitter, onRequest, onTag }) {
  const history = new Map()

  /** The path that gives an earlier state of this tag, or null if it did not exist then. */
  function earlier(path) {
    const writes = history.get(path) ?? []
    const then = performance.now() - random.next() * lag
    const seen = writes.findLast(({ at }) => at <= then)
    if (seen === writes.at(-1)) return path
    return seen ? path.replace(/[^/]+$/, seen.digest) : null
  }

  async function serve(request, response) {
    const { authorization, ...headers } = request.headers
    if (!authorization) return response.writeHead(401, { 'www-authenticate': 'Basic realm="front"' }).end()
    const body = await buffer(request)
    onRequest(Buffer.from(authorization.slice('Basic '.length), 'base64').toString().split(':')[0])
    await delay(random.next() * jitter)
    const { method, url } = request
    const tag = /\/manifests\/([^:/]+)$/.exec(url)?.[1]
    const path = tag && method !== 'PUT' ? earlier(url) : url
    if (!path) return response.writeHead(404).end()
    const answer = await new Promise((resolve, reject) =>
      forward(upstream + path, { method, headers }, resolve)
        .on('error', reject)
        .end(body),
    )
    if (tag && method === 'PUT' && answer.statusCode === 201) {
      const digest = `sha256:${createHash('sha256').update(body).digest('hex')}`
      history.set(url, [...(history.get(url) ?? []), { at: performance.now(), digest }])
      onTag(tag, JSON.parse(body))
    }
    response.writeHead(answer.statusCode, answer.headers).end(await buffer(answer))
  }

  return listen((request, response) => serve(request, response).catch(() => response.destroy()))
}
