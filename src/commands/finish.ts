import { hasCode, StitchError } from '../base/errors.ts'
import { settleAll } from '../base/tasks.ts'
import { itemize } from '../base/text.ts'
import type { RuleSetting } from '../checks/policy.ts'
import { allRules } from '../checks/rules.ts'
import type { Resolved } from '../graph/resolve.ts'
import type { Source } from '../graph/source.ts'
import { parsePlatform } from '../oci/platform.ts'
import type { EntryOptions } from '../options/entries.ts'
import type { Options } from '../options/table.ts'
import { prose } from '../report/document.ts'
import { openRepository, type RunContext } from '../stores/stores.ts'
import { decodePending, type PendingImage } from '../tags/pending.ts'
import type { TagMove } from '../tags/tag-moves.ts'
import { restoreContent } from './finish/restore.ts'
import { pushIndexes, tagIndexes } from './publish/steps.ts'
import { openTasks } from './publish/tasks.ts'
import { Failure, merge, type Result } from './result.ts'

/**
 * Writes the tags that `defer-tags` has left. It is a `create` whose one source is the index in the first repository, so
 * the guards see the tags as they are now, and what has been attached meanwhile goes to the other targets first.
 */
export async function finish(options: Options, context: RunContext): Promise<Result> {
  try {
    const images = decodePending(options.finish ?? '')
    const entries = images.map((image) => ({ ...optionsFor(image, options), image }))
    const tasks = await openTasks(entries, context, async ({ image }) => ({
      findSources: () => pushedIndex(image, options, context),
      deferredRelease: {
        givenVersions: image.versions ?? [],
        promotedFrom: image.promotedFrom ? openRepository(image.promotedFrom, 'pull', context) : undefined,
      },
    }))
    const pushed = await pushIndexes(tasks, options, context)
    const replaced = (await settleAll(images.map((image) => replacedSlots(image, context)))).flat()
    if (replaced.length > 0) return merge(pushed.checked, outdated(replaced, context))
    const plans = pushed.plans.map((plan) => ({
      ...plan,
      tagMoves: plan.tagMoves.map((move) => withAppendBase(move, images)),
    }))
    // The jobs of a `join` may each finish, and what one reads may lag behind what another wrote.
    return await tagIndexes({ ...pushed, plans }, { ...options, force: images.some(({ slots }) => slots) }, context)
  } catch (error) {
    // Content was pushed long before. A failure among the tags says for itself which have moved.
    throw error instanceof Failure && 'writeStatus' in error.known
      ? error
      : new Failure(error, { writeStatus: 'No tag was moved.' })
  }
}

/** The other rules have passed on content that cannot change. */
function optionsFor(image: PendingImage, step: Options): EntryOptions {
  const rules = new Map<string, RuleSetting>(allRules.map(({ name }) => [name, 'off']))
  return {
    ...step,
    ...image,
    pushByDigest: image.tags.length === 0,
    annotations: Object.entries(image.annotations).map(([key, value]) => ({ level: 'index-descriptor', key, value })),
    excludePlatforms: image.excludePlatforms.map(parsePlatform),
    rules: rules.set('dropped-platform', image.droppedPlatform),
  }
}

async function pushedIndex(
  { repository, digest }: PendingImage,
  options: Options,
  context: RunContext,
): Promise<Resolved> {
  const [first = '', ...others] = repository
  const store = openRepository(first, 'push', context)
  const root = await store.resolve(digest).catch((cause: unknown) => {
    if (!hasCode(cause, 'not-found')) throw cause
    throw new StitchError('not-found', `The pending index ${store.locate(digest)} is gone.`, {
      remedy: 'A clean-up of untagged images may have removed it. Run the step with `defer-tags` again.',
      cause,
    })
  })
  const source: Source = { store, root, label: store.locate(digest), origin: { kind: 'pending' } }
  const targets = [store, ...others.map((name) => openRepository(name, 'push', context))]
  await restoreContent(source, targets, options, context.log)
  return { sources: [source], waived: [] }
}

/** The index was made of what this tag held then, so the tag must still hold that. */
function withAppendBase(move: TagMove, images: readonly PendingImage[]): TagMove {
  const base = images.find(({ appendBase }) => appendBase?.tag === move.reference)?.appendBase
  return base && !move.isUnchanged ? { ...move, isAppendBase: true, previous: base.digest } : move
}

async function replacedSlots({ slots }: PendingImage, context: RunContext): Promise<string[]> {
  if (!slots) return []
  const store = openRepository(slots.repository, 'pull', context)
  const found = await settleAll(
    slots.tags.map(async ([tag, digest]) =>
      ((await store.digestUnder(tag)) ?? digest) === digest ? [] : [store.locate(tag)],
    ),
  )
  return found.flat()
}

/** The job that has replaced a slot sees the whole set, and so has a `pending` of its own. */
function outdated(slots: readonly string[], { log }: RunContext): Result {
  const advice = 'The job that was run again has a newer `pending`, and its `finish` writes the tags.'
  log.warning(
    `No tag is written, since a job of the \`join\` has replaced its image after this \`pending\` was made:${itemize(slots)}\n${advice}`,
  )
  return {
    outputs: { published: false, changed: false },
    report: [{ title: 'No tag has moved' }, { paragraph: prose(advice) }],
  }
}
