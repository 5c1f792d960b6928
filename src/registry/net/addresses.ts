import { BlockList, isIP, isIPv4 } from 'node:net'
import { dockerHub } from '../../oci/reference.ts'

export type LocalKind = 'loopback' | 'link-local'

function ranges(...subnets: [string, number][]): BlockList {
  const list = new BlockList()
  for (const [address, bits] of subnets) list.addSubnet(address, bits, familyOf(address))
  return list
}

/** Like `isIP`, whose pattern for IPv6 takes milliseconds to compile. */
export function ipVersionOf(host: string): number {
  return host.includes(':') || isIPv4(host) ? isIP(host) : 0
}

export function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4'
}

// Connecting to an unspecified address reaches this machine too.
const loopback = ranges(['127.0.0.0', 8], ['0.0.0.0', 8], ['::1', 128], ['::', 128])
const linkLocal = ranges(['169.254.0.0', 16], ['fe80::', 10])

/** Where a registry is first looked for. */
export function registryUrl(host: string, plainHttp: readonly string[]): URL {
  return new URL(
    `${plainHttp.includes(host) ? 'http' : 'https'}://${host === dockerHub ? 'registry-1.docker.io' : host}`,
  )
}

/** The host without the brackets of an IPv6 address. */
export function hostnameOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '')
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80))
}

/** For an address, or a name that needs no look-up. */
export function localKindOf(host: string): LocalKind | undefined {
  if (/(^|\.)localhost\.?$/.test(host)) return 'loopback'
  const address = host.replace(/%.*/, '')
  if (!isIP(address)) return undefined
  if (loopback.check(address, familyOf(address))) return 'loopback'
  return linkLocal.check(address, familyOf(address)) ? 'link-local' : undefined
}

/** The hosts that may be spoken to without TLS although `plain-http` does not list them. */
export function isLoopbackHost(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'))
}
