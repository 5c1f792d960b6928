import { messageOf, StitchError, systemCode } from '../../base/errors.ts'
import { formatDuration } from '../../base/units.ts'

export class StallError extends Error {
  readonly code = 'STALLED'

  constructor(timeout: number) {
    super(`no progress for ${formatDuration(timeout)}`)
  }
}

export type FaultKind = 'reset' | 'stall' | 'unreachable' | 'not-tls' | 'lasting'

export const unknownAuthority = /SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)|^CERT_UNTRUSTED$|^CERT_SIGNATURE_FAILURE$/

const faults: [code: RegExp, kind: FaultKind, remedy: (host: string) => string][] = [
  [/^STALLED$/, 'stall', () => 'Check the registry and the network, or raise `timeout`.'],
  [
    /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|UNKNOWN_PROTOCOL|RECORD_LAYER_FAILURE)$/,
    'not-tls',
    (host) => `${host} does not speak TLS. If that is intended, list it in \`plain-http\`.`,
  ],
  [
    unknownAuthority,
    'lasting',
    (host) =>
      `Its certificate authority is unknown. Add it to the system's store, point SSL_CERT_FILE or NODE_EXTRA_CA_CERTS at its PEM file, or put it in /etc/docker/certs.d/${host}/ca.crt.`,
  ],
  [
    /ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/,
    'lasting',
    (host) => `It may want a client certificate. Put client.cert and client.key in /etc/docker/certs.d/${host}/.`,
  ],
  [
    /^CERT_|^ERR_TLS_CERT/,
    'lasting',
    () => "Its certificate is not valid for this name and time. Check the host's name, or renew it.",
  ],
  [/^ENOTFOUND$/, 'lasting', () => "Check the host's spelling. Behind a proxy, set HTTPS_PROXY."],
  [
    /^PROXY_REFUSED$/,
    'lasting',
    () => 'Check the proxy and its credentials in HTTPS_PROXY, or exempt the host in NO_PROXY.',
  ],
  [
    /^(ECONNREFUSED|EHOSTUNREACH|ENETUNREACH|EAI_AGAIN)$/,
    'unreachable',
    () => 'Check the host and port, and that the registry (or the proxy) is running.',
  ],
]

/** A request that got no complete answer. */
export class NetworkError extends StitchError {
  readonly kind: FaultKind

  constructor(task: string, url: URL, cause: unknown, proxy?: string) {
    const first = cause instanceof AggregateError ? cause.errors[0] : cause
    const code = /^Proxy (response|Authentication Required) \(4(?!08|29)/.test(messageOf(first))
      ? 'PROXY_REFUSED'
      : (systemCode(first) ?? '')
    const [, kind = 'reset', remedy] = faults.find(([pattern]) => pattern.test(code)) ?? []
    // OpenSSL's messages start with its own addresses and end with its source files.
    const reason = messageOf(first).replace(/^.*?:SSL routines:[^:]*:([^:]*):.*$/s, '$1')
    super(
      'unavailable',
      `Could not ${task}: the connection to ${url.host}${proxy ? ` through the proxy ${proxy}` : ''} failed: ${reason}${code && !reason.includes(code) ? ` (${code})` : ''}.`,
      {
        remedy:
          remedy?.(url.host) ??
          'The registry or the network is failing. Run it again: what was already sent is not sent twice.',
        cause,
      },
    )
    this.kind = kind
  }
}
