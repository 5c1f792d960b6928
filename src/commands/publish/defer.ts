import { usageError } from '../../base/errors.ts'
import { withEntryName } from '../../base/group-entry.ts'
import { settleAll } from '../../base/tasks.ts'
import { keepsPlatforms } from '../../checks/policy.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { Plan } from '../../pipeline/prepare.ts'
import type { RunContext } from '../../stores/stores.ts'
import { logMoves } from '../../tags/log-moves.ts'
import { encodePending, type PendingImage } from '../../tags/pending.ts'
import type { Release } from '../../tags/release-version.ts'
import type { Target } from '../../tags/targets.ts'
import { merge, type Result } from '../result.ts'
import { failAfter } from '../step-results.ts'
import { pushIndexes, resultOf, type TaskPlan } from './steps.ts'
import type { IndexTask } from './tasks.ts'

/** Pushes each index by digest, and describes the rest in the output `pending`. */
export async function deferTags(tasks: readonly IndexTask[], options: Options, context: RunContext): Promise<Result> {
  const pushed = await pushIndexes(tasks.map(withRegistriesFirst), options, context, byDigest)
  context.log.group('Tags (left for `finish`)')
  logMoves(
    pushed.plans.flatMap(({ tagMoves }) => tagMoves),
    true,
    context.log,
  )
  if (options.dryRun) return resultOf(pushed, 'dry run')
  const pending = await settleAll(pushed.plans.map(pendingOf))
    .then(encodePending)
    .catch(failAfter(merge(pushed.checked, { writeStatus: 'No tag was moved.' }), options))
  return merge(await resultOf(pushed, 'deferred'), { outputs: { pending } })
}

function inRegistry({ store }: Target): boolean {
  return store.repository !== undefined
}

/** The outputs name the first target, and `finish` reads from it. */
function withRegistriesFirst(task: IndexTask): IndexTask {
  const { targets, options } = task
  if (targets.some(inRegistry) || options.dryRun)
    return { ...task, targets: targets.toSorted((a, b) => Number(inRegistry(b)) - Number(inRegistry(a))) }
  throw usageError(
    withEntryName(
      options.entry,
      '`defer-tags` needs a registry to hold the index until `finish`, and every target is a file.',
    ),
    'Set `repository`, or leave out `defer-tags`.',
  )
}

/** A file is written in one piece, so that is left to `finish`. */
function byDigest(plan: Plan): Plan {
  return { ...plan, requests: plan.requests.filter(inRegistry).map((request) => ({ ...request, names: [''] })) }
}

async function pendingOf(plan: TaskPlan): Promise<PendingImage> {
  const { task, entry, index, targets, tagMoves, forwardOnly } = plan
  const { options, slots } = task
  const base = tagMoves.find(({ isAppendBase }) => isAppendBase)
  return {
    entry,
    digest: index.descriptor.digest,
    repository: targets.filter(inRegistry).map(({ store }) => store.name),
    tags: tagMoves.filter(({ indexTags }) => indexTags.length === 0).map(({ reference }) => reference),
    annotations: index.descriptor.annotations ?? {},
    platformTags: options.platformTags,
    immutableTags: options.immutableTags,
    forwardOnly: options.forwardOnly,
    ...(forwardOnly && (await versionFacts(forwardOnly.release, targets))),
    droppedPlatform: keepsPlatforms(options) ? (options.rules.get('dropped-platform') ?? 'error') : 'off',
    excludePlatforms: options.excludePlatforms.map(formatPlatform),
    referrers: options.referrers,
    appendBase: base && { tag: base.reference, digest: base.previous },
    slots,
  }
}

/** What `finish` cannot learn from the tags and the index, because it does not read the sources. */
async function versionFacts(
  release: Release,
  targets: readonly Target[],
): Promise<Pick<PendingImage, 'versions' | 'promotedFrom'>> {
  const { tagged, promotedFrom } = release
  const found = await release.versions()
  const untagged = found && !found.isFromLabel ? found.versions.filter((version) => !tagged?.includes(version)) : []
  const isTarget = targets.some(({ store }) => store === promotedFrom)
  return { versions: untagged.map(({ text }) => text), promotedFrom: isTarget ? undefined : promotedFrom?.name }
}
