import { StitchError } from '../base/errors.ts'
import { hostnameOf, isLoopbackHost, portOf } from './net/addresses.ts'
import { NetworkError } from './net/faults.ts'
import { follow, type Reply, readReply } from './net/follow.ts'
import type { Network } from './net/network.ts'
import type { Requester } from './requester.ts'
import type { RetryBudget } from './retry.ts'

/** A port that has never been open is more often a typo than a restart. */
const mostUnreachable = 3

/** The first request to a registry, which shows its scheme and how to log in. */
export async function ping(
  network: Network,
  firstUrl: URL,
  budget: RetryBudget,
  requester: Requester,
): Promise<{ base: URL; reply: Reply }> {
  const need = { path: '', access: 'pull', scopes: [] } as const
  let unreachable = 0
  for (let base = firstUrl; ; ) {
    const call = { task: `reach ${firstUrl.host}`, need, method: 'GET', url: new URL('/v2/', base) } as const
    try {
      const response = await follow(network, { ...call, headers: {}, registry: base, signal: network.runtime.signal })
      const reply = await readReply(response, call)
      // Some registries serve repositories and yet refuse this path.
      const refusal = reply.status < 400 ? undefined : requester.refusal(call, base, reply)
      if (refusal?.transient) throw refusal
      return { base, reply }
    } catch (error) {
      const kind = error instanceof NetworkError ? error.kind : undefined
      if (kind === 'unreachable' && ++unreachable > mostUnreachable) throw error
      const mayBePlain = kind === 'not-tls' && base.protocol === 'https:' && isLoopbackHost(hostnameOf(base))
      if (mayBePlain) base = new URL(`http://${base.hostname}:${portOf(base)}`)
      else await budget.recover(error).catch((last: unknown) => Promise.reject(explained(last, base)))
    }
  }
}

/** In TLS 1.3, a server that misses a client certificate may hang up after the handshake without saying why. */
function explained(error: unknown, base: URL): unknown {
  if (!(error instanceof NetworkError) || error.kind !== 'reset' || base.protocol !== 'https:') return error
  return new StitchError(error.code, error.message, {
    remedy: `The registry or the network is failing, or it may want a client certificate: client.cert and client.key in /etc/docker/certs.d/${base.host}/.`,
    cause: error,
  })
}
