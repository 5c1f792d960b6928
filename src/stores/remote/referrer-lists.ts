import pLimit, { type LimitFunction } from 'p-limit'
import { undefinedOn } from '../../base/errors.ts'
import { remember, share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import type { Digest } from '../../oci/digest.ts'
import { childrenOf, type Manifest } from '../../oci/manifest.ts'
import { fallbackTag } from '../../oci/referrer.ts'
import { listReferrers } from '../../registry/referrers.ts'
import type { Repository } from '../../registry/repository.ts'
import { FallbackTags } from './fallback-tags.ts'
import type { ManifestReader } from './manifest-reader.ts'
import { TagFinder } from './tag-finder.ts'

/** What is attached to the manifests of one repository: by the referrers API, its fallback tag, and cosign's tags. */
export class ReferrerLists {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  readonly #fallback: FallbackTags
  readonly #fromApi = new Map<Digest, Promise<Descriptor[] | undefined>>()
  readonly #pushes = new Map<Digest, LimitFunction>()
  #tags: TagFinder
  #probe: Promise<unknown> | undefined

  constructor(repository: Repository, manifests: ManifestReader) {
    this.#repository = repository
    this.#manifests = manifests
    this.#fallback = new FallbackTags(repository, manifests)
    this.#tags = new TagFinder(repository, manifests)
  }

  /** The fallback tag counts beside the API too: it may date from before the registry had one. */
  async list(subject: Digest): Promise<Descriptor[]> {
    const [fromApi, fallback] = await Promise.all([
      this.#hasApi(subject).then((hasApi) => (hasApi ? this.#askApi(subject) : undefined)),
      this.underTag(fallbackTag(subject)).catch(undefinedOn('invalid')),
    ])
    return [...(fromApi ?? []), ...childrenOf(fallback)]
  }

  underTag(tag: string): Promise<Manifest | undefined> {
    return this.#tags.find(tag)
  }

  /** The API is asked, because `OCI-Subject` has come from registries that had none. */
  async add(subject: Digest, referrers: readonly Manifest[]): Promise<void> {
    if (!(await this.#hasApi(subject))) await this.#fallback.add(subject, referrers)
  }

  /** A registry that keeps its lists without a lock, such as olareg, loses one of two referrers that arrive at once. */
  inTurn({ subject }: Manifest, push: () => Promise<void>): Promise<void> {
    return subject ? remember(this.#pushes, subject.digest, () => pLimit(1))(push) : push()
  }

  forget(): void {
    this.#fromApi.clear()
    this.#tags = new TagFinder(this.#repository, this.#manifests)
  }

  /** Whether the registry has the referrers API. Its answer for the first subject counts for all. */
  async #hasApi(subject: Digest): Promise<boolean> {
    this.#probe ??= this.#askApi(subject)
    return (await this.#probe) !== undefined
  }

  #askApi(subject: Digest): Promise<Descriptor[] | undefined> {
    return share(this.#fromApi, subject, () => listReferrers(this.#repository, subject))
  }
}
