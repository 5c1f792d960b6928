import { absentAsUndefined, hasCode } from '../../base/errors.ts'
import { once, share } from '../../base/tasks.ts'
import type { Manifest } from '../../oci/manifest.ts'
import { listTags, listTagsIfFew } from '../../registry/listing.ts'
import { getManifest, headManifest } from '../../registry/manifests.ts'
import { hasStatus } from '../../registry/registry-error.ts'
import type { Repository } from '../../registry/repository.ts'
import type { ManifestReader } from './manifest-reader.ts'

/** Artifactory answers 403 for a tag that does not exist. Only the list of tags can tell that from a denial. */
export async function unlessAbsent<T>(
  repository: Repository,
  tag: string,
  read: Promise<T>,
  list = (): Promise<string[]> => listTags(repository),
): Promise<T | undefined> {
  try {
    return await read
  } catch (error) {
    if (!hasStatus(error, 403)) throw error
    // A repository that does not exist has no tags. Any other failure leaves the denial standing.
    const tags: string[] | undefined = await list().catch((failure: unknown) =>
      hasCode(failure, 'not-found') ? [] : undefined,
    )
    if (!tags || tags.includes(tag)) throw error
    return undefined
  }
}

/** Reads tags of which most do not exist. One listing, or else a HEAD each, comes first: neither uses up a quota. */
export class TagFinder {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  readonly #found = new Map<string, Promise<Manifest | undefined>>()
  readonly #allTags = once(() => listTags(this.#repository))
  readonly #fewTags = once(async () => {
    const seen = this.#manifests.tagsRead()
    const tags = await listTagsIfFew(this.#repository).catch(() => undefined)
    // A cache's listing may lack tags that it serves, and then says nothing about the others.
    return seen.every((tag) => tags?.includes(tag)) ? tags : undefined
  })

  constructor(repository: Repository, manifests: ManifestReader) {
    this.#repository = repository
    this.#manifests = manifests
  }

  find(tag: string): Promise<Manifest | undefined> {
    return share(this.#found, tag, async () => {
      const repository = this.#repository
      const tags = await this.#fewTags()
      const exists = tags
        ? tags.includes(tag)
        : await unlessAbsent(repository, tag, headManifest(repository, tag), this.#allTags)
      const raw = exists && (await getManifest(repository, tag).catch(absentAsUndefined))
      if (!raw) return undefined
      const manifest = this.#manifests.parse(raw, tag)
      this.#manifests.learn(manifest)
      return manifest
    })
  }
}
