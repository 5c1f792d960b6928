import { uniqueBy } from '../base/collections.ts'
import { type JoinIdentity, slotTag } from '../graph/slot-tag.ts'
import type { Source } from '../graph/source.ts'
import type { Digest } from '../oci/digest.ts'
import { comparePlatforms, formatPlatform, type Platform, platformIdentity } from '../oci/platform.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'

export interface Slot {
  readonly platform: Platform
  readonly tag: string
}

/** The index in a slot, and the store that holds what lies below it. */
export type SlotIndex = Pick<Source, 'root' | 'store'>

export type FilledSlots = ReadonlyMap<Slot, SlotIndex>

export function platformsOf(slots: readonly Slot[]): string {
  return [...new Set(slots.map(({ platform }) => formatPlatform(platform)))].join(', ')
}

/** The slots of one `join`, as one job sees them. */
export class JoinSlots {
  readonly store: RepositoryStore
  readonly identity: JoinIdentity
  /** In the order of the index. */
  readonly slots: readonly Slot[]
  readonly #written = new Map<Slot, { index: SlotIndex; replaced: Digest | undefined }>()

  constructor(store: RepositoryStore, identity: JoinIdentity) {
    this.store = store
    this.identity = identity
    this.slots = uniqueBy(identity.platforms, platformIdentity)
      .sort(comparePlatforms)
      .map((platform) => ({ platform, tag: slotTag(identity, platform) }))
  }

  /** A job knows what it wrote better than a read that lags. */
  noteWrite(slot: Slot, index: SlotIndex, replaced: Digest | undefined): void {
    this.#written.set(slot, { index, replaced })
  }

  missingIn(filled: FilledSlots): Slot[] {
    return this.slots.filter((slot) => !filled.has(slot))
  }

  async read(slots: readonly Slot[] = this.slots): Promise<FilledSlots> {
    const found = await Promise.all(slots.map(async (slot) => ({ slot, index: await this.#readSlot(slot) })))
    return new Map(found.flatMap(({ slot, index }) => (index ? [[slot, index]] : [])))
  }

  async #readSlot(slot: Slot): Promise<SlotIndex | undefined> {
    const current = await this.store.current(slot.tag)
    const own = this.#written.get(slot)
    if (own && (!current || current.digest === own.replaced)) return own.index
    return current && { root: current.read(), store: this.store }
  }
}
