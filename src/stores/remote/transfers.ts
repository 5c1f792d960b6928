import pLimit from 'p-limit'

/** Runs a blob's transfer in its turn. `isWithinOne` if its source and target are on one registry. */
export type Transfers = (isWithinOne: boolean, transfer: () => Promise<void>) => Promise<void>

/** Bounds the blobs that are streaming over all registries, so that downloads never take the slots of their uploads. */
export function limitTransfers(concurrency: number): Transfers {
  const all = pLimit(Math.max(1, concurrency - 1))
  // Each of these needs two requests of the same host at once.
  const withinOne = pLimit(Math.max(1, Math.floor(concurrency / 2)))
  return (isWithinOne, transfer) => (isWithinOne ? withinOne(() => all(transfer)) : all(transfer))
}
