import type { Log } from '../../base/log.ts'
import { settleAll } from '../../base/tasks.ts'
import type { CheckTarget } from '../../checks/rule.ts'
import { flatten } from '../../graph/flatten.ts'
import { withManifest } from '../../graph/read.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { type Entry, imagesIn, type Source } from '../../graph/source.ts'
import type { Descriptor } from '../../oci/descriptor.ts'
import { matchesAny } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'
import { checkTargetOf, compose, gather } from './compose.ts'

type Described = Omit<CheckTarget, 'previousTags'> & { readonly descriptor: Descriptor }

/** The one source, if nothing asks for an index to be made of it. */
export function soleSource({ sources: [source, ...others] }: Resolved, options: Options): Source | undefined {
  const { platform, relabel, expanded, declared } = source?.line ?? {}
  const isShaped =
    options.annotations.length + options.excludePlatforms.length > 0 ||
    options.format !== 'auto' ||
    !options.attestations ||
    options.inheritLabels ||
    options.append ||
    [platform, relabel, expanded, declared].some(Boolean)
  // Several lines stay several sources when `ignore-missing` leaves only one.
  return isShaped || others.length > 0 || options.images.length > 1 ? undefined : source
}

/** As it stands, with every entry that it lists. */
export async function asPublished(source: Source, options: Options, log: Log): Promise<Described> {
  const { root } = source
  log.info(`${source.label} is ${root.descriptor.digest}`)
  const entries = await settleAll((await flatten(source)).entries.map(withManifest))
  return {
    root,
    descriptor: root.descriptor,
    isPublished: true,
    entries,
    taken: entries,
    leftOut: [],
    sources: [source],
    required: options.platforms,
    unlisted: unlistedAmong(entries, options),
  }
}

/** The index that `create` would make. */
export async function asPlanned(
  resolved: Resolved,
  base: Source | undefined,
  options: Options,
  log: Log,
): Promise<Described> {
  const gathered = await gather(resolved, base, options)
  const plan = compose(gathered, options, log)
  const checkTarget = checkTargetOf(gathered, plan, [])
  // A line that picks one platform has passed over the others on purpose.
  const seen = checkTarget.leftOut.filter(
    ({ source: { line } }) => !line?.platform && !line?.expanded && !line?.declared,
  )
  return { ...checkTarget, descriptor: plan.descriptor, unlisted: unlistedAmong(seen, options) }
}

function unlistedAmong(entries: readonly Entry[], { platforms, excludePlatforms }: Options): Entry[] {
  return imagesIn(entries).filter(
    ({ descriptor: { platform } }) => platform && !matchesAny([...platforms, ...excludePlatforms], platform),
  )
}
