import { groupBy, uniqueBy } from '../base/collections.ts'
import { remember, settleAll } from '../base/tasks.ts'
import { flatten } from '../graph/flatten.ts'
import type { Entry, Source } from '../graph/source.ts'
import type { SignatureExaminer } from './examiner.ts'
import { meaningOf } from './listing.ts'
import { type Standing, standingOf, surveyOf } from './standing.ts'

export interface Assessment {
  readonly source: Source
  readonly isRootSigned: boolean
  /** Never empty: a source that lists nothing stands for itself. */
  readonly standings: readonly Standing[]
  /** All that the source lists, taken or not. */
  readonly entries: readonly Entry[]
}

const assessed = new WeakMap<readonly Entry[], Promise<Assessment[]>>()

/** One for each source that gave something. Where none did, all are judged whole, so that no empty index passes. */
export function assessTaken(
  taken: readonly Entry[],
  sources: readonly Source[],
  examiner: SignatureExaminer,
): Promise<Assessment[]> {
  return remember(assessed, taken, () => {
    if (taken.length === 0) return settleAll(sources.map((source) => assess(source, examiner)))
    // Nobody can have signed what this run has built, so its base is judged.
    const inputs = taken.flatMap((entry) => (entry.source.built ? (entry.source.built.base ?? []) : entry))
    const bySource = groupBy(inputs, ({ source }) => source)
    return settleAll([...bySource].map(([source, entries]) => assess(source, examiner, entries)))
  })
}

/** Who vouches for each entry that is taken from a source; by default, for all. */
export async function assess(
  source: Source,
  examiner: SignatureExaminer,
  taken?: readonly Entry[],
): Promise<Assessment> {
  const { store, root } = source
  const [{ entries }, signatures] = await Promise.all([flatten(source), examiner.vouchers(store, root.descriptor)])
  const listed = groupBy(entries, ({ descriptor }) => descriptor.digest)
  const chosen = taken?.flatMap((entry) => listed.get(entry.descriptor.digest) ?? entry) ?? entries
  const whole: Entry = { role: 'artifact', descriptor: root.descriptor, source, manifest: root }
  const judged = chosen.length > 0 ? uniqueBy(chosen, meaningOf) : [whole]
  const isRootSigned = signatures.length > 0
  // A signed index covers all that it says. The platform of a lone image may come from a file's unsigned catalogue.
  const survey = isRootSigned && root.kind === 'index' ? undefined : await surveyOf(source, examiner)
  const covers = (entry: Entry): boolean => entry === whole || listed.has(entry.descriptor.digest)
  const standings = await settleAll(
    judged.map((entry): Standing | Promise<Standing> =>
      survey
        ? standingOf(entry, survey, examiner)
        : { entry, endorsement: covers(entry) ? { through: 'index', signatures } : undefined, rejected: [] },
    ),
  )
  return { source, isRootSigned, standings, entries }
}
