import { BlockList, isIP } from 'node:net'
import { StitchError } from '../../base/errors.ts'
import type { Environment } from '../../base/runtime.ts'
import { familyOf, hostnameOf, isLoopbackHost, portOf } from './addresses.ts'

/** As in Go's tools, loopback never goes through a proxy. */
export function proxyFor(url: URL, env: Environment): URL | undefined {
  const names = [...(url.protocol === 'https:' ? ['https_proxy', 'HTTPS_PROXY'] : []), 'http_proxy', 'HTTP_PROXY']
  const name = names.find((candidate) => env[candidate])
  const value = name && env[name]?.trim()
  if (!value || isLoopbackHost(hostnameOf(url))) return undefined
  if ((env.no_proxy || env.NO_PROXY || '').split(/[\s,]+/).some((entry) => exempts(entry.toLowerCase(), url)))
    return undefined
  const spelled = value.includes('://') ? value : `http://${value}`
  if (URL.canParse(spelled) && /^https?:/i.test(spelled)) return new URL(spelled)
  // The value may hold a password, so it is not shown.
  throw new StitchError('invalid', `${name} is not the URL of an HTTP proxy.`, {
    remedy: 'Write it as http://host:port.',
  })
}

function exempts(entry: string, url: URL): boolean {
  const host = hostnameOf(url)
  if (entry === '*' || entry === host) return true
  const [, network = '', bits] = /^(.+)\/(\d+)$/.exec(entry) ?? []
  if (isIP(network)) return isIP(host) !== 0 && inSubnet(host, network, Number(bits))
  const [, name, port] = /^(?:\*?\.)?\[?(.+?)\]?(?::(\d+))?$/.exec(entry) ?? []
  if (!name || (port && Number(port) !== portOf(url))) return false
  return host === name || (!isIP(host) && host.endsWith(`.${name}`))
}

function inSubnet(address: string, network: string, bits: number): boolean {
  if (bits > (isIP(network) === 6 ? 128 : 32)) return false
  const subnet = new BlockList()
  subnet.addSubnet(network, bits, familyOf(network))
  return subnet.check(address, familyOf(address))
}
