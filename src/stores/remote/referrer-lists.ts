import pLimit, { type LimitFunction } from 'p-limit'
import { StitchError, undefinedOn } from '../../base/errors.ts'
import { once, remember, share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type Digest, hasDigest } from '../../oci/digest.ts'
import { childrenOf, type IndexManifest, type Manifest, makeIndex } from '../../oci/manifest.ts'
import { mediaTypes } from '../../oci/media-types.ts'
import { fallbackTag, referrerEntry } from '../../oci/referrer.ts'
import { listTags } from '../../registry/listing.ts'
import { putManifest } from '../../registry/manifests.ts'
import { listReferrers } from '../../registry/referrers.ts'
import { type Repository, referenceIn } from '../../registry/repository.ts'
import { addToSharedTag } from '../shared-tag.ts'
import type { ManifestReader } from './manifest-reader.ts'
import { readTag, TagFinder } from './tag-finder.ts'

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
    const isList = fallback && !hasDigest(fallback.bytes, subject)
    return [...(fromApi ?? []), ...(isList ? childrenOf(fallback) : [])]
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

/** Keeps the tags that list referrers, in a repository without the referrers API. */
class FallbackTags {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  /** All that a subject's list has been seen to hold, since a later read may lag behind that. */
  readonly #known = new Map<Digest, Map<Digest, Descriptor>>()
  readonly #allTags = once(() => listTags(this.#repository))

  constructor(repository: Repository, manifests: ManifestReader) {
    this.#repository = repository
    this.#manifests = manifests
  }

  add(subject: Digest, referrers: readonly Manifest[]): Promise<void> {
    const tag = fallbackTag(subject)
    const entries = remember(this.#known, subject, () => new Map<Digest, Descriptor>())
    return addToSharedTag({
      name: referenceIn(this.#repository, tag),
      read: () => this.#read(tag, subject),
      merge: async (list) => {
        const listed = list?.manifests ?? []
        for (const entry of listed) if (!entries.has(entry.digest)) entries.set(entry.digest, entry)
        // Some tools write entries with a wrong type and no annotations.
        for (const referrer of referrers) entries.set(referrer.descriptor.digest, referrerEntry(referrer))
        if (new Set(listed.map(({ digest }) => digest)).size === entries.size) return undefined
        return makeIndex(mediaTypes.ociIndex, [...entries.values()], list)
      },
      write: async (merged) => {
        await putManifest(this.#repository, tag, merged)
        this.#manifests.learn(merged)
      },
    })
  }

  async #read(tag: string, subject: Digest): Promise<IndexManifest | undefined> {
    const raw = await readTag(this.#repository, this.#manifests, tag)
    const list = raw && this.#manifests.parse(raw, tag)
    if (!list) return undefined
    const isSubject = hasDigest(list.bytes, subject)
    if (list.kind === 'index' && !isSubject) return list
    // Some people tag an image with its own digest. GitLab.com answers as if they had, and only the list of tags shows
    // the difference: https://github.com/oras-project/oras/issues/2148
    if (isSubject && !(await this.#allTags()).includes(tag)) return undefined
    throw new StitchError(
      'refused',
      `${referenceIn(this.#repository, tag)} should list referrers, but holds an image.`,
      {
        remedy: 'Remove that tag.',
      },
    )
  }
}
