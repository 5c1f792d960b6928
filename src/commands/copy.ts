import { usageError } from '../base/errors.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import { resolveSources } from '../graph/resolve.ts'
import type { Options } from '../options/table.ts'
import { prefetch } from '../publish/prefetch.ts'
import { TagCache } from '../publish/tag-cache.ts'
import { defaultRepositoryOf, openTargets, type Target } from '../publish/targets.ts'
import { copyOutputs, copyReport, pinnedReferences } from '../report/copy-report.ts'
import type { CommandContext } from './context.ts'
import { type CopySource, loadCargo, partsOfCargo } from './steps/copy-cargo.ts'
import { shipmentsFor } from './steps/copy-names.ts'
import { layersSince, omission } from './steps/copy-omission.ts'
import { demandTrustInCargo } from './steps/demand-trust.ts'
import { withFillers } from './steps/fill.ts'
import { noImagesError } from './steps/no-images.ts'
import { requireWhole } from './steps/require-whole.ts'
import { ship } from './steps/ship.ts'

export async function copy(options: Options, context: CommandContext): Promise<void> {
  const { log, outcome } = context
  outcome.writeStatus = 'Nothing was copied.'
  outcome.set({ published: false })
  const opened = await openCopyTargets(options, context)
  const tagCache = new TagCache()
  inBackground(tagCache.lookUpAll(opened))
  log.group('Sources')
  const defaultRepository = defaultRepositoryOf(opened)
  const [{ sources }, known] = await settleAll([
    withFillers(resolveSources({ ...options, defaultRepository }, context), opened, options, context),
    layersSince(options, defaultRepository, context),
  ])
  // Beside `tags`, `repository` may only say where bare digests are.
  const isMerelyHome = ({ store, names }: Target): boolean =>
    options.tags.length > 0 && !names.some(Boolean) && sources.every((source) => source.store === store)
  const targets = opened.filter((target) => !isMerelyHome(target))
  const cargo = await loadCargo(sources, options, log, (entries) => prefetch(entries, targets, options))
  await demandTrustInCargo(cargo, sources, options, context)
  const omit = omission(cargo, known, log)
  refuseGapsInRegistries(cargo, targets, options)
  await requireWhole(
    cargo.flatMap(({ entries }) => entries),
    outcome,
    omit,
  )
  const shipments = shipmentsFor(cargo, partsOfCargo(cargo), targets, { ...options, omit }, log)
  const publication = await ship(shipments, tagCache, { ...options, verify: false, omit }, context)
  outcome.set(copyOutputs(cargo, publication))
  outcome.report = copyReport(cargo, publication, options.dryRun)
  outcome.stdout = pinnedReferences(cargo, publication).join('\n')
}

function openCopyTargets(options: Options, context: CommandContext): Promise<Target[]> {
  const { images, tags, repository, pushByDigest, dryRun } = options
  if (images.length === 0) throw noImagesError('copy')
  if (tags.length === 0 && !repository) {
    throw usageError(
      'There is nowhere to copy to.',
      `${images.length > 1 ? 'All of `images` are sources, the last one too. ' : ''}Set \`tags\` to references or files, or \`repository\` to keep the tags that the images have.`,
    )
  }
  return openTargets({ repository, tags, dryRun, pushByDigest: pushByDigest || tags.length === 0 }, context)
}

function refuseGapsInRegistries(cargo: readonly CopySource[], targets: readonly Target[], { since }: Options): void {
  const registry = targets.find(({ store }) => store.remote)?.store.name
  if (registry && since.length > 0) {
    throw usageError(
      `\`since\` is for layouts and archives, and ${registry} is in a registry.`,
      'Leave it out: a registry is only sent what it lacks.',
    )
  }
  const trimmed = cargo.find(({ leftOut }) => leftOut.length > 0)
  if (registry && trimmed) {
    throw usageError(
      `${trimmed.source.label} has more than \`platforms\`, and a registry takes an index only with all its images.`,
      '`create` makes a new index of these platforms, with another digest. `platform=` in `images` copies one image. A layout or archive can keep the index and leave images out.',
    )
  }
}
