import * as v from 'valibot'
import { StitchError } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { enforce, limits } from '../base/limits.ts'
import { conform, type Descriptor, descriptorSchema, maybe } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { mediaTypes } from '../oci/media-types.ts'
import { pagesOf } from './listing.ts'
import { hasStatus } from './registry-error.ts'
import type { Repository } from './repository.ts'

/** How registries and their proxies answer a path that they do not know. A 200 is an error only with a web page. */
const unknownPathStatuses = [200, 301, 302, 303, 307, 308, 400, 404, 405, 406, 501]
const pageSchema = v.object({ manifests: maybe(v.array(descriptorSchema)) })

/** By the referrers API; `undefined` where the registry has none. */
export async function listReferrers(repository: Repository, subject: Digest): Promise<Descriptor[] | undefined> {
  const name = `The list of referrers of ${repository.name}@${subject}`
  const pages = pagesOf(repository.client, {
    task: `list the referrers of ${repository.name}@${subject}`,
    need: repository.pull,
    target: `${repository.path}/referrers/${subject}`,
    headers: { accept: mediaTypes.ociIndex },
    // GHCR has sent this request on to a web page.
    sameOriginOnly: true,
  })
  let referrers: Descriptor[] | undefined
  try {
    for await (const { reply } of pages) {
      const json = tryParseJson(reply.bytes)
      const isList =
        reply.header('content-type')?.startsWith(mediaTypes.ociIndex) || (isRecord(json) && 'manifests' in json)
      if (!referrers && !isList) return undefined
      referrers = [...(referrers ?? []), ...entriesIn(json, name)]
      enforce(limits.manifests, referrers.length, name)
    }
  } catch (error) {
    if (referrers || !meansNoApi(error)) throw error
  }
  return referrers
}

/** Not parsed as a manifest: a page may be larger than one, and some registries send the entries alone. */
function entriesIn(json: unknown, name: string): Descriptor[] {
  const refusal = (problem: string): StitchError =>
    new StitchError('refused', `${name} is damaged: ${problem}.`, {
      remedy: 'Check the registry, and any proxy before it.',
    })
  return conform(pageSchema, json ?? null, refusal).manifests ?? []
}

/** A denial or an outage says nothing about the API, and must not pass for "no referrers". */
function meansNoApi(error: unknown): boolean {
  return hasStatus(error, ...unknownPathStatuses) && !error.forToken
}
