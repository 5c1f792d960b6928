import { type FilledSlots, type JoinSlots, platformsOf } from '../join/slots.ts'
import { shortDigest } from '../oci/digest.ts'
import { formatPlatform } from '../oci/platform.ts'
import { type Block, prose } from './document.ts'

/** The job summary of a job that did not complete the set. */
export function waitingReport({ store, slots }: JoinSlots, filled: FilledSlots, dryRun: boolean): Block[] {
  const rows = slots.map((slot) => {
    const digest = filled.get(slot)?.root.descriptor.digest
    return [
      formatPlatform(slot.platform),
      { code: store.locate(slot.tag) },
      digest ? { code: shortDigest(digest) } : 'awaited',
    ]
  })
  return [
    {
      title: `${dryRun ? 'Dry run: would wait' : 'Waiting'} for ${platformsOf(slots.filter((slot) => !filled.has(slot)))}`,
    },
    { paragraph: prose('No tag has moved. The job that completes `platforms` publishes the index.') },
    { table: { head: ['Platform', 'Slot', 'Holds'], rows } },
  ]
}
