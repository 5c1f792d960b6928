import { StitchError } from '../../base/errors.ts'
import type { Board, Reading } from '../../join/board.ts'
import { jointRequest, readSlot } from '../../join/slot.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { Target } from '../../publish/targets.ts'
import type { CommandContext } from '../context.ts'
import { stitch } from './stitch.ts'

/** Each further round needs another job's rerun, so this many mean that something else writes the slots. */
const mostRounds = 20

/** A slot that changes meanwhile may have been published by its own job just before our write undid that. */
export async function publishUntilSettled(
  board: Board,
  first: Reading,
  hasReplaced: boolean,
  targets: readonly Target[],
  options: Options,
  context: CommandContext,
): Promise<void> {
  const { log, outcome } = context
  let reading = first
  for (let round = 1; round <= mostRounds; round++) {
    const before = { ...outcome.outputs }
    await publishSlots(board, reading, hasReplaced || round > 1, targets, options, context)
    if (round > 1) outcome.set({ previous: before.previous, changed: before.changed || outcome.outputs.changed })
    if (options.dryRun) return
    const published = reading
    // Slots are never deleted, so one that has gone is a read that lags.
    reading = new Map([...published, ...(await board.read())])
    const changed = board.slots.filter(
      (slot) => reading.get(slot)?.root.descriptor.digest !== published.get(slot)?.root.descriptor.digest,
    )
    if (changed.length === 0) return
    log.info(
      `Another job has replaced ${changed.map(({ platform }) => formatPlatform(platform)).join(', ')}. Publishing again.`,
    )
  }
  throw new StitchError('unavailable', `The slots in ${board.store.name} keep changing.`, {
    remedy: 'Check that `join` is a key of this run alone, such as its run ID.',
  })
}

async function publishSlots(
  board: Board,
  reading: Reading,
  force: boolean,
  targets: readonly Target[],
  options: Options,
  context: CommandContext,
): Promise<void> {
  const slots = board.slots.flatMap((slot) => {
    const filling = reading.get(slot)
    if (!filling) return []
    const label = board.store.locate(slot.tag)
    const content = readSlot(filling.root, label)
    const { carried, ancestors } = content
    const line = { location: label, platform: slot.platform }
    return [{ content, source: { ...filling, label, line, carried, ancestors } }]
  })
  const sources = slots.map(({ source }) => source)
  // The other jobs have left their signatures there since this one last looked.
  board.store.forgetReferrers()
  const request = jointRequest(slots.map(({ content }) => content))
  await stitch(
    Promise.resolve({ sources, waived: [] }),
    targets,
    { ...options, ...request, attestations: true, force },
    context,
  )
}
