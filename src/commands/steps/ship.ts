import { groupBy } from '../../base/collections.ts'
import { type Entry, imagesIn, titleOf } from '../../graph/source.ts'
import { attestedDigest } from '../../oci/attestation.ts'
import { type Publication, type PublishSettings, publish } from '../../publish/publish.ts'
import type { TagCache } from '../../publish/tag-cache.ts'
import type { Part, PushRequest } from '../../publish/transfer.ts'
import { hasChanged, namedMoves, previousOutput } from '../../report/image-outputs.ts'
import { describeMove, describeStats } from '../../report/transfer-report.ts'
import type { CommandContext } from '../context.ts'

/** An attestation is tallied with its image. */
export function partsOf(entries: readonly Entry[]): Part[] {
  const titles = new Map<string | undefined, string>(
    imagesIn(entries).map((image) => [image.descriptor.digest, titleOf(image)]),
  )
  return entries.map((entry) => ({
    title: (entry.role === 'attestation' && titles.get(attestedDigest(entry.descriptor))) || titleOf(entry),
    descriptor: entry.descriptor,
    store: entry.source.store,
  }))
}

/** Publishes, logs what became of each image and tag, and sets `published`, `changed` and `previous`. */
export async function ship(
  shipments: readonly PushRequest[],
  tagCache: TagCache,
  settings: PublishSettings,
  context: CommandContext,
): Promise<Publication> {
  const { log, outcome } = context
  const { dryRun } = settings
  const publication = await publish(
    shipments,
    tagCache,
    settings,
    {
      transferring(moves) {
        outcome.set(previousOutput(moves))
        if (!dryRun) outcome.writeStatus = 'No tag was moved.'
        log.group(dryRun ? 'Transfer (dry run)' : 'Transfer')
      },
      tagging(deliveries) {
        if (!dryRun) outcome.writeStatus = undefined
        const width = deliveries.reduce((widest, { title }) => Math.max(widest, title.length), 0)
        for (const [store, own] of groupBy(deliveries, (delivery) => delivery.store)) {
          log.info(`To ${store.name}:`)
          for (const { title, stats } of own) log.info(`  ${title.padEnd(width)}  ${describeStats(stats, dryRun)}`)
        }
      },
    },
    context,
  )
  const moves = namedMoves(publication.moves)
  if (moves.length > 0) log.group(dryRun ? 'Tags (dry run)' : 'Tags')
  for (const move of moves) log.info(`${move.store.locate(move.name)}  ${describeMove(move, dryRun)}`)
  outcome.set({ published: !dryRun, changed: hasChanged(moves) })
  return publication
}
