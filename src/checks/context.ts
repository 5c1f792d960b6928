import { absentAsUndefined, hasCode, StitchError } from '../base/errors.ts'
import { once, remember, settleAll } from '../base/tasks.ts'
import { runnableIn } from '../graph/companions.ts'
import { flatten } from '../graph/flatten.ts'
import { withConfig, withManifest } from '../graph/read.ts'
import { resolveOne } from '../graph/resolve.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import type { EntrypointScanner } from '../startup/image-tracer.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import { type Policy, readsLayers } from './policy.ts'
import type { Baseline, CheckTarget, RuleContext } from './rule.ts'

interface Checked {
  readonly checkTarget: CheckTarget
  readonly policy: Policy
}

export type SharedScanner = () => Promise<EntrypointScanner>

/** One for all that is checked together, so that a layer which they share is read once. It is loaded on first use. */
export function sharedScanner(all: readonly Checked[], context: RunContext): SharedScanner {
  return once(async () => {
    const { EntrypointScanner } = await import('../startup/image-tracer.ts')
    const requests = all
      .filter(({ policy }) => readsLayers(policy))
      .flatMap(({ checkTarget, policy }) => runnableIn(checkTarget.entries).map((image) => ({ ...policy, image })))
    return new EntrypointScanner(requests, context)
  })
}

/** `defaultRepository` is where a baseline is that is given as a bare digest. */
export function openRuleContext(
  { checkTarget, policy }: Checked,
  defaultRepository: RepositoryStore | undefined,
  scanner: SharedScanner,
  context: RunContext,
): RuleContext {
  const baseline = checkTarget.isPartial ? undefined : policy.baseline
  const reads = new Map<Store, Map<string, Promise<Entry>>>()
  const readOnce = async (entry: Entry): Promise<Entry> => {
    if (entry.config || entry.problem || entry.role !== 'image') return entry
    const own = remember(reads, entry.source.store, () => new Map<string, Promise<Entry>>())
    const { config, problem } = await remember(own, entry.descriptor.digest, () => withConfig(entry))
    return { ...entry, config, problem }
  }
  return {
    ...context,
    withConfig: readOnce,
    scanEntrypoint: async (image) => (await scanner()).scanEntrypoint({ ...policy, image: await readOnce(image) }),
    baseline: once(() => readBaseline(baseline, defaultRepository, context)),
  }
}

async function readBaseline(
  baseline: string | undefined,
  defaultRepository: RepositoryStore | undefined,
  context: RunContext,
): Promise<Baseline | undefined> {
  if (baseline === undefined) return undefined
  const source = await resolveOne(baseline, context, defaultRepository).catch(explainDenial).catch(absentAsUndefined)
  if (!source) return undefined
  const { entries } = await flatten(source)
  return { label: source.label, images: await settleAll(imagesIn(entries).map(withManifest)) }
}

/** A denial is never taken for "no baseline": expired credentials would then turn the comparison off. */
function explainDenial(cause: unknown): never {
  if (!hasCode(cause, 'denied')) throw cause
  const remedy = `Many registries also answer this way for a repository that does not exist yet, so leave \`baseline\` out until the first release. If it exists: ${cause.remedy ?? 'log in to its registry.'}`
  throw new StitchError('denied', `\`baseline\` cannot be read. ${cause.message}`, { remedy, cause })
}
