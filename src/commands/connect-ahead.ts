import { setTimeout } from 'node:timers/promises'
import { hasPlaceholders } from '../oci/platform-template.ts'
import { isTag } from '../oci/reference.ts'
import type { Options } from '../options/table.ts'
import { registryUrl } from '../registry/net/addresses.ts'
import type { Network } from '../registry/net/network.ts'
import { type Location, parseLocation, requireVersion } from '../stores/location.ts'

/** The look-up of a name that takes longer goes on while the code loads. */
const lookUpWait = 50

/**
 * Connects to the registries of the first source and the first target, so that the command's code loads during the
 * handshakes. It sends no request, and a failure shows only when a request meets it again.
 */
export async function connectAhead(options: Options, network: Network): Promise<void> {
  const connecting = firstHosts(options).map((host) => network.connectAhead(registryUrl(host, options.plainHttp)))
  await Promise.race([Promise.allSettled(connecting), setTimeout(lookUpWait)])
}

/** None where a slip is evident, since `dist/app.tar` would otherwise mean Docker Hub. The command names the slip. */
function firstHosts({ images, repository, tags }: Options): string[] {
  if (images.length === 0 || tags.length === 0) return []
  try {
    const versioned = (text: string): Location => {
      const location = parseLocation(text)
      if (location.kind === 'registry') requireVersion(location, text)
      return location
    }
    const [source] = images.flatMap(({ location }) => (hasPlaceholders(location) ? [] : versioned(location)))
    const [target] = [...repository.map(parseLocation), ...tags.flatMap((tag) => (isTag(tag) ? [] : versioned(tag)))]
    return [...new Set([source, target].flatMap((each) => (each && 'repository' in each ? each.repository.host : [])))]
  } catch {
    return []
  }
}
