import { uniqueBy } from '../base/collections.ts'
import { absentAsUndefined } from '../base/errors.ts'
import { sleep } from '../base/tasks.ts'
import { readManifest } from '../graph/read.ts'
import { type JoinIdentity, slotTag } from '../graph/slot-tag.ts'
import type { Digest } from '../oci/digest.ts'
import { childrenOf, type Manifest } from '../oci/manifest.ts'
import { comparePlatforms, type Platform, platformIdentity } from '../oci/platform.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Store } from '../stores/store.ts'

export interface Slot {
  readonly platform: Platform
  readonly tag: string
}

export interface Filling {
  readonly root: Manifest
  /** Holds what lies below the root. */
  readonly store: Store
}

export type Reading = ReadonlyMap<Slot, Filling>

const [firstPause, longestPause] = [200, 2000]

/** The slots of one `join`, as one job sees them. */
export class Board {
  readonly store: RepositoryStore
  /** In the order of the index. */
  readonly slots: readonly Slot[]
  readonly #written = new Map<Slot, { filling: Filling; replaced: Digest | undefined }>()

  constructor(store: RepositoryStore, identity: JoinIdentity) {
    this.store = store
    this.slots = uniqueBy(identity.platforms, platformIdentity)
      .sort(comparePlatforms)
      .map((platform) => ({ platform, tag: slotTag(identity, platform) }))
  }

  /** A job knows what it wrote better than a read that lags. */
  noteWrite(slot: Slot, filling: Filling, replaced: Digest | undefined): void {
    this.#written.set(slot, { filling, replaced })
  }

  missingIn(reading: Reading): Slot[] {
    return this.slots.filter((slot) => !reading.has(slot))
  }

  async read(slots: readonly Slot[] = this.slots): Promise<Reading> {
    const found = await Promise.all(slots.map(async (slot) => ({ slot, filling: await this.#readSlot(slot) })))
    return new Map(found.flatMap(({ slot, filling }) => (filling ? [[slot, filling]] : [])))
  }

  /** Until all are there. The last look starts after `deadline`, so it sees every write made `join-wait` before that. */
  async readUntil(deadline: number, signal: AbortSignal): Promise<Reading> {
    const reading = new Map<Slot, Filling>()
    for (let pause = firstPause; ; pause = Math.min(longestPause, pause * 1.5)) {
      const isLast = performance.now() >= deadline
      for (const [slot, filling] of await this.read(this.missingIn(reading))) reading.set(slot, filling)
      if (isLast || (this.missingIn(reading).length === 0 && (await this.#isReadable(reading)))) return reading
      await sleep(Math.max(0, Math.min(pause, deadline - performance.now())), signal)
    }
  }

  async #readSlot(slot: Slot): Promise<Filling | undefined> {
    const current = await this.store.current(slot.tag)
    const own = this.#written.get(slot)
    if (own && (!current || current.digest === own.replaced)) return own.filling
    return current && { root: current.read(), store: this.store }
  }

  /** A replica may show a tag before what lies below it. What is read here is not read again. */
  async #isReadable(reading: Reading): Promise<boolean> {
    const children = [...reading.values()].flatMap(({ root, store }) =>
      childrenOf(root).map((child) => readManifest(store, child).catch(absentAsUndefined)),
    )
    return (await Promise.all(children)).every(Boolean)
  }
}
