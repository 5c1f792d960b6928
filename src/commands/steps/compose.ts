import { StitchError } from '../../base/errors.ts'
import type { Log } from '../../base/log.ts'
import { settleAll } from '../../base/tasks.ts'
import { itemize } from '../../base/text.ts'
import type { CheckTarget, PreviousTag } from '../../checks/rule.ts'
import { flatten, flattenAll } from '../../graph/flatten.ts'
import { withConfig, withManifest } from '../../graph/read.ts'
import type { Resolved } from '../../graph/resolve.ts'
import { type Entry, imagesIn, platformsIn, type Source, titleOf } from '../../graph/source.ts'
import { refuseAmbiguousFiles } from '../../index/ambiguity.ts'
import { refuseUnmatched } from '../../index/annotate.ts'
import { type IndexInputs, type IndexPlan, planIndex } from '../../index/plan.ts'
import { type LeftOut, selectEntries } from '../../index/select.ts'
import { annotationWarnings } from '../../oci/annotations.ts'
import { shortDigest } from '../../oci/digest.ts'
import { matchesAny, type Platform } from '../../oci/platform.ts'
import type { Options } from '../../options/table.ts'

/** The entries that were chosen from the sources, with their manifests read. */
export interface Gathered extends IndexInputs {
  readonly leftOut: readonly LeftOut[]
  readonly required: readonly Platform[]
}

/** `onChosen` hears of the entries before they are read, so that other reads can go along with those. */
export async function gather(
  { sources, waived }: Resolved,
  baseSource: Source | undefined,
  options: Options,
  onChosen?: (entries: readonly Entry[]) => void,
): Promise<Gathered> {
  const [flattened, base] = await settleAll([flattenAll(sources), baseSource && flatten(baseSource)])
  refuseAmbiguousFiles(flattened, options.platforms)
  const { taken: chosen, leftOut } = selectEntries(flattened, base, options)
  onChosen?.(chosen)
  const taken = await settleAll(chosen.map(options.inheritLabels ? withConfig : withManifest))
  const required = options.platforms.filter(
    (platform) => !waived.includes(platform) && !matchesAny(options.excludePlatforms, platform),
  )
  const gathered = { taken, sources: flattened, base, leftOut, required }
  // Where platforms are required, `missing-platform` says more.
  if (required.length === 0) requireImages(gathered)
  return gathered
}

export function requireImages({ taken, leftOut }: Gathered): void {
  if (imagesIn(taken).length > 0) return
  const reasons = leftOut.map(({ entry, reason }) => `${titleOf(entry)} is left out: ${reason}`)
  throw new StitchError('invalid', `There is no image to put into the index.${itemize(reasons)}`, {
    remedy: 'Check `images`, and that the builds have pushed.',
  })
}

/** Plans the index, and tells what went into it. */
export function compose(gathered: Gathered, options: Options, log: Log): IndexPlan {
  // A platform that is missing has a finding of its own.
  refuseUnmatched(options.annotations, [...platformsIn(gathered.taken), ...gathered.required])
  const plan = planIndex(gathered, options)
  const rows = plan.entries.filter(({ role }) => role !== 'attestation')
  const width = Math.max(0, ...rows.map((entry) => titleOf(entry).length))
  for (const entry of rows)
    log.info(`${titleOf(entry).padEnd(width)}  ${shortDigest(entry.descriptor.digest)}  from ${entry.source.label}`)
  for (const { entry, reason } of gathered.leftOut)
    log.info(`Left out ${titleOf(entry)} of ${entry.source.label}: ${reason}.`)
  for (const doubt of options.annotations.flatMap(annotationWarnings)) log.warning(doubt)
  if (options.annotations.some(({ level }) => level === 'manifest')) {
    log.notice(
      'Annotations at the level `manifest` go on the index, or with a platform on its entry: image manifests are never rewritten.',
    )
  }
  if (plan.lostAnnotations.length > 0) {
    log.warning(
      `A Docker manifest list has no annotations, so these of the sources are dropped: ${plan.lostAnnotations.join(', ')}.`,
    )
  }
  if (plan.unchanged) log.info(`The index of ${plan.unchanged.label} needs no change, and keeps its digest.`)
  return plan
}

export function checkTargetOf(gathered: Gathered, plan: IndexPlan, previousTags: readonly PreviousTag[]): CheckTarget {
  return {
    root: plan.index,
    isPublished: false,
    entries: plan.entries,
    taken: gathered.taken,
    leftOut: gathered.leftOut.map(({ entry }) => entry),
    sources: [...gathered.sources, ...(gathered.base ? [gathered.base] : [])].map(({ source }) => source),
    required: gathered.required,
    previousTags,
  }
}
