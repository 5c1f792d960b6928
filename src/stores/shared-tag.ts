import { StitchError } from '../base/errors.ts'
import type { Digest } from '../oci/digest.ts'
import type { Manifest } from '../oci/manifest.ts'

/** A tag that collects what is attached to an image, and that others may be adding to. */
export interface SharedTag<T extends Manifest> {
  /** As users write it. */
  readonly name: string
  read(): Promise<T | undefined>
  /** What the tag must hold in place of `current`, or `undefined` if that lacks nothing. */
  merge(current: T | undefined): Promise<Manifest | undefined>
  write(merged: Manifest): Promise<void>
}

const mostWrites = 10

/** Registries have no conditional write, so each write is read back, and merged again if another has replaced it. */
export async function addToSharedTag<T extends Manifest>(tag: SharedTag<T>): Promise<void> {
  const replaced = new Set<Digest | undefined>()
  for (;;) {
    const current = await tag.read()
    // A read that lags shows what has been merged already.
    const merged = replaced.has(current?.descriptor.digest) ? undefined : await tag.merge(current)
    if (!merged) return
    if (replaced.size === mostWrites) {
      throw new StitchError(
        'unavailable',
        `${tag.name} was overwritten ${mostWrites} times by other writers while this run was adding to it.`,
        {
          remedy: 'Run it again when the other writers have finished.',
        },
      )
    }
    replaced.add(current?.descriptor.digest)
    await tag.write(merged)
  }
}
