import { once, share } from '../../base/tasks.ts'
import type { Manifest } from '../../oci/manifest.ts'
import { listTags } from '../../registry/listing.ts'
import type { RawManifest } from '../../registry/manifests.ts'
import { hasStatus } from '../../registry/registry-error.ts'
import type { Repository } from '../../registry/repository.ts'
import type { ManifestReader } from './manifest-reader.ts'

/** Artifactory answers 403 for a tag that does not exist. Only the list of tags can tell that from a denial. */
export async function readTag(
  repository: Repository,
  manifests: ManifestReader,
  tag: string,
  list = (): Promise<string[]> => listTags(repository),
): Promise<RawManifest | undefined> {
  try {
    return await manifests.current(tag)
  } catch (error) {
    if (!hasStatus(error, 403) || error.transient || manifests.hasSeen(tag)) throw error
    // A repository that does not exist has no tags. Any other failure leaves the denial standing.
    const tags: string[] | undefined = await list().catch((failure: unknown) =>
      hasStatus(failure, 404) && failure.codes.includes('NAME_UNKNOWN') ? [] : undefined,
    )
    if (!tags || tags.includes(tag)) throw error
    return undefined
  }
}

/** Reads tags of which most do not exist, each with a HEAD first, which uses up no quota. A listing may be minutes old. */
export class TagFinder {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  readonly #found = new Map<string, Promise<Manifest | undefined>>()
  readonly #allTags = once(() => listTags(this.#repository))

  constructor(repository: Repository, manifests: ManifestReader) {
    this.#repository = repository
    this.#manifests = manifests
  }

  find(tag: string): Promise<Manifest | undefined> {
    return share(this.#found, tag, async () => {
      const raw = await readTag(this.#repository, this.#manifests, tag, this.#allTags)
      if (!raw) return undefined
      const manifest = this.#manifests.parse(raw, tag)
      this.#manifests.learn(manifest)
      return manifest
    })
  }
}
