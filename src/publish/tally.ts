import type { Attachment } from '../graph/attachments.ts'
import type { Arrival } from '../stores/store.ts'

/** How the content of one image reached one target. */
export class Tally {
  readonly blobs: Record<Arrival, number> = { present: 0, mounted: 0, copied: 0 }
  readonly bytes: Record<Arrival, number> = { present: 0, mounted: 0, copied: 0 }
  readonly mountedFrom = new Set<string>()
  readonly attachments: Attachment[] = []

  add(arrival: Arrival, size: number, from: string): void {
    this.blobs[arrival]++
    this.bytes[arrival] += size
    if (arrival === 'mounted') this.mountedFrom.add(from)
  }
}
