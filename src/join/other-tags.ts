import { undefinedOn } from '../base/errors.ts'
import { isSlotTag, joinHash } from '../graph/slot-tag.ts'
import type { JoinSlots, Slot } from './slots.ts'

/** Six hours, where the last digits are a time of day, and more where they count seconds. */
const farthest = 60_000
const hashEnd = 'join-'.length + 20

/**
 * The tags under which another job with the same key has filled an awaited platform. A slot shows only a hash of its
 * tags, so this tries what jobs tend to compute each for itself: a time of day, and their architecture.
 */
export async function findOtherTags(
  slots: JoinSlots,
  missing: readonly Slot[],
): Promise<readonly string[] | undefined> {
  const { identity, store } = slots
  const guesses = (): Iterable<readonly string[]> => guessTags(slots, missing)
  const [first] = guesses()
  if (!first) return undefined
  const listed = (await store.listTags().catch(undefinedOn('denied', 'refused', 'not-found', 'unavailable'))) ?? []
  const slotTags = new Set(listed.filter(isSlotTag))
  const has = (prefix: string, { tag }: Slot): boolean => slotTags.has(prefix + tag.slice(hashEnd))
  const incomplete = new Set(
    [...slotTags]
      .map((tag) => tag.slice(0, hashEnd))
      .filter((prefix) => missing.some((slot) => has(prefix, slot)) && !slots.slots.every((slot) => has(prefix, slot))),
  )
  if (incomplete.size === 0) return undefined
  for (const tags of guesses()) if (incomplete.has(`join-${joinHash({ ...identity, tags })}`)) return tags
  return undefined
}

function* guessTags({ identity: { tags }, slots }: JoinSlots, missing: readonly Slot[]): Iterable<readonly string[]> {
  const replacing = (part: string, by: string): string[] =>
    tags.map((reference) => reference.replace(/[^:/]*$/, (tag) => tag.replaceAll(part, by)))
  const names = tags.map((reference) => reference.replace(/.*[:/]/, '')).join(' ')
  for (const { platform: own } of slots.filter((slot) => !missing.includes(slot)))
    if (names.includes(own.architecture))
      for (const { platform } of missing) yield replacing(own.architecture, platform.architecture)
  const times = new Set(names.match(/(?:\d{4,6}|\d\d(?:[-_]\d\d){1,2})(?![-_.T]?\d)/g))
  for (const time of [...times].slice(0, 2)) {
    const digits = time.replace(/\D/g, '')
    const range = 10 ** digits.length
    for (let distance = 1; distance <= Math.min(farthest, range / 2); distance++) {
      for (const value of [Number(digits) - distance, Number(digits) + distance]) {
        const other = [...String((value + range) % range).padStart(digits.length, '0')]
        yield replacing(
          time,
          time.replace(/\d/g, () => other.shift() ?? ''),
        )
      }
    }
  }
}
