import { hasCode } from '../../base/errors.ts'
import { once, share } from '../../base/tasks.ts'
import type { Manifest } from '../../oci/manifest.ts'
import { listTags } from '../../registry/listing.ts'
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
    if (!hasStatus(error, 403) || error.transient) throw error
    // A repository that does not exist has no tags. Any other failure leaves the denial standing.
    const tags: string[] | undefined = await list().catch((failure: unknown) =>
      hasCode(failure, 'not-found') ? [] : undefined,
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
      const raw = await unlessAbsent(this.#repository, tag, this.#manifests.current(tag), this.#allTags)
      if (!raw) return undefined
      const manifest = this.#manifests.parse(raw, tag)
      this.#manifests.learn(manifest)
      return manifest
    })
  }
}
