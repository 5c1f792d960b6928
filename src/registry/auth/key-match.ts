import { compareText } from '../../base/collections.ts'
import { matchesWildcard, splitOnce } from '../../base/text.ts'
import { canonicalHost, dockerHub, type RepositoryName } from '../../oci/reference.ts'

/** How Docker names Docker Hub, in `auths` and to helpers. */
const dockerHubKey = 'https://index.docker.io/v1/'

export function serverNameOf(host: string): string {
  return host === dockerHub ? dockerHubKey : host
}

/**
 * The items whose key applies to a repository, most specific first. A key is a host with an optional scheme and API
 * path, as Docker writes it, or has globs in the host's labels and a path prefix, as Kubernetes and Podman allow.
 */
export function matchingKeys<T>(items: readonly T[], keyOf: (item: T) => string, repository: RepositoryName): T[] {
  const ranked = items.flatMap((item) => {
    const key = keyOf(item)
    // A browser login to Docker Hub stores these two beside the real one. They are for Docker's web API.
    if (key === `${dockerHubKey}access-token` || key === `${dockerHubKey}refresh-token`) return []
    const { host, path } = splitKey(key)
    if (!matchesHost(host, repository.host)) return []
    const within = path === '' || `${repository.path}/`.startsWith(`${path}/`)
    // Docker ignores the path of a URL, so such a key still counts for the whole host, after all others.
    if (!within && !key.includes('://')) return []
    const exact = key === serverNameOf(repository.host)
    return [{ item, key, depth: within ? path.length : -1, globs: host.split('*').length, exact }]
  })
  ranked.sort(
    (a, b) => b.depth - a.depth || a.globs - b.globs || Number(b.exact) - Number(a.exact) || compareText(a.key, b.key),
  )
  return ranked.map(({ item }) => item)
}

function splitKey(key: string): { host: string; path: string } {
  const [host, path = ''] = splitOnce(key.trim().replace(/^https?:\/\//i, ''), '/')
  return { host: canonicalHost(host), path: path.replace(/^v[12](\/|$)/, '').replace(/\/+$/, '') }
}

/** A glob stands for one label, never for a dot or the port. */
function matchesHost(pattern: string, host: string): boolean {
  const parts = (text: string): string[] => text.replace(/:443$/, '').split(/([.:])/)
  const [wanted, actual] = [parts(pattern), parts(host)]
  return wanted.length === actual.length && wanted.every((part, at) => matchesWildcard(part, actual[at] ?? ''))
}
