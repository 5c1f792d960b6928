import { StitchError } from '../../base/errors.ts'
import { hostnameOf, localKindOf } from './addresses.ts'

/** The addresses that a request for this URL would connect to; none when a proxy does the look-up. */
export type AddressesOf = (url: URL) => Promise<readonly string[]>

/**
 * Decides whether `registry` may send us from `from` on to `to`, by a token realm, a redirect, an upload location
 * or a link. Otherwise a registry could have credentials sent in the clear, or reach the runner's own services.
 */
export async function guardDestination(registry: URL, from: URL, to: URL, addressesOf: AddressesOf): Promise<void> {
  const refuse = (reason: string): StitchError =>
    new StitchError(
      'refused',
      `${registry.host} pointed to ${to.protocol}//${to.host}, which was refused: ${reason}.`,
      {
        remedy: "Check the registry's external URL, and that a reverse proxy passes on Host and X-Forwarded-Proto.",
      },
    )
  if (to.protocol !== 'https:' && to.protocol !== 'http:') throw refuse('it is not an HTTP address')
  if (from.protocol === 'https:' && to.protocol === 'http:') throw refuse('that would drop TLS')
  if (to.hostname === registry.hostname) return
  const kindsOf = async (url: URL): Promise<string[]> => {
    const evident = localKindOf(hostnameOf(url))
    return evident ? [evident] : (await addressesOf(url)).flatMap((address) => localKindOf(address) ?? [])
  }
  for (const kind of await kindsOf(to)) {
    if (!(await kindsOf(registry)).includes(kind)) throw refuse(`it is a ${kind} address, and the registry is not`)
  }
}
