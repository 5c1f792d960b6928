import { StitchError, usageError } from '../../base/errors.ts'
import { sleep } from '../../base/tasks.ts'
import { itemize } from '../../base/text.ts'
import { formatDuration } from '../../base/units.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { Board, type Reading } from '../../join/board.ts'
import { formatPlatform, matchesAny } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import { defaultRepositoryOf, openRepository, type Target } from '../../publish/targets.ts'
import { awaitedPlatforms, waitingReport } from '../../report/join-report.ts'
import type { CommandContext } from '../context.ts'
import { waiveTrustInSlots } from './demand-trust.ts'
import { publishUntilSettled } from './join-publish.ts'
import { stage } from './join-stage.ts'

/** One job's part in a `join`. docs/matrix.md has the argument for each wait and each read. */
export async function join(
  key: string,
  findSources: () => Promise<Resolved>,
  targets: readonly Target[],
  options: Options,
  context: CommandContext,
): Promise<void> {
  const { log, signal, outcome } = context
  const board = openBoard(key, targets, options, context)
  const resolved = await findSources()
  const isLastStep = resolved.sources.length === 0 && options.images.length === 0
  const { hasReplaced } = isLastStep ? { hasReplaced: false } : await stage(resolved, board, targets, options, context)
  const wait = options.dryRun ? 0 : options.joinWait
  const deadline = performance.now() + wait
  log.group('The other jobs')
  if (isLastStep && options.annotations.length > 0)
    log.notice("A `join` without `images` takes its annotations from the jobs' slots, not from this step.")
  if (hasReplaced && wait > 0) {
    log.info(`The slot held another image. Waiting ${formatDuration(wait)}, until every job can see the new one.`)
    await sleep(wait, signal)
  }
  const reading = await board.readUntil(deadline, signal)
  if (board.missingIn(reading).length === 0) {
    const settings = resolved.sources.some(({ built }) => built) ? waiveTrustInSlots(options, log) : options
    return publishUntilSettled(board, reading, hasReplaced, targets, settings, context)
  }
  if (isLastStep) throw incomplete(board, reading, context)
  log.info(`Still awaited: ${awaitedPlatforms(board, reading)}. The job that completes the set will publish.`)
  outcome.set({ published: false, changed: false })
  outcome.report = waitingReport(board, reading, options.dryRun)
}

function openBoard(key: string, targets: readonly Target[], options: Options, context: CommandContext): Board {
  const platforms = options.platforms.filter((platform) => !matchesAny(options.excludePlatforms, platform))
  if (platforms.length === 0)
    throw usageError(
      '`join` needs `platforms`, to know when the set is complete.',
      'List the platforms of all jobs there, in every job.',
    )
  if (options.append)
    throw usageError('`join` makes the index of its jobs alone, so it cannot `append`.', 'Leave out one of the two.')
  const store = options.joinRepository
    ? openRepository(options.joinRepository, options.dryRun ? 'pull' : 'push', context)
    : defaultRepositoryOf(targets)
  if (!store)
    throw usageError('`join` needs a repository in which the jobs can meet.', 'Set `join-repository`, or `repository`.')
  const tags = targets.flatMap((target) =>
    target.names.map((name) => (name ? target.store.locate(name) : target.store.name)),
  )
  return new Board(store, { key, tags, platforms })
}

function incomplete(board: Board, reading: Reading, { outcome }: CommandContext): StitchError {
  const remedy =
    'Check that those jobs succeeded, and that they have the same `join`, `tags` and `platforms` as this step.'
  const missing = board
    .missingIn(reading)
    .map(({ platform, tag }) => ({ platform: formatPlatform(platform), slot: board.store.locate(tag) }))
  const findings = missing.map(
    ({ platform, slot }) =>
      ({ rule: 'missing-platform', level: 'error', platform, message: `No job has filled ${slot}.`, remedy }) as const,
  )
  outcome.set({ passed: false, findings })
  const lines = missing.map(({ platform, slot }) => `${platform} (${slot})`)
  return new StitchError('not-found', `The set is not complete. No job has added:${itemize(lines)}`, {
    remedy,
    title: 'missing-platform',
  })
}
