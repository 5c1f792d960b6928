import { inBackground, settleAll } from '../../base/tasks.ts'
import type { Resolved } from '../../graph/resolve.ts'
import type { Source } from '../../graph/source.ts'
import type { IndexPlan } from '../../index/plan.ts'
import type { Options } from '../../options/table.ts'
import { platformTagShipments } from '../../publish/platform-tags.ts'
import { prefetch } from '../../publish/prefetch.ts'
import type { PublishSettings } from '../../publish/publish.ts'
import { TagCache } from '../../publish/tag-cache.ts'
import type { Target } from '../../publish/targets.ts'
import { imageOutputs, namedMoves } from '../../report/image-outputs.ts'
import { indexReport } from '../../report/index-report.ts'
import type { CommandContext } from '../context.ts'
import { checkTargetOf, compose, gather, requireImages } from './compose.ts'
import { appendBasis, previousTagsOf } from './current-tags.ts'
import { withFillers } from './fill.ts'
import { hintAtDescription, hintAtWrapping } from './hints.ts'
import { judge } from './judge.ts'
import { requireWhole } from './require-whole.ts'
import { partsOf, ship } from './ship.ts'

/** Makes one index of the sources, checks it, and publishes it. The tags are looked up while the sources resolve. */
export async function stitch(
  resolving: Promise<Resolved>,
  targets: readonly Target[],
  options: Options & Pick<PublishSettings, 'force'>,
  context: CommandContext,
): Promise<IndexPlan> {
  const { log, outcome } = context
  const tagCache = new TagCache()
  const previousTags = inBackground(previousTagsOf(targets, tagCache, options))
  log.group('Sources')
  const [resolved, basis] = await settleAll([resolving, options.append ? appendBasis(targets, tagCache) : undefined])
  // A lone image's platform is in its config, which is several round trips away where blobs are redirected.
  const lone = resolved.sources.filter(({ root }) => root.kind === 'image')
  prefetch(
    lone.map(({ root, store }) => ({ descriptor: root.descriptor, store })),
    targets,
    options,
  )
  const base = basis?.source && (await filled(basis.source, targets, options, context))
  const gathered = await gather(resolved, base, options, (chosen) => prefetch(partsOf(chosen), targets, options))
  const plan = compose(gathered, options, log)
  if (!options.append) hintAtWrapping(resolved.sources, log)
  const cargo = {
    root: plan.index,
    parts: partsOf([...plan.entries, ...gathered.taken]),
    origin: plan.unchanged?.store,
    annotations: plan.descriptor.annotations,
  }
  const shipments = [
    ...targets.map((target) => ({ ...target, ...cargo })),
    ...platformTagShipments(options.platformTags, plan.entries, targets, resolved.sources, context.cwd),
  ]
  await requireWhole(gathered.taken, outcome)
  await judge(checkTargetOf(gathered, plan, await previousTags), options, context)
  requireImages(gathered)
  const hint = hintAtDescription(plan, targets, log)
  const publication = await ship(shipments, tagCache, { ...options, basis: basis?.tag }, context)
  await hint
  const tags = namedMoves(publication.moves)
    .filter(({ manifest }) => manifest === plan.index)
    .map(({ store, name }) => store.locate(name))
  outcome.set({ ...imageOutputs(plan.index, plan.entries, targets[0]?.store.name, plan.descriptor), tags })
  outcome.report = indexReport(plan, publication, options.dryRun)
  outcome.stdout = outcome.outputs.reference ?? plan.descriptor.digest
  return plan
}

/** What `append` starts from may be a sparse file, like any source. */
async function filled(
  base: Source,
  targets: readonly Target[],
  options: Options,
  context: CommandContext,
): Promise<Source | undefined> {
  const { sources } = await withFillers(Promise.resolve({ sources: [base], waived: [] }), targets, options, context)
  return sources[0]
}
