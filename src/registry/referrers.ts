import * as v from 'valibot'
import { hasCode, StitchError, undefinedOn } from '../base/errors.ts'
import { isRecord, tryParseJson } from '../base/json.ts'
import { enforce, limits } from '../base/limits.ts'
import { conform, type Descriptor, descriptorSchema, maybe } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { mediaTypes } from '../oci/media-types.ts'
import { pagesOf } from './listing.ts'
import { headManifest } from './manifests.ts'
import { hasStatus, RegistryError } from './registry-error.ts'
import type { Repository } from './repository.ts'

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
    for await (const reply of pages) {
      const json = tryParseJson(reply.bytes)
      const isList =
        reply.header('content-type')?.startsWith(mediaTypes.ociIndex) || (isRecord(json) && 'manifests' in json)
      if (!referrers && !isList) return undefined
      referrers = [...(referrers ?? []), ...entriesIn(json, name)]
      enforce(limits.manifests, referrers.length, name)
    }
  } catch (error) {
    if (referrers || !(await meansNoApi(error, repository, subject))) throw error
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

/**
 * Registries and their proxies answer a path that they do not know in many ways, a web page with 200 among them. An
 * outage or a policy says nothing about the API, and must not pass for "no referrers". Nor must a denial, unless the
 * repository can be read and the denial is the answer to unknown paths.
 */
async function meansNoApi(error: unknown, repository: Repository, subject: Digest): Promise<boolean> {
  if (!(error instanceof RegistryError) || error.forToken || error.transient || error.status === 412) return false
  if (error.code !== 'denied') return true
  const { client, path, pull, name } = repository
  const answerTo = (target: string): Promise<unknown> =>
    client
      .send({ task: `read ${name}`, need: pull, method: 'GET', target: `${path}/${target}`, expect: [200] })
      .catch((refusal: unknown) => refusal)
  // Harbor up to 2.7 asks for no login there: https://github.com/goharbor/harbor/blob/v2.7.0/src/server/middleware/v2auth/auth.go
  if (!error.lacksChallenge && !hasStatus(await answerTo(`no-such-path/${subject}`), error.status)) return false
  if (!hasCode(await answerTo('tags/list?n=1'), 'denied', 'unavailable')) return true
  // A login may have the right to pull without the right to list tags. At a target, the subject may still be absent.
  const answer = await headManifest(repository, subject).then(() => 'answered', undefinedOn('denied'))
  return answer !== undefined
}
