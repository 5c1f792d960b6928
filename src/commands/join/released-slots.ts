import { absentAsUndefined } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { readManifest } from '../../graph/read.ts'
import { readSlot } from '../../join/slot-format.ts'
import type { FilledSlots, Slot, SlotIndex } from '../../join/slots.ts'
import { childrenOf, type Manifest } from '../../oci/manifest.ts'
import { releasedIndexes } from '../../tags/released-index.ts'
import { TagCache } from '../../tags/tag-cache.ts'
import type { JoinTask } from './task.ts'

/**
 * The slots to publish. A rerun of all jobs may complete the set with one image of the earlier attempt, before that image's
 * own job replaces it. An immutable tag then holds the release, so the slots count as they were when it was made.
 */
export async function slotsToPublish(task: JoinTask, filled: FilledSlots): Promise<FilledSlots> {
  const { joinSlots, targets, options, context } = task
  const own = joinSlots.slots.flatMap((slot) => {
    const index = filled.get(slot)
    return index ? [{ slot, index, replaced: readSlot(index.root, joinSlots.store.locate(slot.tag)).replaced }] : []
  })
  const current = new Map(own.map(({ slot, index }) => [slot, index]))
  if (options.immutableTags.length === 0 || own.every(({ replaced }) => replaced.length === 0)) return current
  const [release] = await releasedIndexes(targets, options.immutableTags, new TagCache())
  if (!release) return current
  const found = await settleAll(
    own.map(async ({ slot, index, replaced }): Promise<[Slot, SlotIndex][]> => {
      const { store } = joinSlots
      const roots = await settleAll(replaced.map((each) => readManifest(store, each).catch(absentAsUndefined)))
      const earlier = roots.flatMap((root) => (root ? [{ root, store }] : []))
      const fitting = [index, ...earlier].filter(({ root }) => listsAllOf(release.root, root))
      const best = fitting.find(({ root }) => hasAnnotationsOf(release.root, root)) ?? fitting[0]
      return best ? [[slot, best]] : []
    }),
  )
  const released = new Map(found.flat())
  if (released.size < own.length) return current
  if (own.some(({ slot, index }) => released.get(slot) !== index))
    context.log.notice(
      `${release.label} is immutable, and holds what an earlier attempt of this \`join\` has built. That index is kept, and the images built since then are not published.`,
    )
  return released
}

function listsAllOf(index: Manifest, slot: Manifest): boolean {
  const listed = new Set(childrenOf(index).map(({ digest }) => digest))
  return childrenOf(slot).every(({ digest }) => listed.has(digest))
}

function hasAnnotationsOf(index: Manifest, slot: Manifest): boolean {
  return readSlot(slot, '').annotations.every(
    ({ level, key, value }) => level !== 'index' || index.annotations[key] === value,
  )
}
