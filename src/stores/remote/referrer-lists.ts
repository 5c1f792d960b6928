import { absentAsUndefined, hasCode, StitchError } from '../../base/errors.ts'
import { once, share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { type IndexManifest, type Manifest, makeIndex } from '../../oci/manifest.ts'
import { mediaTypes } from '../../oci/media-types.ts'
import { fallbackTag, referrerEntry } from '../../oci/referrer.ts'
import { listTagsIfFew } from '../../registry/listing.ts'
import { headManifest, putManifest } from '../../registry/manifests.ts'
import { listReferrers } from '../../registry/referrers.ts'
import type { Repository } from '../../registry/repository.ts'
import type { ManifestReader } from './manifest-reader.ts'

/** How often a list that another writer has replaced is merged again. */
const mostMerges = 3

/** What is attached to the manifests of one repository: by the referrers API, its fallback tag, and cosign's tags. */
export class ReferrerLists {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  readonly #fromApi = new Map<Digest, Promise<Descriptor[] | undefined>>()
  #probe: Promise<unknown> | undefined
  readonly #tags = once(() => listTagsIfFew(this.#repository).catch(() => undefined))

  constructor(repository: Repository, manifests: ManifestReader) {
    this.#repository = repository
    this.#manifests = manifests
  }

  /** The fallback tag counts beside the API too: it may date from before the registry had one. */
  async list(subject: Digest): Promise<Descriptor[]> {
    const [fromApi, fallback] = await Promise.all([
      this.#askApi(subject),
      this.underTag(fallbackTag(subject)).catch((error: unknown) =>
        hasCode(error, 'invalid') ? undefined : Promise.reject(error),
      ),
    ])
    return [...(fromApi ?? []), ...(fallback?.kind === 'index' ? fallback.manifests : [])]
  }

  /** Most such tags do not exist, so one listing, or else a HEAD, comes first. */
  async underTag(tag: string): Promise<Manifest | undefined> {
    const tags = await this.#tags()
    const exists = tags ? tags.includes(tag) : await headManifest(this.#repository, tag)
    return exists ? this.#manifests.resolve(tag).catch(absentAsUndefined) : undefined
  }

  async add(subject: Digest, referrers: readonly Manifest[]): Promise<void> {
    if (await this.#askApi(subject)) return
    const tag = fallbackTag(subject)
    const seen = new Set<Digest | undefined>()
    for (let round = 0; round <= mostMerges; round++) {
      const list = await this.#currentList(tag)
      // A read that lags shows a list that has been merged already.
      if (seen.has(list?.descriptor.digest)) return
      seen.add(list?.descriptor.digest)
      const present = list?.manifests ?? []
      const missing = referrers.filter(({ descriptor }) => !present.some(({ digest }) => digest === descriptor.digest))
      if (missing.length === 0) return
      const merged = makeIndex(mediaTypes.ociIndex, [...present, ...missing.map(referrerEntry)], list?.annotations)
      await putManifest(this.#repository, tag, merged)
      this.#manifests.learn(merged)
    }
  }

  async #currentList(tag: string): Promise<IndexManifest | undefined> {
    const raw = await this.#manifests.current(tag)
    const list = raw && this.#manifests.parse(raw, tag)
    if (list?.kind !== 'image') return list
    throw new StitchError('refused', `${this.#repository.name}:${tag} should list referrers, but holds an image.`, {
      remedy: 'Remove that tag, or set `referrers: false`.',
    })
  }

  /** The first answer tells whether there is an API to ask. */
  async #askApi(subject: Digest): Promise<Descriptor[] | undefined> {
    const ask = (): Promise<Descriptor[] | undefined> =>
      share(this.#fromApi, subject, () => listReferrers(this.#repository, subject))
    this.#probe ??= ask()
    return (await this.#probe) ? ask() : undefined
  }
}
