import { refusal } from './registry/answers.js'

/** What can befall a request, as the verdicts of `intercept`. */
export const faults = {
  reset: 'reset',
  'lost answer': 'reset-after',
  'cut answer': 'cut-body',
  408: { status: 408 },
  429: refusal(429, 'TOOMANYREQUESTS', 'slow down', { 'retry-after': '0' }),
  500: refusal(500, 'UNKNOWN'),
  502: { status: 502, headers: { 'content-type': 'text/html' }, body: '<html><title>Bad Gateway</title></html>' },
  503: refusal(503, 'UNAVAILABLE'),
}

/** An interceptor that gives `verdict` (or its result) to the first `times` requests that match. Counts in `hits`. */
export function failing(matches, verdict, times = 1) {
  const interceptor = (request) => {
    if (interceptor.hits >= times || !matches(request)) return undefined
    interceptor.hits++
    return typeof verdict === 'function' ? verdict(request) : verdict
  }
  return Object.assign(interceptor, { hits: 0 })
}

/** Matches requests by method, kind and, if given, the tag or digest in their path. */
export const request = (method, kind, reference) => (each) =>
  each.method === method && each.kind === kind && (reference === undefined || each.reference === reference)

/** Matches the request that is this far into a run, counted from 0 over all the servers that share the matcher. */
export function nth(position) {
  let seen = 0
  return () => seen++ === position
}
