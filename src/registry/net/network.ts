import type { LookupAddress } from 'node:dns'
import { lookup } from 'node:dns/promises'
import type { Socket } from 'node:net'
import querystring from 'node:querystring'
import { setImmediate } from 'node:timers/promises'
import type { SecureContext } from 'node:tls'
import type { Runtime } from '../../base/runtime.ts'
import { inBackground, remember, share } from '../../base/tasks.ts'
import { basicToken, secretsOf } from '../auth/credential.ts'
import { hostnameOf, ipVersionOf } from './addresses.ts'
import { certificateFolders, TlsTrust } from './certificates.ts'
import { dial } from './dial.ts'
import { guardDestination } from './guard.ts'
import { proxyFor } from './proxy.ts'
import { DirectRoute, type Route } from './route.ts'

/** Every connection of one run. */
export class Network {
  readonly runtime: Runtime
  readonly timeout: number
  readonly #routes = new Map<string, Route>()
  readonly #certificates = new Map<string, string[]>()
  readonly #addresses = new Map<string, Promise<LookupAddress[]>>()

  constructor(runtime: Runtime, timeout: number) {
    this.runtime = runtime
    this.timeout = timeout
    runtime.defer(() => {
      for (const route of this.#routes.values()) route.close()
    })
  }

  /** As in Docker, a registry's certs.d also serves its token service and storage. Those connections serve nothing else. */
  route(url: URL, registry = url): Route {
    const { env, log } = this.runtime
    const foldersOf = ({ host }: URL): string[] =>
      remember(this.#certificates, host, () => certificateFolders(host, env))
    const borrows = registry.host !== url.host && url.protocol === 'https:' && foldersOf(registry).length > 0
    return remember(this.#routes, borrows ? `${url.origin} ${registry.host}` : url.origin, () => {
      const trust = new TlsTrust([...foldersOf(url), ...(borrows ? foldersOf(registry) : [])], env)
      const proxy = proxyFor(url, env)
      if (proxy) return this.#proxied(proxy, () => trust.fullContext())
      let session: Buffer | undefined
      const onSession = (ticket: Buffer): void => {
        session = ticket
      }
      const connect = async (protocols: string[]): Promise<Socket> => {
        const addresses = await this.#resolve(url)
        return trust.connect((secureContext) =>
          dial(url, { addresses, secureContext, protocols, timeout: this.timeout, session, onSession }),
        )
      }
      return new DirectRoute(url.origin, connect, (reason) =>
        log.info(`HTTP/2 fails with ${url.host} (${reason}), so HTTP/1.1 is used.`),
      )
    })
  }

  /** Starts to connect, and ends once the first packet has left. */
  async connectAhead(url: URL): Promise<void> {
    const route = this.route(url)
    if (!route.proxy) await this.#resolve(url)
    route.warm({ small: 1, bulk: 0 })
    await setImmediate()
  }

  guard(registry: URL, from: URL, to: URL): Promise<void> {
    return guardDestination(registry, from, to, async (url) =>
      proxyFor(url, this.runtime.env) ? [] : (await this.#resolve(url)).map(({ address }) => address),
    )
  }

  /** A name is looked up once in a run, so it cannot show the guard one address and the connection another. */
  #resolve(url: URL): Promise<LookupAddress[]> {
    const host = hostnameOf(url)
    const family = ipVersionOf(host)
    return share(this.#addresses, host, async () =>
      family ? [{ address: host, family }] : lookup(host, { all: true }),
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
          proxyTls: {
            ...(proxy.protocol === 'https:' && { secureContext: new TlsTrust([], this.runtime.env).fullContext() }),
            rejectUnauthorized: true,
            timeout: this.timeout,
          },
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
