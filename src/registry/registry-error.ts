import { type ErrorCode, StitchError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { shorten } from '../base/text.ts'
import { parseDuration } from '../base/units.ts'
import { adviceFor, type FailureFacts, isImmutableTag, isLongRateLimit, isOutOfQuota, noAdvice } from './advice.ts'
import type { Reply } from './net/follow.ts'

export type FailedCall = Pick<FailureFacts, 'host' | 'writing' | 'mediaType' | 'login' | 'env'> & {
  task: string
  /** The origin of the registry or its token service; any other is storage behind a signed URL. */
  origin: string
  forToken?: boolean
}

const transientStatuses = [408, 429, 499]
const lastingServerErrors = [501, 505]

/** An answer that is not the one we needed. */
export class RegistryError extends StitchError {
  readonly status: number
  /** The registry's own codes, such as `MANIFEST_UNKNOWN`. */
  readonly codes: readonly string[]
  readonly transient: boolean
  /** Whether the answer is the token service's. */
  readonly forToken: boolean
  /** A 401 that asks for no login. */
  readonly lacksChallenge: boolean
  readonly isImmutableTag: boolean
  readonly isLongRateLimit: boolean
  /** Whether its remedy knows the cause. */
  readonly isExplained: boolean
  /** A quota that takes hours to refill. */
  readonly isOutOfQuota: boolean
  /** In milliseconds. */
  readonly retryAfter: number | undefined

  constructor(call: FailedCall, reply: Reply) {
    const { status } = reply
    const redirected = reply.url.origin !== call.origin
    const { codes, said, html } = readErrorBody(reply, !redirected)
    const retryAfter = retryAfterOf(reply.header('retry-after'), said)
    const facts = { ...call, status, text: said, html, redirected, retryAfter, header: reply.header }
    const transient =
      isLongRateLimit(facts) ||
      transientStatuses.includes(status) ||
      (status >= 500 && !lastingServerErrors.includes(status))
    const answer = [status, said].filter(Boolean).join(' ')
    // Only the registry can say that content is absent: not its token service, nor the error page of a proxy.
    const code = status === 404 && (call.forToken || html) ? 'refused' : errorCodeOf(status, transient)
    super(code, `Could not ${call.task}: ${reply.url.host} answered ${answer}`, {
      remedy: adviceFor(facts),
    })
    this.status = status
    this.codes = codes
    this.transient = transient
    this.forToken = call.forToken === true
    this.lacksChallenge = lacksChallenge(reply)
    this.isImmutableTag = isImmutableTag(facts)
    this.isOutOfQuota = isOutOfQuota(facts)
    this.isLongRateLimit = isLongRateLimit(facts)
    this.isExplained = this.remedy !== noAdvice
    this.retryAfter = retryAfter
  }
}

export function lacksChallenge({ status, header }: Pick<Reply, 'status' | 'header'>): boolean {
  return status === 401 && !header('www-authenticate')?.trim()
}

export function hasStatus(error: unknown, ...statuses: number[]): error is RegistryError {
  return error instanceof RegistryError && statuses.includes(error.status)
}

function errorCodeOf(status: number, transient: boolean): ErrorCode {
  if (transient) return 'unavailable'
  if (status === 401 || status === 403) return 'denied'
  return status === 404 ? 'not-found' : 'refused'
}

export function isHtml(reply: Reply): boolean {
  return /^\s*<(!doctype html|!--|html|head|body|h1|title|script|meta)/i.test(
    Buffer.from(reply.bytes.subarray(0, 100)).toString(),
  )
}

function readErrorBody(reply: Reply, trusted: boolean): { codes: string[]; said: string; html: boolean } {
  const text = Buffer.from(reply.bytes).toString()
  if (isHtml(reply)) {
    const title = trusted ? /<title>([^<]{1,200})</i.exec(text)?.[1] : undefined
    return { codes: [], said: `with an HTML page${title ? ` (${tidy(title)})` : ''}`, html: true }
  }
  // Storage services repeat the signed URL in their errors.
  if (!trusted) return { codes: [], said: /<Code>(\w{1,60})<\/Code>/.exec(text)?.[1] ?? '', html: false }
  const json = tryParseJson(text)
  const errors = isRecord(json) && Array.isArray(json.errors) ? json.errors.filter(isRecord) : []
  if (errors.length === 0) return { codes: [], said: tidy(text), html: false }
  const sentences = new Set(errors.map(sentenceOf))
  return { codes: errors.map(({ code }) => String(code)), said: tidy([...sentences].join('; ')), html: false }
}

/** `CODE: message (detail)`, of which any part may be absent. */
function sentenceOf({ code, message, detail }: Record<string, unknown>): string {
  const lead = [code, message].filter((part) => typeof part === 'string' && part).join(': ')
  const more = typeof detail === 'string' || !detail ? detail : JSON.stringify(detail)
  return more && more !== '{}' ? `${lead} (${more})` : lead
}

function tidy(text: string): string {
  const line = text
    .slice(0, 20_000)
    .replace(/\s+/g, ' ')
    .replace(/\?[\w.%-]+=[^\s"']*/g, '?…')
    .trim()
  // Cut between words: half a token would get past the masking of secrets.
  return line.length > 600 ? `${shorten(line, 600).replace(/\S*$/, '')}…` : line
}

function retryAfterOf(header: string | undefined, said: string): number | undefined {
  if (header) {
    const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()
    if (!Number.isNaN(wait)) return Math.max(0, wait)
  }
  // GHCR gives its wait in the message.
  const spoken = /retry-after: (\d+(?:\.\d+)?(?:ms|s))/i.exec(said)?.[1]
  return spoken ? parseDuration(spoken) : undefined
}

/** Whether a GET may succeed where this HEAD has not, or at least give the registry's reason. */
export function isRefusedHead(error: unknown): boolean {
  return hasStatus(error, 400, 401, 403, 405, 412, 501) && !error.forToken
}
