import { type OfGroupEntry, withEntryName } from '../base/group-entry.ts'
import { type FilledSlots, type JoinSlots, platformsOf } from '../join/slots.ts'
import { shortDigest } from '../oci/digest.ts'
import { formatPlatform } from '../oci/platform.ts'
import { type Block, prose } from './document.ts'

const note =
  'No tag has moved. The job that completes `platforms` publishes the index. Only jobs with the same `join`, `tags` and `platforms` count.'

/** The job summary of a job that did not complete the set. */
export function waitingReport(
  indexes: readonly (OfGroupEntry & { joinSlots: JoinSlots })[],
  filled: FilledSlots,
  dryRun: boolean,
): Block[] {
  const rows = indexes.flatMap(({ entry, joinSlots: { store, slots } }) =>
    slots.map((slot) => {
      const digest = filled.get(slot)?.root.descriptor.digest
      return [
        withEntryName(entry, formatPlatform(slot.platform)),
        { code: store.locate(slot.tag) },
        digest ? { code: shortDigest(digest) } : 'awaited',
      ]
    }),
  )
  const awaited = platformsOf(indexes.flatMap(({ joinSlots }) => joinSlots.missingIn(filled)))
  return [
    { title: `${dryRun ? 'Dry run: would wait' : 'Waiting'} for ${awaited}` },
    { paragraph: prose(note) },
    { table: { head: ['Platform', 'Join tag', 'Holds'], rows } },
  ]
}
