import { StitchError } from '../../base/errors.ts'
import { remember } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type Digest, hasDigest } from '../../oci/digest.ts'
import { type IndexManifest, type Manifest, makeIndex } from '../../oci/manifest.ts'
import { mediaTypes } from '../../oci/media-types.ts'
import { fallbackTag, referrerEntry } from '../../oci/referrer.ts'
import { putManifest } from '../../registry/manifests.ts'
import { type Repository, referenceIn } from '../../registry/repository.ts'
import { addToSharedTag } from '../shared-tag.ts'
import type { ManifestReader } from './manifest-reader.ts'
import { unlessAbsent } from './tag-finder.ts'

/** Keeps the tags that list referrers, in a repository without the referrers API. */
export class FallbackTags {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  /** All that a subject's list has been seen to hold, since a later read may lag behind that. */
  readonly #known = new Map<Digest, Map<Digest, Descriptor>>()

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
        return makeIndex(mediaTypes.ociIndex, [...entries.values()], list?.annotations)
      },
      write: async (merged) => {
        await putManifest(this.#repository, tag, merged)
        this.#manifests.learn(merged)
      },
    })
  }

  async #read(tag: string, subject: Digest): Promise<IndexManifest | undefined> {
    const raw = await unlessAbsent(this.#repository, tag, this.#manifests.current(tag))
    const list = raw && this.#manifests.parse(raw, tag)
    // Some people tag an index with its own digest.
    if (!list || (list.kind === 'index' && !hasDigest(list.bytes, subject))) return list
    throw new StitchError(
      'refused',
      `${referenceIn(this.#repository, tag)} should list referrers, but holds an image.`,
      {
        remedy: 'Remove that tag.',
      },
    )
  }
}
