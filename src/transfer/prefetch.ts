import { groupBy, uniqueBy } from '../base/collections.ts'
import { limits } from '../base/limits.ts'
import { inBackground } from '../base/tasks.ts'
import { readBlob, readManifest } from '../graph/read.ts'
import { findReferrers } from '../graph/referrers.ts'
import type { Descriptor } from '../oci/descriptor.ts'
import { storedBlobs } from '../oci/manifest.ts'
import { isImageConfigType, isManifestType } from '../oci/media-types.ts'
import { smallBody } from '../registry/net/exchange.ts'
import { isKnownToHave, type Store, type TargetStore } from '../stores/store.ts'
import type { CopyOptions } from './copy.ts'

export type PrefetchOptions = Pick<CopyOptions, 'referrers' | 'dryRun' | 'concurrency'>

interface Target {
  readonly store: TargetStore
}

export interface Content {
  readonly descriptor: Descriptor
  readonly store: Store
}

/**
 * Starts the reads and connections that a transfer will begin with, so that they pass while the plan is being made and
 * checked. It writes nothing, and whatever fails here is left for the transfer to meet.
 */
export function prefetch(parts: readonly Content[], targets: readonly Target[], options: PrefetchOptions): void {
  // With one request at a time, these would only hold up the plan.
  if (options.concurrency === 1) return
  const manifests = parts.filter(({ descriptor }) => isManifestType(descriptor.mediaType))
  // The plan's own reads go first, and so get the connections that are open.
  setImmediate(() => start(manifests, targets, options))
}

function start(
  manifests: readonly Content[],
  targets: readonly Target[],
  { referrers, dryRun }: PrefetchOptions,
): void {
  for (const { descriptor, store } of manifests) {
    const others = targets.filter((target) => target.store !== store)
    for (const target of others) inBackground(target.store.has(descriptor))
    if (referrers && others.length > 0) inBackground(findReferrers(store, descriptor.digest, true))
  }
  if (dryRun) return
  // A registry's other repositories are filled from its first.
  const remotes = targets.map(({ store }) => store).filter(({ repository }) => repository)
  for (const target of uniqueBy(remotes, ({ repository }) => repository?.host))
    inBackground(prepareBlobs(manifests, target))
}

async function prepareBlobs(manifests: readonly Content[], target: TargetStore): Promise<void> {
  const blobs = await blobsBelow(await absentFrom(target, manifests))
  target.warmUploads?.({ small: blobs.length, bulk: 0 })
  const foreign = blobs.filter(({ store }) => !target.canMountFrom(store))
  const fromRegistries = foreign.filter(({ store }) => store.repository)
  // A config has to be read anyway, and shows where the registry keeps its layers.
  const configs = fromRegistries.filter(({ descriptor }) => isImageConfigType(descriptor.mediaType))
  for (const { store, descriptor } of uniqueBy(configs, ({ store }) => store.repository?.host))
    if (descriptor.size <= smallBody) inBackground(readBlob(store, descriptor, limits.config))
  const layers = (await absentFrom(target, foreign)).filter(({ descriptor }) => descriptor.size > smallBody)
  target.warmUploads?.({ small: 0, bulk: layers.length })
  for (const own of groupBy(layers, ({ store }) => store.repository?.host).values())
    own[0].store.warmDownloads?.(own.length)
  for (const { store, descriptor } of layers.toSorted((a, b) => a.descriptor.size - b.descriptor.size))
    store.readAhead?.(descriptor)
}

async function absentFrom(target: TargetStore, contents: readonly Content[]): Promise<Content[]> {
  // Where a store stands for several, it is not yet known what can be mounted.
  const others = contents.filter(({ store }) => store !== target && !store.holder)
  const present = await Promise.all(others.map(({ descriptor }) => isKnownToHave(target, descriptor)))
  return others.filter((_content, at) => !present[at])
}

export async function blobsBelow(parts: readonly Content[]): Promise<Content[]> {
  const manifests = parts.filter(({ descriptor }) => isManifestType(descriptor.mediaType))
  const below = manifests.map(async ({ store, descriptor }) => {
    const manifest = await readManifest(store, descriptor)
    return manifest.kind === 'image' ? storedBlobs(manifest).map((blob) => ({ store, descriptor: blob })) : []
  })
  return uniqueBy((await Promise.all(below)).flat(), ({ descriptor }) => descriptor.digest)
}
