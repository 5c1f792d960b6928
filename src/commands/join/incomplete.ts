import { StitchError } from '../../base/errors.ts'
import { withEntryName } from '../../base/group-entry.ts'
import { itemize } from '../../base/text.ts'
import { findOtherTags } from '../../join/other-tags.ts'
import { type FilledSlots, platformsOf } from '../../join/slots.ts'
import { formatPlatform } from '../../oci/platform.ts'
import type { EntryResult } from '../result.ts'
import type { JoinTask } from './task.ts'

/** A job waits for what is missing, and the last step fails for it. */
export async function describeIncomplete(
  task: JoinTask,
  filled: FilledSlots,
  isLastStep: boolean,
): Promise<EntryResult> {
  const { joinSlots, options, context } = task
  const { entry } = options
  const missing = joinSlots.missingIn(filled)
  if (missing.length === 0) return { entry, outputs: isLastStep ? {} : { published: false, changed: false } }
  const otherTags = await findOtherTags(joinSlots, missing)
  if (otherTags)
    context.log.warning(
      `Another job of this \`join\` has different tags, so its image is not combined with this job's, and no tag is written. That job has:${itemize(otherTags)}\nThis step has:${itemize(joinSlots.identity.tags)}\nCompute the tags once, in an earlier job, and pass them to every job of the matrix.`,
    )
  if (!isLastStep) {
    context.log.info(`Still awaited: ${platformsOf(missing)}. The job that completes the set will publish.`)
    return { entry, outputs: { published: false, changed: false } }
  }
  const remedy =
    'Check that those jobs succeeded, and that they have the same `join`, `tags` and `platforms` as this step.'
  const rule = 'missing-platform'
  const named = missing.map(({ platform, tag }) => ({
    platform: formatPlatform(platform),
    slot: joinSlots.store.locate(tag),
  }))
  const findings = named.map(
    ({ platform, slot }) =>
      ({
        rule,
        level: 'error',
        platform,
        message: `No job has added an image for ${platform}: the tag ${slot} does not exist.`,
        remedy,
      }) as const,
  )
  const message = `The \`join\` is not complete. No job has added an image for:${itemize(named.map(({ platform, slot }) => `${platform} (${slot})`))}`
  const error = new StitchError('not-found', withEntryName(entry, message), { remedy, title: rule })
  return { entry, errors: [error], outputs: { findings } }
}
