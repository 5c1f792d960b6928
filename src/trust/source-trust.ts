import { groupBy, uniqueBy } from '../base/collections.ts'
import { remember, settleAll } from '../base/tasks.ts'
import { flatten } from '../graph/flatten.ts'
import type { Entry, Source } from '../graph/source.ts'
import { comparisonKey } from './entry-mismatch.ts'
import { readEnclosingIndexes, type TrustResult, trustResultOf } from './entry-trust.ts'
import type { SignatureVerifier } from './verifier.ts'

export interface SourceTrust {
  readonly source: Source
  readonly isRootSigned: boolean
  /** Never empty: a source that lists nothing stands for itself. */
  readonly results: readonly TrustResult[]
  /** All that the source lists, taken or not. */
  readonly entries: readonly Entry[]
}

const verified = new WeakMap<readonly Entry[], Promise<SourceTrust[]>>()

/** One for each source that gave something. Where none did, all are checked whole, so that no empty index passes. */
export function verifySources(
  taken: readonly Entry[],
  sources: readonly Source[],
  verifier: SignatureVerifier,
): Promise<SourceTrust[]> {
  return remember(verified, taken, () => {
    if (taken.length === 0) return settleAll(sources.map((source) => verifySource(source, verifier)))
    // Nobody can have signed what this run has built, so its base is checked.
    const inputs = taken.flatMap((entry) =>
      entry.source.origin.kind === 'build' ? (entry.source.origin.base ?? []) : entry,
    )
    const bySource = groupBy(inputs, ({ source }) => source)
    return settleAll([...bySource].map(([source, entries]) => verifySource(source, verifier, entries)))
  })
}

/** Who vouches for each entry that is taken from a source; by default, for all. */
export async function verifySource(
  source: Source,
  verifier: SignatureVerifier,
  taken?: readonly Entry[],
): Promise<SourceTrust> {
  const { store, root } = source
  const [{ entries }, signatures] = await Promise.all([
    flatten(source),
    verifier.trustedSignatures(store, root.descriptor),
  ])
  const listed = groupBy(entries, ({ descriptor }) => descriptor.digest)
  const chosen = taken?.flatMap((entry) => listed.get(entry.descriptor.digest) ?? entry) ?? entries
  const whole: Entry = { role: 'artifact', descriptor: root.descriptor, source, manifest: root }
  const checked = chosen.length > 0 ? uniqueBy(chosen, comparisonKey) : [whole]
  const isRootSigned = signatures.length > 0
  // A signed index covers all that it says. The platform of a lone image may come from a file's unsigned index.json.
  const enclosing = isRootSigned && root.kind === 'index' ? undefined : await readEnclosingIndexes(source, verifier)
  const covers = (entry: Entry): boolean => entry === whole || listed.has(entry.descriptor.digest)
  const results = await settleAll(
    checked.map((entry): TrustResult | Promise<TrustResult> =>
      enclosing
        ? trustResultOf(entry, enclosing, verifier)
        : { entry, evidence: covers(entry) ? { through: 'index', signatures } : undefined, rejected: [] },
    ),
  )
  return { source, isRootSigned, results, entries }
}
