import { isRecord, tryParseJson } from '../base/json.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { parseManifest } from '../oci/manifest.ts'
import { mediaTypes } from '../oci/media-types.ts'
import { pagesOf } from './listing.ts'
import { RegistryError } from './registry-error.ts'
import type { Repository } from './repository.ts'

/** By the referrers API; `undefined` where the registry has none. */
export async function listReferrers(repository: Repository, subject: Digest): Promise<Descriptor[] | undefined> {
  const name = `The list of referrers of ${repository.name}@${subject}`
  const pages = pagesOf(repository.client, {
    task: `list the referrers of ${repository.name}@${subject}`,
    need: repository.pull,
    target: `${repository.path}/referrers/${subject}`,
    headers: { accept: mediaTypes.ociIndex },
    // GHCR has sent this request on to a web page.
    staysHome: true,
  })
  let referrers: Descriptor[] | undefined
  try {
    for await (const { reply } of pages) {
      const json = tryParseJson(reply.bytes)
      if (!referrers && !(isRecord(json) && 'manifests' in json)) return undefined
      const page = parseManifest(reply.bytes, { subject: name })
      referrers = [...(referrers ?? []), ...(page.kind === 'index' ? page.manifests : [])]
      enforce(limits.manifests, referrers.length, name)
    }
  } catch (error) {
    if (referrers || !meansNoApi(error)) throw error
  }
  return referrers
}

/** Registries and their proxies refuse a path that they do not know in many ways. */
function meansNoApi(error: unknown): boolean {
  return error instanceof RegistryError && !error.transient && !error.forToken
}
