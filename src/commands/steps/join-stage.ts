import { uniqueBy } from '../../base/collections.ts'
import { causesOf, StitchError, usageError } from '../../base/errors.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { type Entry, imagesIn, originOf } from '../../graph/source.ts'
import type { Board, Slot } from '../../join/board.ts'
import { entriesOfSlot, makeSlot } from '../../join/slot.ts'
import { bareDescriptor } from '../../oci/descriptor.ts'
import { formatPlatform, matchesAny, platformWithoutRevision } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import { platformTagShipments } from '../../publish/platform-tags.ts'
import { TagCache } from '../../publish/tag-cache.ts'
import type { Target } from '../../publish/targets.ts'
import type { PushRequest } from '../../publish/transfer.ts'
import { RegistryError } from '../../registry/registry-error.ts'
import { pointsTo } from '../../stores/store.ts'
import { type CommandContext, Outcome } from '../context.ts'
import { checkTargetOf, compose, type Gathered, gather, requireImages } from './compose.ts'
import { judge } from './judge.ts'
import { requireWhole } from './require-whole.ts'
import { partsOf, ship } from './ship.ts'

/** These judge the whole set, which only the job that publishes has. */
const laterRules = ['missing-platform', 'dropped-platform', 'missing-annotation', 'mixed-media-types']

/** Checks this job's images, moves them to the board's repository, and fills their slots. Tells whether one held another image. */
export async function stage(
  resolved: Resolved,
  board: Board,
  targets: readonly Target[],
  options: Options,
  context: CommandContext,
): Promise<{ hasReplaced: boolean }> {
  context.log.group("This job's images")
  const gathered = await gather({ ...resolved, waived: [] }, undefined, options)
  requireImages(gathered)
  const plan = compose(gathered, options, context.log)
  // Only this job can tell whether a platform tag is one of its sources.
  platformTagShipments(options.platformTags, plan.entries, targets, resolved.sources, context.cwd)
  const rules = new Map([...options.rules, ...laterRules.map((rule) => [rule, 'off'] as const)])
  await requireWhole(gathered.taken, context.outcome)
  await judge(
    checkTargetOf(gathered, plan, []),
    { ...options, rules, baseline: undefined, maxGrowth: undefined },
    context,
  )
  const filled = board.slots.flatMap((slot) => {
    const images = imagesFor(slot, gathered.taken)
    return images[0]
      ? [{ slot, from: images[0].source.store, shipment: slotShipment(slot, images, gathered, board, options) }]
      : []
  })
  if (!options.dryRun) context.outcome.writeStatus = 'No tag of the index was moved.'
  // The job that publishes verifies the signatures again, so they must be where it looks.
  const settings = { ...options, immutableTags: [], referrers: options.referrers || options.signers.length > 0 }
  const { moves } = await ship(
    filled.map(({ shipment }) => shipment),
    new TagCache(),
    settings,
    { ...context, outcome: new Outcome() },
  ).catch(explainImmutable)
  for (const { slot, from, shipment } of filled) {
    const replaced = moves.find(({ name }) => name === slot.tag)?.current?.digest
    board.noteWrite(slot, { root: shipment.root, store: options.dryRun ? from : board.store }, replaced)
  }
  return { hasReplaced: moves.some(({ current, manifest }) => current && !pointsTo(current, manifest)) }
}

function imagesFor({ platform }: Slot, taken: readonly Entry[]): Entry[] {
  const images = imagesIn(taken).filter(({ descriptor }) => matchesAny([platform], descriptor.platform))
  for (const image of images) {
    const actual = image.descriptor.platform ?? platform
    if (platformWithoutRevision(actual) === platformWithoutRevision(platform)) continue
    throw usageError(
      `${originOf(image)} is for ${formatPlatform(actual)}, and \`platforms\` says only ${formatPlatform(platform)}, so another build's job could take its slot.`,
      `Write ${platformWithoutRevision(actual)} in \`platforms\`.`,
    )
  }
  return images
}

function slotShipment(
  { tag }: Slot,
  images: readonly Entry[],
  gathered: Gathered,
  board: Board,
  options: Options,
): PushRequest {
  const taken = entriesOfSlot(images, gathered.taken)
  const indexes =
    options.signers.length > 0 ? images.map(({ source }) => source).filter(({ root }) => root.kind === 'index') : []
  const ancestors = uniqueBy(indexes, ({ root }) => root.descriptor.digest).map(({ root }) =>
    bareDescriptor(root.descriptor),
  )
  const signed = indexes.map(({ root, store }) => ({ title: 'source index', descriptor: root.descriptor, store }))
  return {
    store: board.store,
    names: [tag],
    root: makeSlot({ ...gathered, taken }, options, ancestors),
    parts: [...partsOf(taken), ...signed],
  }
}

function explainImmutable(error: unknown): never {
  const causes = causesOf(error)
  if (!causes.some((cause) => cause instanceof RegistryError && cause.isImmutableTag)) throw error
  const message = causes.map((cause) => cause.message).join('\n')
  throw new StitchError('refused', message, {
    remedy: 'A rerun must be able to replace its slot. Set `join-repository` to a repository whose tags may move.',
    cause: error,
  })
}
