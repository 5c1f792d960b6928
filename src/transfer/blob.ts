import type { Bytes } from '../base/bytes.ts'
import { LargestFirst } from '../base/largest-first.ts'
import type { Log } from '../base/log.ts'
import { ProgressTracker } from '../base/progress.ts'
import { remember } from '../base/tasks.ts'
import { count } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import type { Referrer } from '../graph/referrers.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import type { Digest } from '../oci/digest.ts'
import { holderOf, isKnownToHave, type Store, type TargetStore } from '../stores/store.ts'

export type BlobStatus = 'present' | 'mounted' | 'copied'

export interface BlobOptions {
  /** Only counts what would be done. */
  readonly dryRun: boolean
  readonly concurrency: number
}

/** How the content of one image reached one target. */
export class CopyStats {
  readonly blobs: Record<BlobStatus, number> = { present: 0, mounted: 0, copied: 0 }
  readonly bytes: Record<BlobStatus, number> = { present: 0, mounted: 0, copied: 0 }
  readonly mountedFrom = new Set<string>()
  readonly referrers: Referrer[] = []
  /** Those that the target lacked. */
  manifests = 0

  add(status: BlobStatus, size: number, from: string): void {
    this.blobs[status]++
    this.bytes[status] += size
    if (status === 'mounted') this.mountedFrom.add(from)
  }

  describe(dryRun: boolean): string {
    const { blobs, bytes, mountedFrom, referrers, manifests } = this
    const amount = (status: BlobStatus): string => `${count(blobs[status], 'blob')} (${formatSize(bytes[status])})`
    const done = [
      blobs.mounted > 0 &&
        `${dryRun ? 'would mount' : 'mounted'} ${amount('mounted')} from ${[...mountedFrom].join(', ')}`,
      blobs.copied > 0 && `${dryRun ? 'would copy' : 'copied'} ${amount('copied')}`,
    ].filter(Boolean)
    if (done.length === 0 && manifests > 0)
      done.push(`${dryRun ? 'would write' : 'wrote'} ${count(manifests, 'manifest')}`)
    const present = done.length === 0 ? 'already there' : blobs.present > 0 && `${amount('present')} already there`
    return [...done, present, referrers.length > 0 && `with ${count(referrers.length, 'referrer')}`]
      .filter(Boolean)
      .join(', ')
  }
}

/** Brings each blob into each target once, in the cheapest way: by a mount, by finding it there, or by an upload. */
export class BlobCopier {
  readonly #dryRun: boolean
  readonly #progress: ProgressTracker
  readonly #copies = new Map<TargetStore, Map<Digest, Promise<void>>>()
  /** For each blob, the target in each registry that gets it first. */
  readonly #firstTargets = new Map<Digest, TargetStore[]>()
  readonly #uploads: LargestFirst
  readonly #uploadsWithinRegistry: LargestFirst

  constructor({ dryRun, concurrency }: BlobOptions, log: Log) {
    this.#dryRun = dryRun
    this.#progress = new ProgressTracker(log, 'Copied')
    // Downloads must never take all the request slots that their uploads need. Within a registry each blob takes two.
    this.#uploads = new LargestFirst(Math.max(1, concurrency - 1))
    this.#uploadsWithinRegistry = new LargestFirst(Math.max(1, Math.floor(concurrency / 2)))
  }

  copy(descriptor: Descriptor, from: Store, to: TargetStore, stats: CopyStats): Promise<void> {
    const copies = remember(this.#copies, to, () => new Map<Digest, Promise<void>>())
    return remember(copies, descriptor.digest, async () => {
      const source = await this.#nearestSource(descriptor, from, to)
      const status = await (this.#dryRun ? predict(descriptor, source, to) : this.send(descriptor, source, to))
      stats.add(status, descriptor.size, source.name)
    })
  }

  /** A registry's further repositories wait for the first that needs the blob, and mount from there. */
  async #nearestSource(descriptor: Descriptor, from: Store, to: TargetStore): Promise<Store> {
    const firsts = remember(this.#firstTargets, descriptor.digest, (): TargetStore[] => [])
    const first = firsts.find((target) => to.canMountFrom(target))
    if (!first) firsts.push(to)
    const holder = await holderOf(from, descriptor)
    if (!first || to.canMountFrom(holder)) return holder
    await this.#copies.get(first)?.get(descriptor.digest)
    return first
  }

  async send(descriptor: Descriptor, from: Pick<Store, 'blob' | 'repository'>, to: TargetStore): Promise<BlobStatus> {
    const progress = this.#progress.track(descriptor.size)
    try {
      // A mount of what is there already costs no more than asking whether it is.
      const mountSource = to.canMountFrom(from) ? from.repository : undefined
      const mount = mountSource && (await to.mountBlob?.(descriptor, mountSource))
      if (mount === 'mounted') return mount
      if (await isKnownToHave(to, descriptor)) {
        await mount?.cancel()
        return 'present'
      }
      const open = (): Bytes => progress.count(from.blob(descriptor))
      const upload = (): Promise<void> => this.#uploads.run(descriptor.size, () => to.putBlob(descriptor, open, mount))
      await (mountSource ? this.#uploadsWithinRegistry.run(descriptor.size, upload) : upload())
      return 'copied'
    } finally {
      progress.finish()
    }
  }
}

async function predict(descriptor: Descriptor, from: Store, to: TargetStore): Promise<BlobStatus> {
  if (await isKnownToHave(to, descriptor)) return 'present'
  return to.canMountFrom(from) ? 'mounted' : 'copied'
}
