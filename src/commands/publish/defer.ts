import { usageError } from '../../base/errors.ts'
import { withEntryName } from '../../base/group-entry.ts'
import { keepsPlatforms } from '../../checks/policy.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import type { Plan } from '../../pipeline/prepare.ts'
import type { RunContext } from '../../stores/stores.ts'
import { encodePending, type PendingImage } from '../../tags/pending.ts'
import type { Target } from '../../tags/targets.ts'
import { logMoves } from '../../tags/write-tags.ts'
import { merge, type Result } from '../result.ts'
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
  return merge(await resultOf(pushed, 'deferred'), { outputs: { pending: encodePending(pushed.plans.map(pendingOf)) } })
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

function pendingOf({ task: { options, slots }, entry, index, targets, tagMoves }: TaskPlan): PendingImage {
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
    droppedPlatform: keepsPlatforms(options) ? (options.rules.get('dropped-platform') ?? 'error') : 'off',
    excludePlatforms: options.excludePlatforms.map(formatPlatform),
    referrers: options.referrers,
    appendBase: base && { tag: base.reference, digest: base.previous },
    slots,
  }
}
