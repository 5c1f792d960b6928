import { collect } from '../../base/bytes.ts'
import { hasCode, messageOf, undefinedOn } from '../../base/errors.ts'
import { limits } from '../../base/limits.ts'
import { remember, settleAll, share } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { type Digest, verified } from '../../oci/digest.ts'
import { childrenOf, type Manifest, parseManifest } from '../../oci/manifest.ts'
import { isIndexType, isManifestType } from '../../oci/media-types.ts'
import { downloadBlob } from '../../registry/blobs.ts'
import { headManifest } from '../../registry/manifests.ts'
import { hasStatus } from '../../registry/registry-error.ts'
import { type Repository, referenceIn } from '../../registry/repository.ts'
import type { ManifestReader } from './manifest-reader.ts'

/**
 * Keeps manifests reachable by digest. Some registries drop one as soon as its tag moves, even if an index lists it.
 * Gitea keeps it if it was put by digest before the move, and zot only if it is put again after.
 */
export class DigestKeeper {
  readonly #repository: Repository
  readonly #manifests: ManifestReader
  readonly #put: (manifest: Manifest) => Promise<void>
  readonly #kept = new Map<Digest, Promise<void>>()
  readonly #restoring = new Map<Digest, Promise<void>>()

  constructor(repository: Repository, manifests: ManifestReader, put: (manifest: Manifest) => Promise<void>) {
    this.#repository = repository
    this.#manifests = manifests
    this.#put = put
  }

  /** For a manifest that has just been put by digest. */
  note({ descriptor }: Manifest): void {
    this.#kept.set(descriptor.digest, Promise.resolve())
  }

  /** Puts by digest what the repository may hold only under a tag. A refusal changes nothing, so only an outage fails. */
  keep(digest: Digest): Promise<void> {
    return share(this.#kept, digest, async () => {
      try {
        await this.#put(await this.#manifests.resolve(digest))
      } catch (error) {
        if (hasCode(error, 'cancelled', 'internal', 'unavailable')) throw error
        this.#repository.client.runtime.log.debug(`Not put by its digest. ${messageOf(error)}`)
      }
    })
  }

  /** Ends once no manifest is being put any more. */
  readonly settled = (): Promise<unknown> => Promise.allSettled(this.#kept.values())

  /** The same for all that a new index lists, at any depth. One that only gets a further tag lists nothing new. */
  async keepChildren(index: Manifest): Promise<void> {
    if (!this.#manifests.hasDownloaded(index.descriptor.digest))
      await this.#keepBelow(index).catch((error: unknown) => this.#warn(error))
  }

  /** The index is whole as it is, and its tag may have moved by now. */
  #warn(error: unknown): void {
    if (hasCode(error, 'cancelled')) return
    if (!hasCode(error, 'unavailable')) throw error
    this.#repository.client.runtime.log.warning(
      `${error.message}\nThis matters only on Gitea, which deletes that manifest if a tag that points to it moves, even though the new index needs it.`,
    )
  }

  async #keepBelow(index: Manifest): Promise<void> {
    await Promise.all(
      manifestsIn(index).map(async ({ digest, mediaType }) => {
        if (this.#kept.has(digest)) return
        const below = async (): Promise<void> => {
          const child = await this.#manifests.resolve(digest).catch(undefinedOn('not-found', 'denied', 'refused'))
          if (child) await this.#keepBelow(child)
        }
        await Promise.all([this.keep(digest), isIndexType(mediaType) && below()])
      }),
    )
  }

  /** After a tag has moved away from it: puts the manifest back if it is gone, with what has gone along. */
  restore(digest: Digest, entry?: Descriptor): Promise<void> {
    const restoring = remember(this.#restoring, digest, async () => {
      // A policy that forbids reading it shows that it is there.
      const isThere = await headManifest(this.#repository, digest).catch((error: unknown) =>
        hasStatus(error, 412) ? true : undefined,
      )
      if (isThere) return
      const manifest = await this.#recall(digest, entry)
      await settleAll(manifestsIn(manifest).map((child) => this.restore(child.digest, child)))
      await this.#put(manifest)
    })
    return restoring.finally(() => this.#restoring.delete(digest))
  }

  /** zot also drops the images of an index that it drops, and still serves their bytes as blobs. */
  async #recall(digest: Digest, entry: Descriptor | undefined): Promise<Manifest> {
    const known = await this.#manifests.known(digest)
    if (known || !entry) return known ?? this.#manifests.resolve(digest)
    const description = referenceIn(this.#repository, digest)
    const bytes = await collect(
      verified(downloadBlob(this.#repository, entry), entry, description),
      limits.manifest,
      description,
    )
    return parseManifest(bytes, { description, digest, mediaType: entry.mediaType })
  }
}

function manifestsIn(index: Manifest): Descriptor[] {
  return childrenOf(index).filter(({ mediaType }) => isManifestType(mediaType))
}
