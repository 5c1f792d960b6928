import { groupBy } from '../base/collections.ts'
import { failInEntry, type OfGroupEntry } from '../base/group-entry.ts'
import { enforce, limits } from '../base/limits.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import { readManifest } from '../graph/read.ts'
import { type Entry, imagesIn, titleOf } from '../graph/source.ts'
import { attestedDigest } from '../oci/attestation.ts'
import type { Annotations, Descriptor } from '../oci/descriptor.ts'
import { algorithmOf, type Digest } from '../oci/digest.ts'
import { type Manifest, storedBlobs } from '../oci/manifest.ts'
import { isManifestType } from '../oci/media-types.ts'
import { isKnownToHave, type Store, type TargetStore } from '../stores/store.ts'
import { BlobCopier, type BlobOptions, CopyStats } from './blob.ts'
import { type GraphCopier, ReferrerCopier } from './referrers.ts'

/** Content that a root needs, and where it is. Parts with one title are counted together. */
export interface Part {
  readonly title: string
  readonly descriptor: Descriptor
  readonly store: Store
  readonly ignoresAttachedAttestations?: boolean | undefined
}

/** One root for one target. */
export interface PushRequest extends OfGroupEntry {
  readonly store: TargetStore
  /** The tags, or names in a file, that will point to the root. The empty name stands for none. */
  readonly names: readonly string[]
  readonly root: Manifest
  /** All that lies below the root; for an image, the root itself. */
  readonly parts: readonly Part[]
  /** The store that has this very root, if any, and so its referrers. */
  readonly rootStore?: Store | undefined
  /** For the root's entry in a layout's `index.json`. */
  readonly annotations?: Annotations | undefined
  /** Whose referrers go along. By default those of all content, if the options say so. */
  readonly referrersOf?: ReferrersOf | undefined
}

export type ReferrersOf = 'all' | 'root' | 'nothing'

export interface CopyOptions extends BlobOptions {
  readonly referrers: boolean
  /** Looks below an image that a registry already has, in case its blobs are gone. */
  readonly verify: boolean
  /** Content to leave out, with all below it. Only a file can be left so incomplete. */
  readonly omit?: ((descriptor: Descriptor) => boolean) | undefined
}

export interface CopyResult extends OfGroupEntry {
  readonly store: TargetStore
  readonly title: string
  readonly stats: CopyStats
}

/** An attestation is counted with its image. */
export function partsOf(entries: readonly Entry[]): Part[] {
  const titles = new Map<string | undefined, string>(
    imagesIn(entries).map((image) => [image.descriptor.digest, titleOf(image)]),
  )
  return entries.map((entry) => ({
    title: (entry.role === 'attestation' && titles.get(attestedDigest(entry.descriptor))) || titleOf(entry),
    descriptor: entry.descriptor,
    store: entry.source.store,
    ignoresAttachedAttestations: entry.ignoresAttachedAttestations,
  }))
}

/** Afterwards every target holds all that its roots need. No tag has changed, but for those that list referrers. */
export async function copyAll(requests: readonly PushRequest[], options: CopyOptions, log: Log): Promise<CopyResult[]> {
  const byTarget = groupBy(requests, ({ store }) => store)
  const blobs = new BlobCopier(options, log)
  // A sole root is left for its tag to store. Of several, each must have been accepted before any tag moves.
  const putsRoots = requests.length > 1
  const copies = [...byTarget].map(([target, own]) => new Copier(target, blobs, options, log).copyRoots(own, putsRoots))
  return (await Promise.all(copies)).flat()
}

/** Copies graphs into one target: each digest once, children before their parent, and subjects before referrers. */
class Copier implements GraphCopier {
  readonly target: TargetStore
  readonly options: CopyOptions
  readonly #blobs: BlobCopier
  readonly #referrers: ReferrerCopier
  readonly #roots = new Map<Digest, Promise<void>>()
  readonly #manifests = new Map<Digest, Promise<void>>()

  constructor(target: TargetStore, blobs: BlobCopier, options: CopyOptions, log: Log) {
    this.target = target
    this.options = options
    this.#blobs = blobs
    this.#referrers = new ReferrerCopier(this, log)
  }

  async copyRoots(requests: readonly PushRequest[], putsRoots: boolean): Promise<CopyResult[]> {
    const byEntry = [...groupBy(requests, ({ entry }) => entry)].map(async ([entry, own]) => {
      const byTitle = await this.#copyRequests(own, putsRoots).catch(failInEntry(entry))
      return [...byTitle].map(([title, stats]) => ({ store: this.target, entry, title, stats }))
    })
    return (await Promise.all(byEntry)).flat()
  }

  async #copyRequests(requests: readonly PushRequest[], putsRoots: boolean): Promise<Map<string, CopyStats>> {
    const byTitle = new Map<string, CopyStats>()
    const statsOf = ({ title }: Part): CopyStats => remember(byTitle, title, () => new CopyStats())
    const scopeOf = ({ referrersOf }: PushRequest): ReferrersOf =>
      referrersOf ?? (this.options.referrers ? 'all' : 'nothing')
    const parts = requests.flatMap((request) => request.parts)
    const content = Promise.all(parts.map((part) => this.copy(part.descriptor, part.store, statsOf(part))))
    const referrers = requests
      .flatMap((request) => (scopeOf(request) === 'all' ? request.parts : []))
      .map((part) =>
        this.#referrers.copyReferrers(part.descriptor, part.store, statsOf(part), part.ignoresAttachedAttestations),
      )
    const ofRoots = new CopyStats()
    const roots = requests.map(async (request) => {
      const { root, rootStore, names } = request
      const scope = scopeOf(request)
      await Promise.all([
        content,
        rootStore && scope === 'all' && this.#referrers.copyReferrers(root.descriptor, rootStore, ofRoots),
        rootStore && scope === 'root' && this.#referrers.copyDirect(root.descriptor, rootStore, ofRoots),
      ])
      if (rootStore !== this.target && scope === 'all') await this.#referrers.addToSubject(root)
      // A tag is stored under its sha256, whatever digest the content came with.
      if (putsRoots || names.includes('') || algorithmOf(root.descriptor.digest) !== 'sha256') await this.put(root)
    })
    await Promise.all([...referrers, ...roots])
    if (ofRoots.referrers.length > 0) byTitle.set('index', ofRoots)
    return byTitle
  }

  copy(descriptor: Descriptor, from: Store, stats: CopyStats, depth = 1): Promise<void> {
    if (this.options.omit?.(descriptor)) return Promise.resolve()
    if (!isManifestType(descriptor.mediaType)) return this.#blobs.copy(descriptor, from, this.target, stats)
    return remember(this.#manifests, descriptor.digest, () => this.#copyManifest(descriptor, from, stats, depth))
  }

  async #copyManifest(descriptor: Descriptor, from: Store, stats: CopyStats, depth: number): Promise<void> {
    const { target, options } = this
    enforce(limits.manifests, this.#manifests.size + 1, from.name)
    const [manifest, isPresent] = await Promise.all([readManifest(from, descriptor), isKnownToHave(target, descriptor)])
    if (manifest.kind === 'index') {
      // A clean-up of untagged manifests leaves indexes without their children.
      enforce(limits.depth, depth, `${from.name}@${descriptor.digest}`)
      await Promise.all(manifest.manifests.map((child) => this.copy(child, from, stats, depth + 1)))
    } else if (isPresent && !target.canBeSparse && !options.verify) {
      for (const { size } of storedBlobs(manifest)) stats.add('present', size, from.name)
    } else {
      const blobs = storedBlobs(manifest).filter((blob) => !options.omit?.(blob))
      await Promise.all(blobs.map((blob) => this.#blobs.copy(blob, from, target, stats)))
    }
    // GitLab refuses a manifest whose subject it does not have.
    if (manifest.subject) await this.#manifests.get(manifest.subject.digest)
    if (isPresent) return
    stats.manifests++
    if (!options.dryRun) await target.putManifest(manifest)
  }

  put(root: Manifest): Promise<void> {
    return remember(this.#roots, root.descriptor.digest, async () => {
      if (!this.options.dryRun && !(await isKnownToHave(this.target, root.descriptor)))
        await this.target.putManifest(root)
    })
  }
}
