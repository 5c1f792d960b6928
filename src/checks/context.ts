import { absentAsUndefined } from '../base/errors.ts'
import { once, remember, settleAll } from '../base/tasks.ts'
import { runnableIn } from '../graph/companions.ts'
import { flatten } from '../graph/flatten.ts'
import { withConfig, withManifest } from '../graph/read.ts'
import { resolveOne } from '../graph/resolve.ts'
import { type Entry, imagesIn } from '../graph/source.ts'
import type { RepositoryStore } from '../stores/remote/repository-store.ts'
import type { Store } from '../stores/store.ts'
import type { RunContext } from '../stores/stores.ts'
import type { Policy } from './policy.ts'
import type { Baseline, CheckTarget, RuleContext } from './rule.ts'

/** `defaultRepository` is where a baseline is that is given as a bare digest. */
export function openRuleContext(
  checkTarget: CheckTarget,
  policy: Policy,
  defaultRepository: RepositoryStore | undefined,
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
  const scanner = once(async () => {
    const { EntrypointScanner } = await import('./binary/entrypoint-scanner.ts')
    return new EntrypointScanner(runnableIn(checkTarget.entries), policy, context)
  })
  return {
    ...context,
    withConfig: readOnce,
    scanEntrypoint: async (image) => (await scanner()).scanEntrypoint(await readOnce(image)),
    baseline: once(() => readBaseline(baseline, defaultRepository, context)),
  }
}

async function readBaseline(
  baseline: string | undefined,
  defaultRepository: RepositoryStore | undefined,
  context: RunContext,
): Promise<Baseline | undefined> {
  if (baseline === undefined) return undefined
  const source = await resolveOne(baseline, context, defaultRepository).catch(absentAsUndefined)
  if (!source) return undefined
  const { entries } = await flatten(source)
  return { label: source.label, images: await settleAll(imagesIn(entries).map(withManifest)) }
}
