import type { LookupAddress } from 'node:dns'
import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import querystring from 'node:querystring'
import type { SecureContext } from 'node:tls'
import type { Runtime } from '../../base/runtime.ts'
import { inBackground, once, remember, share } from '../../base/tasks.ts'
import { basicToken, secretsOf } from '../auth/credential.ts'
import { hostnameOf } from './addresses.ts'
import { secureContextFor } from './certificates.ts'
import { dial } from './dial.ts'
import { guardDestination } from './guard.ts'
import { proxyFor } from './proxy.ts'
import { DirectRoute, type Route } from './route.ts'

/** Every connection of one run. */
export class Network {
  readonly runtime: Runtime
  readonly timeout: number
  readonly #routes = new Map<string, Route>()
  readonly #addresses = new Map<string, Promise<LookupAddress[]>>()

  constructor(runtime: Runtime, timeout: number) {
    this.runtime = runtime
    this.timeout = timeout
    runtime.defer(() => {
      for (const route of this.#routes.values()) route.close()
    })
  }

  route(url: URL): Route {
    return remember(this.#routes, url.origin, () => {
      const secureContext = once(() => secureContextFor(url.host, this.runtime.env))
      const proxy = proxyFor(url, this.runtime.env)
      if (proxy) return this.#proxied(proxy, secureContext)
      return new DirectRoute(url.origin, async (protocols) =>
        dial(url, { addresses: await this.#resolve(url), secureContext, protocols, timeout: this.timeout }),
      )
    })
  }

  guard(registry: URL, from: URL, to: URL): Promise<void> {
    return guardDestination(registry, from, to, async (url) =>
      proxyFor(url, this.runtime.env) ? [] : (await this.#resolve(url)).map(({ address }) => address),
    )
  }

  /** A name is looked up once in a run, so it cannot show the guard one address and the connection another. */
  #resolve(url: URL): Promise<LookupAddress[]> {
    const host = hostnameOf(url)
    return share(this.#addresses, host, async () =>
      isIP(host) ? [{ address: host, family: isIP(host) }] : lookup(host, { all: true }),
    )
  }

  #proxied(proxy: URL, secureContext: () => SecureContext): Route {
    const login = { username: querystring.unescape(proxy.username), password: querystring.unescape(proxy.password) }
    const basic = basicToken(login)
    for (const secret of secretsOf(login)) this.runtime.log.secret(secret)
    const agent = inBackground(
      import('./proxy-channel.ts').then(({ openProxy }) =>
        openProxy({
          uri: proxy.origin,
          ...(basic && { token: `Basic ${basic}` }),
          proxyTunnel: false,
          requestTls: { secureContext: secureContext(), rejectUnauthorized: true, timeout: this.timeout },
          proxyTls: { rejectUnauthorized: true, timeout: this.timeout },
        }),
      ),
    )
    return {
      proxy: proxy.host,
      channel: () => agent.then(({ channel }) => channel),
      warm: () => {},
      dropSharedConnection: () => {},
      close: () => void inBackground(agent.then((opened) => opened.close())),
    }
  }
}
