import { usageError } from '../base/errors.ts'
import { inBackground, settleAll } from '../base/tasks.ts'
import type { Subject } from '../checks/rule.ts'
import { flatten } from '../graph/flatten.ts'
import { withManifest } from '../graph/read.ts'
import { type Resolved, resolveSources } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import type { Options } from '../options/table.ts'
import { TagBook } from '../publish/tag-book.ts'
import { homeOf, openTargets, type Target } from '../publish/targets.ts'
import { imageOutputs } from '../report/image-outputs.ts'
import { toPlainText } from '../report/terminal.ts'
import type { Context } from './context.ts'
import { compose, gather, subjectOf } from './steps/compose.ts'
import { appendBasis, predecessorsOf } from './steps/current-tags.ts'
import { judge } from './steps/judge.ts'

type Unplaced = Omit<Subject, 'predecessors'>

export async function check(options: Options, context: Context): Promise<void> {
  const { log, outcome } = context
  outcome.set({ passed: false, findings: [] })
  if (options.images.length === 0 && !options.append) {
    throw usageError(
      '`images` is empty.',
      'Name the image to check. If it comes from an expression, check that it has a value.',
    )
  }
  const targets = await openTargets({ ...options, dryRun: true }, context)
  const book = new TagBook()
  const predecessors = inBackground(predecessorsOf(targets, book, options))
  log.group('Sources')
  const [resolved, basis] = await settleAll([
    resolveSources({ ...options, home: homeOf(targets) }, context),
    options.append ? appendBasis(targets, book) : undefined,
  ])
  const source = soleSource(resolved, options)
  const subject = source
    ? await asPublished(source, options, context)
    : await asPlanned(resolved, basis?.source, targets, options, context)
  try {
    await judge({ ...subject, predecessors: await predecessors }, { ...options, verify: true }, context)
  } finally {
    outcome.stdout = toPlainText(outcome.appendix)
  }
}

/** The one source, if nothing asks for an index to be made of it. */
function soleSource({ sources: [source, ...others] }: Resolved, options: Options): Source | undefined {
  const { platform, relabel, expanded, declared } = source?.line ?? {}
  const isShaped =
    options.annotations.length + options.excludePlatforms.length > 0 ||
    options.format !== 'auto' ||
    !options.attestations ||
    options.inheritLabels ||
    options.append ||
    [platform, relabel, expanded, declared].some(Boolean)
  return isShaped || others.length > 0 ? undefined : source
}

async function asPublished(source: Source, { platforms }: Options, { log, outcome }: Context): Promise<Unplaced> {
  const { root } = source
  log.info(`${source.label} is ${root.descriptor.digest}`)
  const entries = await settleAll((await flatten(source)).entries.map(withManifest))
  outcome.set(imageOutputs(root, entries, source.store.name))
  return { root, isPublished: true, entries, taken: entries, leftOut: [], sources: [source], required: platforms }
}

async function asPlanned(
  resolved: Resolved,
  base: Source | undefined,
  targets: readonly Target[],
  options: Options,
  { log, outcome }: Context,
): Promise<Unplaced> {
  const gathered = await gather(resolved, base, options)
  const plan = compose(gathered, options, log)
  outcome.set(imageOutputs(plan.index, plan.entries, targets[0]?.store.name, plan.descriptor))
  return subjectOf(gathered, plan, [])
}
