import { enforce, limits } from '../base/limits.ts'
import { remember } from '../base/tasks.ts'
import { readManifest } from '../graph/read.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { type Manifest, storedBlobs } from '../oci/manifest.ts'
import { isManifestType } from '../oci/media-types.ts'
import { type BlobStatus, holderOf, isKnownToHave, type Store, type TargetStore } from '../stores/store.ts'
import type { Meter } from './meter.ts'
import type { CopyStats } from './tally.ts'

export interface CopySettings {
  /** Only tallies what would be done. */
  readonly dryRun: boolean
  /** Looks below an image that a registry already has, rather than take its word that the blobs are there. */
  readonly verify: boolean
  /** Content to leave out, with all below it. Only a file can be left so incomplete. */
  readonly omit?: ((descriptor: Descriptor) => boolean) | undefined
}

/** Brings content into one target: each digest once, and children before their parent. */
export class Copier {
  readonly target: TargetStore
  readonly settings: CopySettings
  readonly #meter: Meter
  readonly #neighbour: Copier | undefined
  readonly #roots = new Map<Digest, Promise<void>>()
  readonly #manifests = new Map<Digest, Promise<void>>()
  readonly #blobs = new Map<Digest, Promise<void>>()

  /** `neighbour` fills another repository of the same registry with the same content, which is then mounted from there. */
  constructor(target: TargetStore, settings: CopySettings, meter: Meter, neighbour?: Copier) {
    this.target = target
    this.settings = settings
    this.#meter = meter
    this.#neighbour = neighbour
  }

  copy(descriptor: Descriptor, from: Store, stats: CopyStats, depth = 1): Promise<void> {
    if (this.settings.omit?.(descriptor)) return Promise.resolve()
    if (!isManifestType(descriptor.mediaType)) return this.#blob(descriptor, from, stats)
    return remember(this.#manifests, descriptor.digest, () => this.#copyManifest(descriptor, from, stats, depth))
  }

  /** For a manifest whose children are all there. */
  put(root: Manifest): Promise<void> {
    return remember(this.#roots, root.descriptor.digest, async () => {
      if (this.settings.dryRun || (await isKnownToHave(this.target, root.descriptor))) return
      await this.target.putManifest(root)
    })
  }

  async #copyManifest(descriptor: Descriptor, from: Store, stats: CopyStats, depth: number): Promise<void> {
    enforce(limits.manifests, this.#manifests.size + 1, from.name)
    const [manifest, isPresent] = await Promise.all([
      readManifest(from, descriptor),
      isKnownToHave(this.target, descriptor),
    ])
    if (manifest.kind === 'index') {
      // A clean-up of untagged manifests leaves indexes without their children.
      enforce(limits.depth, depth, `${from.name}@${descriptor.digest}`)
      await Promise.all(manifest.manifests.map((child) => this.copy(child, from, stats, depth + 1)))
    } else if (isPresent && this.target.remote && !this.settings.verify) {
      for (const { size } of storedBlobs(manifest)) stats.add('present', size, from.name)
    } else {
      await Promise.all(
        storedBlobs(manifest).map((blob) => this.settings.omit?.(blob) || this.#blob(blob, from, stats)),
      )
    }
    // GitLab refuses a manifest whose subject it does not have.
    if (manifest.subject) await this.#manifests.get(manifest.subject.digest)
    if (!isPresent && !this.settings.dryRun) await this.target.putManifest(manifest)
  }

  #blob(descriptor: Descriptor, from: Store, stats: CopyStats): Promise<void> {
    return remember(this.#blobs, descriptor.digest, async () => {
      const nearest = await this.#nearest(descriptor, from)
      const status = await (this.settings.dryRun ? this.#foresee(descriptor, nearest) : this.#send(descriptor, nearest))
      stats.add(status, descriptor.size, nearest.name)
    })
  }

  async #nearest(descriptor: Descriptor, from: Store): Promise<Store> {
    const holder = await holderOf(from, descriptor)
    const neighbour = this.#neighbour
    if (!neighbour || this.#isNextTo(holder) || !neighbour.#blobs.has(descriptor.digest)) return holder
    await neighbour.#blobs.get(descriptor.digest)
    return neighbour.target
  }

  async #send(descriptor: Descriptor, from: Store): Promise<BlobStatus> {
    const progress = this.#meter.track(descriptor.size)
    return this.target
      .putBlob({ descriptor, from, open: () => progress.count(from.blob(descriptor)) })
      .finally(progress.finish)
  }

  async #foresee(descriptor: Descriptor, from: Store): Promise<BlobStatus> {
    if (await isKnownToHave(this.target, descriptor)) return 'present'
    return this.#isNextTo(from) ? 'mounted' : 'copied'
  }

  #isNextTo({ remote }: Store): boolean {
    return remote !== undefined && remote.host === this.target.remote?.host
  }
}
