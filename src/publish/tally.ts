import type { Referrer } from '../graph/referrers.ts'
import type { BlobStatus } from '../stores/store.ts'

/** How the content of one image reached one target. */
export class CopyStats {
  readonly blobs: Record<BlobStatus, number> = { present: 0, mounted: 0, copied: 0 }
  readonly bytes: Record<BlobStatus, number> = { present: 0, mounted: 0, copied: 0 }
  readonly mountedFrom = new Set<string>()
  readonly referrers: Referrer[] = []

  add(status: BlobStatus, size: number, from: string): void {
    this.blobs[status]++
    this.bytes[status] += size
    if (status === 'mounted') this.mountedFrom.add(from)
  }
}
