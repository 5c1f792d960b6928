import type { Board, Reading } from '../join/board.ts'
import { shortDigest } from '../oci/digest.ts'
import { formatPlatform } from '../oci/platform.ts'
import { type Block, prose } from './document.ts'

export function awaitedPlatforms(board: Board, reading: Reading): string {
  return board
    .missingIn(reading)
    .map(({ platform }) => formatPlatform(platform))
    .join(', ')
}

/** The job summary of a job that did not complete the set. */
export function waitingReport(board: Board, reading: Reading, dryRun: boolean): Block[] {
  const rows = board.slots.map((slot) => {
    const digest = reading.get(slot)?.root.descriptor.digest
    return [
      formatPlatform(slot.platform),
      { code: board.store.locate(slot.tag) },
      digest ? { code: shortDigest(digest) } : 'awaited',
    ]
  })
  return [
    { title: `${dryRun ? 'Dry run: would wait' : 'Waiting'} for ${awaitedPlatforms(board, reading)}` },
    { paragraph: prose('No tag has moved. The job that completes `platforms` publishes the index.') },
    { table: { head: ['Platform', 'Slot', 'Holds'], rows } },
  ]
}
