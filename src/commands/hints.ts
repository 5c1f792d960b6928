import type { Log } from '../base/log.ts'
import { withConfig } from '../graph/read.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import { ociPrefix } from '../oci/annotations.ts'
import type { Plan } from '../pipeline/prepare.ts'

const description = `${ociPrefix}description`

/** Tells of results that are right, and may not be what the user expects. It never fails. */
export async function showHints(plan: Plan, { append }: { append: boolean }, log: Log): Promise<void> {
  const [source, ...others] = plan.checkTarget.sources
  if (!append && source?.root.kind === 'image' && source.line && others.length === 0) {
    log.notice(
      `${source.label} is a single image. It goes into a new index, which has another digest. To tag it as it is, use \`copy\`.`,
    )
  }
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
