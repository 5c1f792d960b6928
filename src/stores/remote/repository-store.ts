import { type Bytes, collect } from '../../base/bytes.ts'
import { absentAsUndefined, StitchError } from '../../base/errors.ts'
import { limits } from '../../base/limits.ts'
import { inBackground, share, sleep } from '../../base/tasks.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { corruptError, type Digest, verified } from '../../oci/digest.ts'
import type { Manifest } from '../../oci/manifest.ts'
import { isImageConfigType, isManifestType } from '../../oci/media-types.ts'
import type { RepositoryName } from '../../oci/reference.ts'
import { downloadBlob, headBlob, peekAtBlob } from '../../registry/blobs.ts'
import { listTags } from '../../registry/listing.ts'
import { putManifest } from '../../registry/manifests.ts'
import type { StreamedBody } from '../../registry/net/exchange.ts'
import { isRefusedHead, RegistryError } from '../../registry/registry-error.ts'
import { type Repository, referenceIn } from '../../registry/repository.ts'
import { EarlyUpload } from '../../registry/upload/early-upload.ts'
import { mountBlob, type UploadSession } from '../../registry/upload/session.ts'
import type { Uploader } from '../../registry/upload/uploader.ts'
import type { KnownContent } from '../known-content.ts'
import type { LayerDownloads } from '../layer-downloads.ts'
import { type CurrentTag, isKnownToHave, pointsTo, type Store, type TagRequest, type TargetStore } from '../store.ts'
import { DigestKeeper } from './digest-keeper.ts'
import { ManifestReader } from './manifest-reader.ts'
import { ReferrerLists } from './referrer-lists.ts'
import { readTag } from './tag-finder.ts'

/** Larger configs are streamed like any blob. */
const largestKeptConfig = 256 * 1024
const laggingReadWaits = [250, 750, 2000]

export class RepositoryStore implements TargetStore {
  readonly name: string
  readonly repository: RepositoryName
  readonly canBeSparse = false
  readonly #remote: Repository
  readonly #known: KnownContent
  readonly #layers: LayerDownloads
  readonly #uploader: Uploader
  readonly #manifests: ManifestReader
  readonly #referrers: ReferrerLists
  readonly #keeper: DigestKeeper
  readonly #earlyUploads = new Map<Digest, EarlyUpload>()
  readonly #blobs = new Map<Digest, Promise<{ size: number | undefined } | undefined>>()

  constructor(remote: Repository, known: KnownContent, layers: LayerDownloads, uploader: Uploader) {
    this.name = remote.name
    this.#remote = remote
    this.repository = { host: remote.host, path: remote.path }
    this.#known = known
    this.#layers = layers
    this.#uploader = uploader
    this.#manifests = new ManifestReader(remote, known)
    this.#referrers = new ReferrerLists(remote, this.#manifests)
    this.#keeper = new DigestKeeper(remote, this.#manifests, (manifest) => this.#putByDigest(manifest))
  }

  locate(tagOrDigest: string): string {
    return referenceIn(this.#remote, tagOrDigest)
  }

  resolve(tagOrDigest: string): Promise<Manifest> {
    return this.#manifests.resolve(tagOrDigest)
  }

  forgetTags(): void {
    this.#manifests.forgetTags()
  }

  async has(descriptor: Descriptor): Promise<boolean> {
    return isManifestType(descriptor.mediaType)
      ? this.#manifests.has(descriptor.digest)
      : (await this.statBlob(descriptor)) !== undefined
  }

  async hasAsTarget(descriptor: Descriptor): Promise<boolean> {
    return isManifestType(descriptor.mediaType)
      ? this.has(descriptor)
      : (await this.#headBlob(descriptor)) !== undefined
  }

  /** `size` is what the registry reports. ECR Public refuses HEAD and serves GET, and only a GET shows a rate limit. */
  statBlob(descriptor: Descriptor): Promise<{ size: number | undefined } | undefined> {
    return this.#headBlob(descriptor).catch((error: unknown) =>
      isRefusedHead(error)
        ? share(this.#blobs, descriptor.digest, () => peekAtBlob(this.#remote, descriptor))
        : Promise.reject(error),
    )
  }

  #headBlob(descriptor: Descriptor): Promise<{ size: number | undefined } | undefined> {
    return share(this.#blobs, descriptor.digest, () => headBlob(this.#remote, descriptor))
  }

  async manifest({ digest, size, mediaType }: Descriptor): Promise<Manifest> {
    const manifest = await this.#manifests.resolve(digest, mediaType)
    if (manifest.bytes.length === size) return manifest
    throw corruptError(this.locate(digest), `its size is ${manifest.bytes.length} bytes, not the declared ${size}`)
  }

  blob(descriptor: Descriptor): Bytes {
    const download = (): Bytes => this.#download(descriptor)
    if (!isImageConfigType(descriptor.mediaType) || descriptor.size > largestKeptConfig)
      return this.#layers.read(descriptor, this, () => this.#downloadLayer(descriptor))
    const [known, description] = [this.#known, `The blob ${this.locate(descriptor.digest)}`]
    const isGone = async (): Promise<boolean> => known.isRestored(descriptor.digest) && !(await this.has(descriptor))
    async function* kept(): Bytes {
      const bytes = await known.obtain(descriptor.digest, () => collect(download(), limits.config, description))
      // A cached config may be gone from the registry. The download then fails as it would have without one.
      yield* (await isGone()) ? download() : [bytes]
    }
    return verified(kept(), descriptor, description)
  }

  /** Starts to download a layer to the disk. `false` if it is not kept there. */
  keepLayer(descriptor: Descriptor): Promise<boolean> {
    return this.#layers.keep(descriptor, this, () => this.#downloadLayer(descriptor))
  }

  #downloadLayer(descriptor: Descriptor): Bytes {
    return this.#known.smallLayers.take(descriptor, this, () => this.#download(descriptor))
  }

  readAhead(descriptor: Descriptor): void {
    this.#known.smallLayers.start(descriptor, this, () => this.#download(descriptor))
  }

  #download(descriptor: Descriptor): Bytes {
    return verified(downloadBlob(this.#remote, descriptor), descriptor, `The blob ${this.locate(descriptor.digest)}`)
  }

  /** With their real sizes: Harbor has listed that of the whole artifact. */
  async referrers(subject: Digest, isWanted: (entry: Descriptor) => boolean): Promise<Descriptor[]> {
    const listed = (await this.#referrers.list(subject)).filter(isWanted)
    const read = listed.map(({ digest, mediaType }) =>
      this.#manifests.resolve(digest, mediaType).catch(absentAsUndefined),
    )
    return (await Promise.all(read)).flatMap((manifest) => manifest?.descriptor ?? [])
  }

  taggedManifest(tag: string): Promise<Manifest | undefined> {
    return this.#referrers.underTag(tag)
  }

  /** What is attached is looked up once in a run, unless this says that others may have added to it since. */
  forgetReferrers(): void {
    this.#referrers.forget()
  }

  async current(tag: string): Promise<CurrentTag | undefined> {
    const raw = await readTag(this.#remote, this.#manifests, tag)
    return raw && { digest: raw.digest, store: this, read: () => this.#manifests.parse(raw, tag) }
  }

  digestUnder(tag: string): Promise<Digest | undefined> {
    return this.#manifests.claimedDigest(tag)
  }

  listTags(): Promise<string[]> {
    return listTags(this.#remote)
  }

  warmDownloads(count: number): void {
    this.#remote.client.warmDownloads(count)
  }

  warmUploads(requests: { small: number; bulk: number }): void {
    this.#remote.client.warm(requests)
  }

  canMountFrom({ repository }: Pick<Store, 'repository'>): boolean {
    return repository?.host === this.repository.host
  }

  async mountBlob(descriptor: Descriptor, { path }: RepositoryName): Promise<'mounted' | UploadSession | undefined> {
    const mount = path === this.repository.path ? undefined : await mountBlob(this.#remote, descriptor, path)
    if (mount === 'mounted') this.#blobs.set(descriptor.digest, Promise.resolve(descriptor))
    return mount
  }

  async putBlob(descriptor: Descriptor, open: () => Bytes, session?: UploadSession): Promise<void> {
    if (await this.#earlyUploads.get(descriptor.digest)?.commit(descriptor)) await session?.cancel()
    else await this.#uploader.upload(this.#remote, { ...descriptor, open }, session)
    this.#blobs.set(descriptor.digest, Promise.resolve(descriptor))
  }

  /** Starts to send a blob that may not be committed yet, unless the registry needs chunks. */
  uploadEarly(body: StreamedBody): EarlyUpload | undefined {
    return this.#uploader.usesChunks ? undefined : new EarlyUpload(this.#remote, body)
  }

  hasEarlyUpload({ digest }: Descriptor): boolean {
    return this.#earlyUploads.has(digest)
  }

  /** Once its digest is known: `putBlob` commits it, and it is given up if the blob is there already. */
  noteEarlyUpload(descriptor: Descriptor, upload: EarlyUpload): void {
    this.#earlyUploads.set(descriptor.digest, upload)
    inBackground(isKnownToHave(this, descriptor).then((isThere) => (isThere ? upload.cancel() : undefined)))
  }

  async putManifest(manifest: Manifest): Promise<void> {
    await Promise.all([this.#putByDigest(manifest, this.#keeper.settled), this.#keeper.keepChildren(manifest)])
    this.#keeper.note(manifest)
  }

  keepByDigest(digest: Digest): Promise<void> {
    return this.#keeper.keep(digest)
  }

  restore(digest: Digest): Promise<void> {
    return this.#keeper.restore(digest)
  }

  async #putByDigest(manifest: Manifest, childrenWritten?: () => Promise<unknown>): Promise<void> {
    await this.#referrers.inTurn(manifest, () =>
      putManifest(this.#remote, manifest.descriptor.digest, manifest, { childrenWritten }),
    )
    this.#manifests.learn(manifest)
  }

  addReferrers(subject: Digest, referrers: readonly Manifest[]): Promise<void> {
    return this.#referrers.add(subject, referrers)
  }

  async tag({ name, manifest, isStillWanted }: TagRequest): Promise<void> {
    const conditions = { childrenWritten: this.#keeper.settled, isStillWanted }
    const tagging = putManifest(this.#remote, name, manifest, conditions).catch(async (error: unknown) => {
      // An immutable tag refuses the very digest that it holds, and a lost answer hides a write that was made.
      const current = await this.#currentAfter(error, name).catch(() => undefined)
      if (!pointsTo(current, manifest)) throw current ? asRefusalToMove(error) : error
    })
    // These guard against later moves of other tags, so they need not come first.
    await Promise.all([tagging, this.#keeper.keepChildren(manifest)])
    this.#manifests.learn(manifest)
  }

  /** A tag that is refused as immutable exists, so a read that does not find it is lagging. */
  async #currentAfter(refusal: unknown, tag: string): Promise<CurrentTag | undefined> {
    const mustExist = refusal instanceof RegistryError && refusal.isImmutableTag
    let current = await this.current(tag)
    for (const wait of mustExist ? laggingReadWaits : []) {
      if (current) break
      await sleep(wait, this.#remote.client.runtime.signal)
      current = await this.current(tag)
    }
    return current
  }
}

/** Every vendor words it differently, but a tag that exists and is refused for no known reason may well be protected. */
function asRefusalToMove(error: unknown): unknown {
  if (!(error instanceof RegistryError) || error.code !== 'refused' || error.isExplained) return error
  const remedy = 'The tag holds another digest, and the registry may not allow it to move. Publish under a new tag.'
  return new StitchError('refused', error.message, { remedy, cause: error })
}
