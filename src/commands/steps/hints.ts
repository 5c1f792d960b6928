import type { Log } from '../../base/log.ts'
import { withConfig } from '../../graph/read.ts'
import { type Entry, imagesIn, type Source } from '../../graph/source.ts'
import type { IndexPlan } from '../../index/plan.ts'
import { ociPrefix } from '../../oci/annotations.ts'
import type { Target } from '../../publish/targets.ts'

const description = `${ociPrefix}description`

/** GitHub shows a multi-arch package's description only from the index, where a Dockerfile's label does not get. */
export async function hintAtDescription(
  { index, entries }: IndexPlan,
  targets: readonly Target[],
  log: Log,
): Promise<void> {
  const [image] = imagesIn(entries)
  if (!image || index.annotations[description] || !targets.some(({ store }) => store.remote?.host === 'ghcr.io')) return
  const read: Entry = await withConfig(image).catch(() => image)
  if (!read.config?.config?.Labels?.[description]) return
  log.notice(
    `The images have a description as a label, and ghcr.io shows only that of the index. Set \`inherit-labels: true\`, or add ${description} to \`annotations\`.`,
  )
}

export function hintAtWrapping([source, ...others]: readonly Source[], log: Log): void {
  if (source?.root.kind !== 'image' || !source.line || others.length > 0) return
  log.notice(
    `${source.label} is a single image. It goes into a new index, which has another digest. To tag it as it is, use \`copy\`.`,
  )
}
