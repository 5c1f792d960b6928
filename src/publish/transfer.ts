import { groupBy } from '../base/collections.ts'
import type { Log } from '../base/log.ts'
import { remember } from '../base/tasks.ts'
import type { Annotations, Descriptor } from '../oci/descriptor.ts'
import { algorithmOf } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'
import type { Store, TargetStore } from '../stores/store.ts'
import { Copier, type CopySettings } from './copier.ts'
import { Meter } from './meter.ts'
import { ReferrerCopier } from './referrers.ts'
import { CopyStats } from './tally.ts'
import type { Target } from './targets.ts'

/** Content that a root needs, and where it is. Parts with one title are tallied together. */
export interface Part {
  readonly title: string
  readonly descriptor: Descriptor
  readonly store: Store
}

/** One root for one target. */
export interface PushRequest extends Target {
  readonly root: Manifest
  /** All that lies below the root; for an image, the root itself. */
  readonly parts: readonly Part[]
  /** The store that has this very root, if any, and so what is attached to it. */
  readonly origin?: Store | undefined
  /** For the root's entry in a layout's `index.json`. */
  readonly annotations?: Annotations | undefined
}

export interface TransferSettings extends CopySettings {
  readonly referrers: boolean
}

export interface Delivery {
  readonly store: TargetStore
  readonly title: string
  readonly stats: CopyStats
}

/** Afterwards every target holds all that its roots need. No name has changed, but for those of signatures. */
export async function transfer(
  shipments: readonly PushRequest[],
  settings: TransferSettings,
  log: Log,
): Promise<Delivery[]> {
  const meter = new Meter(log)
  const copiers: Copier[] = []
  // With more than one root or target, each must have been accepted before any tag moves.
  const isAlone = shipments.length === 1
  const deliveries = [...groupBy(shipments, ({ store }) => store)].map(([store, own]) => {
    const neighbour = copiers.find(({ target }) => store.remote && target.remote?.host === store.remote.host)
    const copier = new Copier(store, settings, meter, neighbour)
    copiers.push(copier)
    return supply(own, copier, settings.referrers ? new ReferrerCopier(copier, log) : undefined, isAlone)
  })
  return (await Promise.all(deliveries)).flat()
}

/** All the shipments for one target. A root that `isAlone` is left for its tag to store. */
async function supply(
  shipments: readonly PushRequest[],
  copier: Copier,
  referrerCopier: ReferrerCopier | undefined,
  isAlone: boolean,
): Promise<Delivery[]> {
  const store = copier.target
  const tallies = new Map<string, CopyStats>()
  const tallyOf = (title: string): CopyStats => remember(tallies, title, () => new CopyStats())
  const parts = shipments.flatMap((shipment) => shipment.parts)
  const copying = Promise.all(parts.map((part) => copier.copy(part.descriptor, part.store, tallyOf(part.title))))
  const carrying = Promise.all(
    parts.map((part) => referrerCopier?.carry(part.descriptor, part.store, tallyOf(part.title))),
  )
  const ofRoots = new CopyStats()
  const roots = shipments.map(async ({ root, origin, names }) => {
    const carried = origin && referrerCopier?.carry(root.descriptor, origin, ofRoots)
    await Promise.all([copying, carried])
    if (origin !== store) await referrerCopier?.announce(root)
    // A tag is stored under its sha256, whatever digest the content came with.
    if (!isAlone || names.includes('') || algorithmOf(root.descriptor.digest) !== 'sha256') await copier.put(root)
  })
  await Promise.all([carrying, ...roots])
  if (ofRoots.referrers.length > 0) tallies.set('index', ofRoots)
  return [...tallies].map(([title, stats]) => ({ store, title, stats }))
}
