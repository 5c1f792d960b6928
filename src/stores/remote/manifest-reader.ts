import { absentAsUndefined, StitchError } from '../../base/errors.ts'
import { remember, share } from '../../base/tasks.ts'
import { type Digest, isDigest } from '../../oci/digest.ts'
import { type Manifest, parseManifest } from '../../oci/manifest.ts'
import { getManifest, headManifest, type RawManifest } from '../../registry/manifests.ts'
import { isRefusedHead } from '../../registry/registry-error.ts'
import { type Repository, referenceIn } from '../../registry/repository.ts'
import type { KnownContent } from '../known-content.ts'

/** Reads the manifests of one repository with as few downloads as it can, since they count against quotas. */
export class ManifestReader {
  readonly #repository: Repository
  readonly #known: KnownContent
  readonly #resolved = new Map<string, Promise<Manifest>>()
  readonly #downloaded = new Set<Digest>()
  readonly #tagsSeen = new Set<string>()
  readonly #tagsDownloaded = new Set<string>()
  readonly #present = new Map<Digest, Promise<boolean>>()
  readonly #byClaim = new Map<Digest, Promise<RawManifest | undefined>>()

  constructor(repository: Repository, known: KnownContent) {
    this.#repository = repository
    this.#known = known
  }

  has(digest: Digest): Promise<boolean> {
    return share(this.#present, digest, async () => (await headManifest(this.#repository, digest)) !== undefined)
  }

  /** Remembers a manifest that was just written, so that it is never read back. */
  learn({ descriptor, bytes }: Manifest): void {
    this.#keep(descriptor.digest, bytes)
  }

  /** A tag is resolved once in a run, so all who ask see the same image. */
  resolve(reference: string, mediaType?: string): Promise<Manifest> {
    return share(this.#resolved, reference, async () => {
      const raw = await (isDigest(reference) ? this.#byDigest(reference, mediaType) : this.#byTag(reference))
      return this.parse(raw, reference)
    })
  }

  forgetTags(): void {
    for (const reference of this.#resolved.keys()) if (!isDigest(reference)) this.#resolved.delete(reference)
  }

  /** Whether a HEAD has found the tag. */
  hasSeen(tag: string): boolean {
    return this.#tagsSeen.has(tag)
  }

  /** Whether this run has found it in the repository, as opposed to writing it. */
  hasDownloaded(digest: Digest): boolean {
    return this.#downloaded.has(digest)
  }

  /** A manifest whose bytes this run has seen, whether or not the repository still has it. */
  async known(digest: Digest): Promise<Manifest | undefined> {
    const bytes = await this.#known.get(digest)
    return bytes && this.parse({ bytes, digest, mediaType: undefined }, digest)
  }

  /** The digest that the registry gives for a tag. It costs a download only where the registry gives none. */
  async claimedDigest(tag: string): Promise<Digest | undefined> {
    const head = await headManifest(this.#repository, tag).catch((error: unknown) =>
      isRefusedHead(error) ? { claimed: undefined } : Promise.reject(error),
    )
    return head && (head.claimed ?? (await this.#download(tag).catch(absentAsUndefined))?.digest)
  }

  /** What a tag holds at this moment. Tags that hold the same thing share one download. */
  async current(tag: string): Promise<RawManifest | undefined> {
    const head = await headManifest(this.#repository, tag).then(
      (found) => found && this.#tagsSeen.add(tag) && found,
      (error: unknown) => (isRefusedHead(error) ? { claimed: undefined } : Promise.reject(error)),
    )
    if (!head) return undefined
    const { claimed } = head
    let own: Promise<RawManifest | undefined> | undefined
    const download = (): Promise<RawManifest | undefined> => {
      own ??= this.#download(tag).catch(absentAsUndefined)
      return own
    }
    if (!claimed) return download()
    const bytes = await this.#known.get(claimed)
    if (bytes) return { bytes, digest: claimed, mediaType: undefined }
    const shared = await remember(this.#byClaim, claimed, download).catch(() => undefined)
    return shared?.digest === claimed ? shared : download()
  }

  parse({ bytes, digest, mediaType }: RawManifest, reference: string): Manifest {
    return parseManifest(bytes, { description: referenceIn(this.#repository, reference), digest, mediaType })
  }

  /** With a cache, or for a tag that was read before, a HEAD may spare the download. If the HEAD fails, the download gives the better error. */
  async #byTag(tag: string): Promise<RawManifest> {
    const mayBeKnown = this.#known.outlastsRun || this.#tagsDownloaded.has(tag)
    const head = mayBeKnown ? await headManifest(this.#repository, tag).catch(() => undefined) : undefined
    const bytes = head?.claimed && (await this.#known.get(head.claimed))
    if (!head?.claimed || !bytes) {
      const downloaded = await this.#download(tag)
      this.#tagsDownloaded.add(tag)
      return downloaded
    }
    this.#keep(head.claimed, bytes)
    return { bytes, digest: head.claimed, mediaType: undefined }
  }

  async #byDigest(digest: Digest, expectedType: string | undefined): Promise<RawManifest> {
    let downloaded: RawManifest | undefined
    const bytes = await this.#known.obtain(digest, async () => {
      downloaded = await this.#download(digest)
      // Refuses schema 1, whose bytes must not become known under a digest that they do not have.
      this.parse(downloaded, digest)
      return downloaded.bytes
    })
    if (downloaded) return downloaded
    const isPresent = await this.has(digest).catch((error: unknown) =>
      isRefusedHead(error) ? this.#download(digest) : Promise.reject(error),
    )
    if (isPresent) return { bytes, digest, mediaType: expectedType }
    // `wait` asks again.
    this.#present.delete(digest)
    throw new StitchError('not-found', `${referenceIn(this.#repository, digest)} does not exist.`, {
      remedy: 'Check the repository, and that a clean-up has not removed it.',
    })
  }

  async #download(reference: string): Promise<RawManifest> {
    const raw = await getManifest(this.#repository, reference)
    this.#downloaded.add(raw.digest)
    this.#keep(raw.digest, raw.bytes)
    return raw
  }

  #keep(digest: Digest, bytes: Uint8Array): void {
    this.#known.add(digest, bytes)
    this.#present.set(digest, Promise.resolve(true))
  }
}
