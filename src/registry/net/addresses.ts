import { BlockList, isIP } from 'node:net'

export type LocalKind = 'loopback' | 'link-local'

function ranges(...subnets: [string, number][]): BlockList {
  const list = new BlockList()
  for (const [address, bits] of subnets) list.addSubnet(address, bits, familyOf(address))
  return list
}

export function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4'
}

// Connecting to an unspecified address reaches this machine too.
const loopback = ranges(['127.0.0.0', 8], ['0.0.0.0', 8], ['::1', 128], ['::', 128])
const linkLocal = ranges(['169.254.0.0', 16], ['fe80::', 10])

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
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'))
}
