import { sum } from '../base/collections.ts'
import type { Log } from '../base/log.ts'
import type { Runtime } from '../base/runtime.ts'
import { itemize } from '../base/text.ts'
import { formatSize } from '../base/units.ts'
import { withConfig } from '../graph/read.ts'
import { findReferrers } from '../graph/referrers.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import { ociPrefix } from '../oci/annotations.ts'
import type { Plan } from '../pipeline/prepare.ts'
import { stepOutputs } from '../report/outputs.ts'
import { referrerKind } from '../report/transfer-report.ts'
import type { Result } from './result.ts'

const description = `${ociPrefix}description`

/** GitHub allows 1 MB for the outputs of a job, and counts them in UTF-16. */
const largestJobOutputs = 1024 * 1024

/** Tells of results that are right, and may not be what the user expects. It never fails. */
export async function showHints(plan: Plan, { append }: { append: boolean }, log: Log): Promise<void> {
  const [source, ...others] = plan.checkTarget.sources
  if (!append && source?.root.kind === 'image' && source.line && others.length === 0) {
    log.notice(
      `${source.label} is a single image. It goes into a new index, which has another digest. To tag it as it is, use \`copy\`.`,
    )
  }
  await Promise.all([hintAtSignature(plan, log), hintAtDescription(plan, log)])
}

/** A signature names a digest, so it does not cover an index that was annotated, reduced or appended to. */
async function hintAtSignature({ index, inputs }: Plan, log: Log): Promise<void> {
  const [changed, ...others] = inputs.base ? [inputs.base] : inputs.sources
  if (!changed || others.length > 0 || index.unchanged) return
  const { store, root, label, origin } = changed.source
  if (root.kind !== 'index' || origin.kind === 'slot' || root.descriptor.digest === index.descriptor.digest) return
  const referrers = await findReferrers(store, root.descriptor.digest).catch(() => [])
  if (referrers.length === 0) return
  const kinds = [...new Set(referrers.map(referrerKind))]
  log.notice(
    `The new index has another digest than ${label}, so what is attached to that index stays behind:${itemize(kinds)}\nThe new index needs a signature of its own. Sign the \`reference\` output, with \`defer-tags\` before the tags move.`,
  )
}

async function hintAtDescription(plan: Plan, log: Log): Promise<void> {
  // GitHub shows a multi-arch package's description only from the index, where a Dockerfile's label does not get.
  const [image] = imagesIn(plan.index.entries)
  const isOnGitHub = plan.targets.some(({ store }) => store.repository?.host === 'ghcr.io')
  if (!image || !isOnGitHub || plan.index.index.annotations[description]) return
  const { config } = await withConfig(image).catch((): Entry => image)
  if (!config?.config?.Labels?.[description]) return
  log.notice(
    `The images have a description as a label, but ghcr.io shows only the description annotation of the index. Set \`inherit-labels: true\`, or add ${description} to \`annotations\`.`,
  )
}

/** A step may have outputs of any size. A job that passes on too much fails, after the tags have moved. */
export function warnOfLargeOutputs({ outputs = {} }: Result, { env, log }: Runtime): void {
  const size = 2 * sum(stepOutputs(outputs).map(([, text]) => text.length))
  if (env.GITHUB_ACTIONS !== 'true' || size <= largestJobOutputs) return
  log.warning(
    `The outputs of this step take ${formatSize(size)}, and GitHub allows 1 MB for the outputs of a job. A job that passes them all on will fail at its end, and so will the reusable workflow.\nSplit the \`group\`, or use \`results\` only inside this job.`,
  )
}
