import { hasCode, StitchError } from '../../base/errors.ts'
import { settleAll } from '../../base/tasks.ts'
import { quote } from '../../base/text.ts'
import { flatten } from '../../graph/flatten.ts'
import { withManifest } from '../../graph/read.ts'
import { imagesIn, platformsIn, type Source } from '../../graph/source.ts'
import { type ImageUse, runsOn } from '../../kubernetes/image-uses.ts'
import { canRun } from '../../kubernetes/scheduling.ts'
import { formatPlatform, isEveryPlatform, type Platform } from '../../oci/platform.ts'
import { parseReference, type Reference } from '../../oci/reference.ts'
import type { Options } from '../../options/table.ts'
import { type Verification, verifySigners } from '../../pipeline/verify.ts'
import type { RunContext } from '../../stores/stores.ts'

/** Checks an image that YAML names, and gives its name, as it is written, with tag and digest. */
export async function pinImage(
  uses: readonly [ImageUse, ...ImageUse[]],
  options: Options,
  context: RunContext,
): Promise<{ reference: string } & Pick<Verification, 'trust' | 'errors'>> {
  const [{ image }] = uses
  const { repository, tag, digest } = parseImage(image)
  const store = context.stores.repository(repository)
  const root = await store.resolve(digest ?? tag ?? 'latest')
  const source: Source = { store, root, label: image, origin: { kind: 'digest' } }
  const listed = isEveryPlatform(options.platforms) ? [] : options.platforms
  const nodes = listed.filter((platform) => uses.some((use) => runsOn(use, platform)))
  const [lacking, { trust, errors }] = await settleAll([
    missingPlatforms(source, nodes),
    verifySigners(source, options, context),
  ])
  const reference = digest ? image : `${image}${tag ? '' : ':latest'}@${root.descriptor.digest}`
  return { reference, trust, errors: [...lacking, ...errors] }
}

/** Stricter than `images`: the cluster will read this text. A fault in it is the file's, not the call's. */
function parseImage(image: string): Reference {
  const remedy = 'Write it as host/repository:tag, in lower case. A template must be rendered first.'
  try {
    const reference = parseReference(image)
    const hasCapitals = reference.lowered && /[A-Z]/.test(image.replace(/^[^/]*[.:][^/]*\/|[:@][^/]*$/g, ''))
    if (!hasCapitals && !image.includes('://')) return reference
  } catch (cause) {
    throw hasCode(cause, 'usage') ? new StitchError('invalid', cause.message, { remedy, cause }) : cause
  }
  throw new StitchError('invalid', `Kubernetes does not take ${quote(image)} as an image.`, { remedy })
}

async function missingPlatforms(source: Source, nodes: readonly Platform[]): Promise<StitchError[]> {
  if (nodes.length === 0) return []
  const images = imagesIn((await flatten(source)).entries)
  const offered = [...new Set(platformsIn(images).map(formatPlatform))].join(', ') || 'no platform'
  const faults = nodes.map(async (node): Promise<StitchError[]> => {
    const fitting = images.filter(({ descriptor: { platform } }) => platform && canRun(node, platform))
    // A clean-up of untagged manifests leaves an index that lists what is gone.
    const problem = (await Promise.all(fitting.map(withManifest))).find((entry) => entry.problem)?.problem
    if (fitting.length > 0 && !problem) return []
    const reason = problem?.message ?? `It has: ${offered}.`
    return [
      new StitchError('finding', `${source.label} would not run on ${formatPlatform(node)}. ${reason}`, {
        title: problem ? 'missing-content' : 'missing-platform',
        remedy: 'Use an image that has this platform, or keep the pod off such nodes with a nodeSelector.',
      }),
    ]
  })
  return (await Promise.all(faults)).flat()
}
